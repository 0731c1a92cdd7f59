#!/usr/bin/env python3
"""Train convnet-s on five classes of CIFAR-10, and fine-tune it on 100 pictures of each of the other five.

It prints the accuracy of each way to train on those 500, for each seed. Flags after `--` go to each of these runs.
WORK keeps the pictures and the first model between calls.
"""

import argparse
import json
import subprocess
from collections import Counter
from pathlib import Path

RECORD, AREA = 3073, 1024
PICTURES, VALIDATION = 100, 400


def write_pictures(batches: Path, work: Path) -> None:
    """The validation pictures are the training set's next ones."""
    seen: Counter[int] = Counter()
    for path in sorted(batches.glob("*.bin")):
        content = path.read_bytes()
        for start in range(0, len(content), RECORD):
            label, pixels = content[start], bytearray(3 * AREA)
            seen[label] += 1
            if path.name.startswith("test"):
                part = "test" if label >= 5 else "first-test"
            elif label < 5:
                part = "first"
            elif seen[label] <= PICTURES + VALIDATION:
                part = "few" if seen[label] <= PICTURES else "validation"
            else:
                continue
            for channel in range(3):
                pixels[channel::3] = content[start + 1 + channel * AREA : start + 1 + (channel + 1) * AREA]
            folder = work / part / f"class{label}"
            folder.mkdir(parents=True, exist_ok=True)
            (folder / f"{seen[label]}.ppm").write_bytes(b"P6 32 32 255\n" + pixels)


def train(binary: str, *flags: str | Path) -> float:
    command: list[str | Path] = [binary, "train", "--model", "convnet-s", "--eval-every", "-1", "--overwrite", "--json"]
    command += ["--calibrate=false", *flags]
    output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    return round(100 * float(json.loads(output)["test_accuracy"]), 1)


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("binary")
    cli.add_argument("batches", type=Path, help="the folder cifar-10-batches-bin")
    cli.add_argument("work", type=Path)
    cli.add_argument("flags", nargs="*")
    cli.add_argument("--on", choices=["validation", "test"], default="test")
    cli.add_argument("--ways", default="nothing,init,freeze")
    cli.add_argument("--seeds", type=int, default=3)
    args = cli.parse_intermixed_args()
    work, base = args.work, args.work / "base"
    if not (work / "test").exists():
        write_pictures(args.batches, work)
    if not (base / "model.safetensors").exists():
        first = ["--train", work / "first", "--test", work / "first-test"]
        print("first five", train(args.binary, *first, "--epochs", "4", "--out", base))
    ways = {"nothing": [], "init": ["--init", base], "freeze": ["--init", base, "--freeze"]}
    for way in args.ways.split(","):
        flags = ["--train", work / "few", "--test", work / args.on, "--out", work / "run", *ways[way], *args.flags]
        print(way, *(train(args.binary, *flags, "--seed", str(seed)) for seed in range(1, args.seeds + 1)), flush=True)


if __name__ == "__main__":
    main()
