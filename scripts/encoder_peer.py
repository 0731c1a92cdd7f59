#!/usr/bin/env python3
"""Time a pretrained encoder in PyTorch or ONNX Runtime, without its loading. The result is JSON on standard output.

A PATH is a folder of pictures, read in sorted order, or a CSV file with a column "text".
"""

# mypy: disable-error-code="import-not-found,import-untyped,no-any-return"
import argparse
import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from PIL import Image, ImageOps

SIDE, BATCH = 224, 8
MEAN, DEVIATION = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]], np.float32)


def pixels(path: Path) -> np.ndarray:
    picture = ImageOps.exif_transpose(Image.open(path)).convert("RGB").resize((SIDE, SIDE), Image.Resampling.BICUBIC)
    return ((np.asarray(picture, np.float32) / 255 - MEAN) / DEVIATION).transpose(2, 0, 1)


class ClassToken(torch.nn.Module):
    def __init__(self, name: str) -> None:
        from transformers import AutoModel

        super().__init__()
        self.network = AutoModel.from_pretrained(name)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.network(x).last_hidden_state[:, 0]


def in_onnx_runtime(network: torch.nn.Module, int8: bool) -> Callable[[np.ndarray], np.ndarray]:
    import onnxruntime
    from onnxruntime.quantization import quantize_dynamic

    with tempfile.TemporaryDirectory() as scratch:
        path, example = f"{scratch}/encoder.onnx", (torch.zeros(BATCH, 3, SIDE, SIDE),)
        torch.onnx.export(network, example, path, input_names=["x"], dynamic_axes={"x": {0: "n"}}, opset_version=20, dynamo=False)
        if int8:
            quantize_dynamic(path, path, op_types_to_quantize=["MatMul"], per_channel=True)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = torch.get_num_threads()
        session = onnxruntime.InferenceSession(path, options)
    return lambda x: session.run(None, {"x": x})[0]


def encoder(name: str, path: Path, mode: str) -> Callable[[], np.ndarray]:
    """Load the model, and return a function that reads PATH and gives its features: the class token, or the sentence's vector."""
    dtype = torch.bfloat16 if mode == "bfloat16" else torch.float32
    if path.is_file():
        from sentence_transformers import SentenceTransformer

        if mode.startswith("onnx"):
            sys.exit("the onnx modes take pictures")
        sentences, rows = SentenceTransformer(name, device="cpu").to(dtype), pd.read_csv(path, dtype=str, keep_default_na=False)
        return lambda: sentences.encode(list(rows.text), batch_size=64, convert_to_tensor=True).float().numpy()

    network, files = ClassToken(name).to(dtype).eval(), sorted(p for p in path.rglob("*") if p.is_file())

    def in_torch(x: np.ndarray) -> np.ndarray:
        return network(torch.from_numpy(x).to(dtype)).float().numpy()

    run = in_onnx_runtime(network, mode == "onnx-int8") if mode.startswith("onnx") else in_torch
    return lambda: np.concatenate([run(np.stack([pixels(p) for p in files[i : i + BATCH]])) for i in range(0, len(files), BATCH)])


@torch.no_grad()
def embed(args: argparse.Namespace) -> dict[str, Any]:
    run = encoder(args.name, args.path, args.mode)
    start = time.perf_counter()
    features = run()
    found = {"rows": len(features), "seconds": time.perf_counter() - start}
    if args.against:
        ours = np.load(args.against)[:, : features.shape[1]]
        cosines = (ours * features).sum(1) / np.linalg.norm(ours, axis=1) / np.linalg.norm(features, axis=1)
        found |= {"median_cosine": float(np.median(cosines)), "worst_cosine": float(cosines.min())}
    return found


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("name")
    cli.add_argument("path", type=Path)
    cli.add_argument("--mode", choices=["float32", "bfloat16", "onnx", "onnx-int8"], default="float32")
    cli.add_argument("--against", type=Path, help="an .npy file from `trish-gpu embed`, whose first columns are compared")
    print(json.dumps(embed(cli.parse_args())))


if __name__ == "__main__":
    main()
