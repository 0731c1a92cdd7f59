#!/usr/bin/env python3
"""PyTorch's training rate on a GPU at its best, for the GPU trial. It prints a line of JSON for each mode.

The data, the gradient's norm and the TRish step stay on the device, so the host never waits.
It leaves the images unaugmented, which favours it.
It needs PyTorch 2.4 or later, and nothing else. On the CPU it only rehearses, with no graph and no generated code.
"""

import argparse
import json
import time
from collections.abc import Callable

import torch
import torch.nn.functional as F
from networks import Network, Operation, orthogonalise
from torch import Tensor

# The steps are so short that the network stays as it began.
ALPHA, GAMMA1, GAMMA2 = 1e-6, 2.0, 1.0
# The recipe of a network on images.
MOMENTUM, LABEL_SMOOTHING = 0.6, 0.2
# Whether each mode has TF32 for all products, bf16 and a CUDA graph. The likely best comes first, in case time runs out.
MODES = {
    "bf16 with CUDA graphs": (True, True, True),
    "TF32 with CUDA graphs": (True, False, True),
    "eager": (False, False, False),
}


def norms_of(tensors: list[Tensor]) -> Tensor:
    return torch.stack(torch._foreach_norm(tensors))


def spectral_update(net: Network, bf16: bool, orthogonalise: Operation) -> Callable[[list[Tensor], Tensor], None]:
    """The step of networks.Spectral, for gradients and a radius that stay on the device."""
    params = list[Tensor](net.trained())
    means, device = [torch.zeros_like(p) for p in params], params[0].device
    hidden = {module.weight: module.bias is None for module in net.weighted[:-1]}
    sizes = torch.tensor([len(p) ** 0.5 / (1 if p in hidden else 4) for p in params], device=device)
    normalised = torch.tensor([hidden.get(p, False) for p in params], device=device)

    def orthogonal(u: Tensor) -> Tensor:
        # A filter's channels come last in memory, and the order of a matrix's columns does not matter here.
        rows = u.movedim(1, -1)
        x = orthogonalise(rows.flatten(1).to(torch.bfloat16 if bf16 else u.dtype))
        return x.float().reshape(rows.shape).movedim(-1, 1)

    def update(grads: list[Tensor], radius: Tensor) -> None:
        torch._foreach_lerp_(means, grads, 1 - MOMENTUM)
        torch._foreach_lerp_(grads, means, MOMENTUM)
        directions = [orthogonal(u) if p in hidden else u for p, u in zip(params, grads, strict=True)]
        factors = radius * torch.where(normalised, norms_of(params), sizes) / norms_of(directions).clamp_min(1e-30)
        for p, direction, factor in zip(params, directions, factors, strict=True):
            p.addcmul_(direction, factor, value=-1)

    return update


def make_step(args: argparse.Namespace, bf16: bool) -> Callable[[], None]:
    device, spectral = torch.device(args.device), args.optimizer == "spectral"
    net = Network(args.model, 3, args.side).to(device)
    net.channels_last()
    params = net.trained()
    # Channels come last in memory, so that picking a batch needs no transposition.
    images = torch.randint(256, (args.batch_size, args.side, args.side, 3), dtype=torch.uint8, device=device)
    labels = torch.randint(10, (args.batch_size,), device=device)
    batch = torch.randperm(args.batch_size, device=device)
    # The fused update reads its step size from the device.
    size = torch.tensor(ALPHA, device=device)
    optimizer = torch.optim.SGD(params, lr=size, fused=True)

    def compiled(function: Operation) -> Operation:
        # Our own graph holds the whole step, so the compiler's modes that add theirs are of no use.
        backend = "inductor" if args.device == "cuda" else "aot_eager"
        return torch.compile(function, backend=backend, dynamic=False) if args.compile else function

    def loss_of(batch: Tensor) -> Tensor:
        scores = net(images[batch].permute(0, 3, 1, 2) / 255)
        return F.cross_entropy(scores, labels[batch], label_smoothing=LABEL_SMOOTHING if spectral else 0)

    forward, update = compiled(loss_of), spectral_update(net, bf16, compiled(orthogonalise))

    def step() -> None:
        optimizer.zero_grad()
        with torch.autocast(device.type, torch.bfloat16, enabled=bf16, cache_enabled=False):
            loss = forward(batch)
        torch.autograd.backward(loss)
        grads = [p.grad for p in params if p.grad is not None]
        norm = torch.linalg.vector_norm(norms_of(grads))
        # The three cases of TRish are one clamp.
        torch.clamp(ALPHA / norm, ALPHA * GAMMA2, ALPHA * GAMMA1, out=size)
        if spectral:
            with torch.no_grad():
                update(grads, size * norm)
        else:
            optimizer.step()

    return step


def captured(step: Callable[[], None]) -> Callable[[], None]:
    # cuDNN must have chosen its algorithms before the capture, on a stream other than the default.
    torch.cuda.synchronize()
    with torch.cuda.stream(torch.cuda.Stream()):  # type: ignore[no-untyped-call]  # PyTorch's types lack it
        for _ in range(3):
            step()
    torch.cuda.synchronize()
    graph = torch.cuda.CUDAGraph()
    with torch.cuda.graph(graph):
        step()
    return graph.replay


def samples_per_second(args: argparse.Namespace, tf32: bool, bf16: bool, graph: bool) -> float:
    on_gpu = args.device == "cuda"
    torch.set_float32_matmul_precision("high" if tf32 else "highest")
    step = make_step(args, bf16)  # It keeps alive the tensors that a graph reads.
    run = captured(step) if graph and on_gpu else step

    def seconds(steps: int) -> float:
        start = time.perf_counter()
        for _ in range(steps):
            run()
        if on_gpu:
            torch.cuda.synchronize()
        return (time.perf_counter() - start) / steps

    seconds(5)
    rounds = 5
    steps = max(1, int(args.seconds / rounds / seconds(5)))
    return float(args.batch_size / sorted(seconds(steps) for _ in range(rounds))[rounds // 2])


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("--model", default="cnn", help="a name or a layer list")
    cli.add_argument("--side", type=int, default=32, help="of the images")
    cli.add_argument("--optimizer", choices=["trish", "spectral"], default="trish")
    cli.add_argument("--batch-size", type=int, default=128)
    cli.add_argument("--seconds", type=float, default=2, help="how long to time each mode")
    cli.add_argument("--compile", action="store_true", help="time the first mode alone, under torch.compile")
    cli.add_argument("--device", choices=["cuda", "cpu"], default="cuda")
    args = cli.parse_args()
    if args.device == "cuda" and not torch.cuda.is_available():
        raise SystemExit(f"PyTorch {torch.__version__} finds no GPU")
    torch.backends.cudnn.benchmark = True
    has_bf16 = args.device == "cpu" or torch.cuda.get_device_capability() >= (8, 0)
    modes = [(name, mode) for name, mode in MODES.items() if has_bf16 or not mode[1]]
    if args.compile:
        modes = [(f"{name} and torch.compile", mode) for name, mode in modes[:1]]
    for name, mode in modes:
        result: dict[str, str | float] = {"version": torch.__version__, "mode": name}
        try:
            result["samples_per_second"] = samples_per_second(args, *mode)
        except RuntimeError as error:  # The other modes may still work.
            result["error"] = str(error)
        print(json.dumps(result), flush=True)


if __name__ == "__main__":
    main()
