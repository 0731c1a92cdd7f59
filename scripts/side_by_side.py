#!/usr/bin/env python3
"""Install PyTorch, and print its training rate or its peak memory beside that of trish-gpu.

It needs Go and micromamba. The programs take turns, so that a busy host slows both alike.
In each round PyTorch counts with the fastest of its modes. Where the processor has bf16
instructions, PyTorch's bf16 gets columns of its own.
"""

import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PEER = ["python=3.12", "pytorch-cpu=2.13.0", "numpy", "safetensors"]
# By default glibc hands PyTorch's buffers back at every step, and the page faults slow it down.
KEEP_MEMORY = {"MALLOC_MMAP_MAX_": "0", "MALLOC_TRIM_THRESHOLD_": str(1 << 32)}
AVX2_ONLY = {"TRISH_ISA": "avx2", "ATEN_CPU_CAPABILITY": "avx2", "ONEDNN_MAX_CPU_ISA": "AVX2", "MKL_ENABLE_INSTRUCTIONS": "AVX2"}
VGG = "".join(f"conv{n}x3,relu,conv{n}x3,relu,maxpool2," for n in (32, 64, 128)) + "dense256,relu"
RESNET20 = "conv16x3,bn,relu,{}globalavg".format(
    "".join(
        f"res(conv{width}x3s{stride},bn,relu,conv{width}x3,bn),relu,"
        for width in (16, 32, 64)
        for stride in (1 if width == 16 else 2, 1, 1)
    )
)
# The flags with which the peer steps as we do by default.
TRISH = "--gamma1 2 --gamma2 1"
RECIPE = "--optimizer spectral --gamma1 8 --gamma2 0.125 --label-smoothing 0.2 --init-std 0"
MNIST_PRESET = "--alpha 1 --gamma1 1.717 --gamma2 0.0268 --init-std 0.1"
CIFAR10_PRESET = "--alpha 0.1 --gamma1 1.151 --gamma2 0.0089 --init-std 0.01 --pixel-scale 1"


@dataclass(frozen=True)
class Workload:
    dataset: str
    model: str
    batch_size: int = 128
    peer_flags: str = TRISH
    # Random images of this shape replace those of the data set.
    shape: str = ""
    # With steps, both programs take the first so many of `train`, and otherwise they run `bench`.
    steps: int = 0


NETWORKS = {
    "paper-mnist": Workload("mnist", "cnn"),
    "paper-cifar10": Workload("cifar10", "cnn"),
    "paper-mnist-train": Workload("mnist", "cnn", peer_flags=MNIST_PRESET, steps=40),
    "paper-cifar10-train": Workload("cifar10", "cnn", peer_flags=CIFAR10_PRESET, steps=40),
    "small-mnist": Workload("mnist", "conv32x3,relu,maxpool2,conv64x3,relu,maxpool2,dense128,relu"),
    "small-cifar10": Workload("cifar10", "conv16x3,relu,maxpool2,conv32x3,relu,maxpool2,conv64x3,relu,maxpool2,dense64,relu"),
    "vgg-cifar10": Workload("cifar10", VGG),
    "convnet-s": Workload("cifar10", "convnet-s", 256, RECIPE),
    "convnet-m": Workload("cifar10", "convnet-m", 256, RECIPE),
    "convnet-l": Workload("cifar10", "convnet-l", 512, RECIPE),
    "resnet18": Workload("cifar10", "resnet18", 32, RECIPE, shape="3x224x224"),
    "resnet20": Workload("cifar10", RESNET20, 128, RECIPE),
}


@dataclass(frozen=True)
class Result:
    rate: float
    megabytes: float
    device: str


def run(command: list[str]) -> Result:
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as child:
        assert child.stdout is not None
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        print(output, file=sys.stderr)
        raise subprocess.CalledProcessError(child.returncode, command)
    # Progress lines come before the object.
    report, _ = json.JSONDecoder().raw_decode(output, f"\n{output}".index("\n{"))
    unit = 1 if sys.platform == "darwin" else 1024
    return Result(report["samples_per_second"], usage.ru_maxrss * unit / 1e6, report.get("device", ""))


@dataclass
class Programs:
    program: Path
    python: Path
    args: argparse.Namespace
    device: str = ""

    def shared(self, work: Workload) -> list[str]:
        flags = ["--dataset", work.dataset, "--model", work.model, "--batch-size", str(work.batch_size)]
        flags += ["--threads", str(self.args.threads), *(["--shape", work.shape] if work.shape else [])]
        return ["train", *flags, "--steps", str(work.steps), "--eval-samples", "100"] if work.steps else ["bench", *flags]

    def ours(self, work: Workload) -> Result:
        with tempfile.TemporaryDirectory() as scratch:
            training = ["--data-dir", str(self.args.data_dir), "--out", f"{scratch}/run"] if work.steps else []
            optimizer = ["--optimizer", "trish"] if work.peer_flags == TRISH else []
            result = run([str(self.program), *self.shared(work), *training, *optimizer, "--device", "cpu", "--json"])
        self.device = result.device
        return result

    def theirs(self, work: Workload, *flags: str) -> dict[str, Result]:
        """Run the peer in each mode. trish-gpu goes first, since it fetches the data."""
        peer = [str(self.python), str(ROOT / "scripts" / "torch_peer.py"), *self.shared(work), *work.peer_flags.split()]
        peer += ["--data-dir", str(self.args.data_dir / work.dataset), *flags]
        return {mode: run([*peer, "--mode", mode]) for mode in self.args.modes.split(",")}


@dataclass
class Rounds:
    """PyTorch's rates in one precision, with our ratio to each, and the mode that gave it."""

    rates: list[float] = field(default_factory=list)
    ratios: list[float] = field(default_factory=list)
    modes: Counter[str] = field(default_factory=Counter)

    def add(self, ours: Result, theirs: dict[str, Result]) -> None:
        fastest = max(theirs, key=lambda mode: theirs[mode].rate)
        self.rates.append(theirs[fastest].rate)
        self.ratios.append(ours.rate / theirs[fastest].rate)
        self.modes[fastest] += 1

    def cells(self) -> list[str]:
        return [
            format_rate(statistics.median(self.rates)),
            self.modes.most_common(1)[0][0],
            f"{statistics.median(self.ratios):.2f}",
            f"{min(self.ratios):.2f} to {max(self.ratios):.2f}",
        ]


def format_rate(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 100 else f"{rate:.1f}"


def speed_row(name: str, programs: Programs) -> list[str]:
    work, rates = NETWORKS[name], []
    precisions = {"": Rounds(), **({"--bf16": Rounds()} if programs.args.bf16 else {})}
    for number in range(1, programs.args.rounds + 1):
        ours = programs.ours(work)
        rates.append(ours.rate)
        progress = [f"{name}, round {number}: trish-gpu {format_rate(ours.rate)}"]
        for flag, rounds in precisions.items():
            theirs = programs.theirs(work, *flag.split())
            rounds.add(ours, theirs)
            progress += [" ".join([mode, *flag.split(), format_rate(result.rate)]) for mode, result in theirs.items()]
        print("; ".join(progress), file=sys.stderr)
    return [name, format_rate(statistics.median(rates)), *(cell for r in precisions.values() for cell in r.cells())]


def memory_row(name: str, programs: Programs) -> list[str]:
    """Both programs hold the data set and take a few steps on it, where the images have its shape."""
    work = NETWORKS[name] if NETWORKS[name].shape else replace(NETWORKS[name], steps=3)
    ours = programs.ours(work).megabytes
    theirs = min(result.megabytes for result in programs.theirs(work).values())
    return [name, f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:.2f}"]


def has_bf16() -> bool:
    cpuinfo = Path("/proc/cpuinfo")
    return cpuinfo.exists() and re.search(r"\b(avx512_|amx_)?bf16\b", cpuinfo.read_text()) is not None


def install_peer(prefix: Path) -> Path:
    python = prefix / "bin" / "python"
    if not python.exists():
        print(f"Installing PyTorch in {prefix}", file=sys.stderr)
        create = ["micromamba", "create", "--yes", "--quiet", "--override-channels", "--channel", "conda-forge"]
        subprocess.run([*create, "--prefix", str(prefix), *PEER], check=True, stdout=sys.stderr)
    return python


def parse_args() -> argparse.Namespace:
    cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cli = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    cli.add_argument("--networks", nargs="+", choices=NETWORKS, default=list(NETWORKS), help="what to train")
    cli.add_argument("--rounds", type=int, default=5, help="turns that each program takes")
    cli.add_argument("--threads", type=int, default=cores, help="for both programs")
    cli.add_argument("--modes", default="eager,channels-last", help="PyTorch's modes; there is also compile")
    cli.add_argument("--avx2", action="store_true", help="keep both programs from using AVX-512")
    cli.add_argument("--prefix", type=Path, default=cache / "trish-gpu-peer", help="where PyTorch is, or is to go")
    cli.add_argument("--bf16", action=argparse.BooleanOptionalAction, default=has_bf16(), help="also time PyTorch's bf16")
    cli.add_argument("--memory", action="store_true", help="measure peak memory, in place of speed")
    data_dir = os.environ.get("TRISH_DATA_DIR", cache / "trish-gpu")
    cli.add_argument("--data-dir", type=Path, default=data_dir, help="where the data sets are, or are to go")
    cli.add_argument("--program", type=Path, help="a trish-gpu to run, in place of one built from this tree")
    args = cli.parse_args()
    args.bf16 &= not args.avx2
    if args.rounds < 1 or args.threads < 1:
        cli.error("--rounds and --threads must be 1 or more")
    return args


def main() -> None:
    args = parse_args()
    python = install_peer(args.prefix)
    # Buffers that glibc keeps would count against PyTorch's memory.
    os.environ.update(({} if args.memory else KEEP_MEMORY) | (AVX2_ONLY if args.avx2 else {}))
    with tempfile.TemporaryDirectory() as scratch:
        programs = Programs(args.program or Path(scratch) / "trish-gpu", python, args)
        if not args.program:
            subprocess.run(["go", "build", "-o", str(programs.program), "./cmd/trish-gpu"], cwd=ROOT, check=True)
        rows = [(memory_row if args.memory else speed_row)(name, programs) for name in args.networks]
    describe = "import torch; print('PyTorch', torch.__version__, torch.backends.cpu.get_cpu_capability())"
    peer = subprocess.run([str(python), "-c", describe], check=True, stdout=subprocess.PIPE, text=True).stdout.strip()
    if args.memory:
        print(f"Peak resident megabytes on {programs.device} beside {peer}, in its leaner mode\n")
        header = ["Network", "trish-gpu", "PyTorch", "Ratio"]
    else:
        print(f"Samples a second on {programs.device} beside {peer}, medians of {args.rounds} rounds\n")
        header = ["Network", "trish-gpu"]
        for precision in ("PyTorch", "PyTorch in bf16")[: 1 + args.bf16]:
            header += [precision, "Its faster mode", "Ratio", "Range"]
    for row in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    try:
        main()
    except (FileNotFoundError, subprocess.CalledProcessError) as error:
        sys.exit(f"side_by_side.py: {error}")
