#!/usr/bin/env python3
"""usage: check_onnx.py PROGRAM FIXTURES

Train small models, export them, and hold onnxruntime's probabilities to those of `predict`. Needs onnx and onnxruntime.
FIXTURES is a folder that internal/onnx/fixtures has filled.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import onnx  # type: ignore[import-not-found]
import onnxruntime  # type: ignore[import-not-found]
from numpy.typing import NDArray

TOLERANCE = 1e-4
ROWS = 400
ADAM = "--optimizer adam --alpha 0.01 --steps 40"
RNG = np.random.default_rng(1)

Array = NDArray[Any]


@dataclass
class Case:
    name: str
    flags: str
    new_data: str
    feed: dict[str, Array]
    # These columns go through the tokenizer that the export writes.
    texts: dict[str, list[str]] = field(default_factory=dict)
    # A model that is there already is not trained.
    model: str = ""


def labels(score: Array, classes: int) -> Array:
    """Cut a score at its quantiles, after noise that keeps a model's probabilities from 0 and 1."""
    noisy = score + RNG.normal(0, score.std() / 2, len(score))
    return np.digitize(noisy, np.quantile(noisy, np.arange(1, classes) / classes))


def image_cases(folder: Path) -> Iterator[Case]:
    brightness = RNG.uniform(0.2, 1, ROWS)
    shares = RNG.random((ROWS, 3, 11, 14)) * brightness[:, None, None, None]
    files = {"bytes": (255, 3), "two": (255, 2), "dim": (16, 3), "deep": (4095, 3)}
    pixels = {name: (shares * white).round().astype(np.float32) for name, (white, _) in files.items()}
    for name, (_, classes) in files.items():
        np.savez(folder / name, x=pixels[name], y=labels(brightness, classes))
    np.savez(folder / "unit", x=pixels["bytes"] / 255, y=labels(brightness, 3))
    for name, data, layers in [
        ("images", "bytes", "conv4x5,relu,avgpool2,conv4x3,relu,maxpool2,dense8,relu"),
        ("residual", "bytes", "conv4x3,bn,relu,res(conv4x3,bn,res(conv4x1,relu)),res(conv6x3s2,bn),relu,globalavg"),
        ("whitened", "bytes", "whiten,gelu,conv4x3,maxpool2,bn,silu,globalmax,dropout0.2"),
        ("padded pools", "bytes", "conv4x4s2,maxpool3s2,avgpool3s1,maxpool2s1,avgpool2s2,bn"),
        ("a block after a pool", "bytes", "conv4x3,globalavg,res(dense4,gelu),res(dense6,bn)"),
        ("no bias", "bytes", "conv4x3,relu,dense8,relu --bias=false"),
        ("logistic images", "two", "logistic"),
        ("pixels to 16", "dim", "conv4x3,bn,relu,globalavg"),
        ("pixels to 4095", "deep", "conv4x3,bn,relu,globalavg"),
    ]:
        yield Case(name, f"--train {data}.npz --model {layers} {ADAM}", f"{data}.npz", {"input": pixels[data]})
    yield Case("pixels to 1", f"--train unit.npz --model conv4x3,bn,relu,globalavg {ADAM}", "unit.npz", {"input": pixels["bytes"]})
    yield Case("default images", "--train bytes.npz --epochs 2", "bytes.npz", {"input": pixels["bytes"]})


def matrix_cases(folder: Path) -> Iterator[Case]:
    x = (RNG.normal(size=(ROWS, 6)) * [1, 1000, 1e-3, 0, 1, 1] * (RNG.random((ROWS, 6)) < 0.7)).astype(np.float32)
    y = labels(x[:, 0] + x[:, 1] / 1000, 2)
    # These take a knee and a centre.
    x[:, 2] *= np.exp(RNG.normal(0, 4, ROWS))
    x[:, 5] = 1.7e9 + RNG.uniform(0, 1e7, ROWS)
    x[0, 4], x[1, 0] = 999999, np.nan
    x[2::5, 0] = -999
    rows = [f"{label} " + " ".join(f"{i + 1}:{float(v)!r}" for i, v in enumerate(row) if v) for label, row in zip(y, x)]
    (folder / "rows.svm").write_text("\n".join(rows) + "\n")
    yield Case("sparse", "--train rows.svm", "rows.svm", {"input": x})
    yield Case("sparse, hidden layer", f"--train rows.svm --model dense8,relu --scaling robust {ADAM}", "rows.svm", {"input": x})
    np.savez(folder / "array", x=x, y=y)
    yield Case("array", f"--train array.npz --scaling bins --model dense8,relu {ADAM}", "array.npz", {"input": x.astype(np.float64)})


def write_table(path: Path, header: Sequence[str], columns: Sequence[Array]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([*([header] if header else []), *zip(*columns)])


def table_cases(folder: Path) -> Iterator[Case]:
    size, seconds, colour = RNG.lognormal(size=ROWS), RNG.uniform(0, 600, ROWS), RNG.integers(3, size=ROWS)
    y = labels(np.log(size) + seconds / 200 + colour, 3)
    size[::9] = np.nan
    columns: dict[str, Array] = {
        "size in m²": size,
        "colour": np.array(["red", "Light Blue", "crème"], dtype=object)[colour],
        "time": (1.7e9 + seconds).round(2),
        "constant": np.ones(ROWS),
        "probabilities": np.where(RNG.random(ROWS) < 0.1, -999, RNG.random(ROWS)),
        "/Sub_1": RNG.integers(2, size=ROWS).astype(np.float64),
        "postcode": np.array(["02134", "10001", "1.50"], dtype=object)[RNG.integers(3, size=ROWS)],
        "member": np.array(["True", "False"], dtype=object)[RNG.integers(2, size=ROWS)],
    }
    write_table(folder / "table.csv", [*columns, "label"], [*columns.values(), y])
    write_table(folder / "nameless.csv", [], [size, columns["colour"], y > 0])
    odd: dict[str, list[Any]] = {
        "size in m²": [np.inf, -np.inf, -3, 1e4, 0],
        "colour": ["", "NA", "purple", "RED", "lIGHT blue", " red", "red.", "cre\u0300me", "-999.0"],
        "time": [np.nan],
        "postcode": ["2134", "2134.0", "99999", "1.5", "nan", "+10001"],
        "member": ["1", "0", "TRUE", "maybe"],
    }
    for i, (name, values) in enumerate(odd.items()):
        columns[name][10 * i : 10 * i + len(values)] = values
    write_table(folder / "new.csv", list(columns), list(columns.values()))
    write_table(folder / "new-nameless.csv", [], [size, columns["colour"]])
    # A column can't have the output's name.
    feed = {name.replace("probabilities", "probabilities_"): v[:, None] for name, v in columns.items() if name != "constant"}
    table = "--train table.csv --categorical postcode --missing=-999.0"
    yield Case("default table", table, "new.csv", feed)
    for scaling in "bins", "robust", "standard":
        yield Case(f"table, {scaling}", f"{table} --scaling {scaling} --model dense16,silu {ADAM}", "new.csv", feed)
    nameless = {"column_1": size[:, None], "column_2": columns["colour"][:, None]}
    yield Case("nameless columns", f"--train nameless.csv --header no --label 3 --model logistic {ADAM}", "new-nameless.csv", nameless)


def encoder_cases(folder: Path) -> Iterator[Case]:
    rows = 60
    brightness = RNG.uniform(0.2, 1, rows)
    y = labels(brightness, 3)
    pixels = (RNG.random((rows, 3, 7, 7)) * 255 * brightness[:, None, None, None]).astype(np.uint8).repeat(32, 2).repeat(32, 3)
    names = [f"photos/{i}.ppm" for i in range(rows)]
    (folder / "photos").mkdir()
    for name, picture in zip(names, pixels):
        (folder / name).write_bytes(b"P6 224 224 255 " + picture.transpose(1, 2, 0).tobytes())
    write_table(folder / "photos.csv", ["file", "label"], [np.array(names), y])
    pictures = {"input": pixels.astype(np.float32)}
    yield Case("picture encoder", f"--train photos.csv --encoder fixtures/dinov2 --model logistic {ADAM}", "photos.csv", pictures)
    for name in "colour", "grey":
        yield Case(f"{name} net beside", "", "photos.csv", pictures, model=f"fixtures/{name}.safetensors")

    def sentence(label: int) -> str:
        return " ".join(RNG.choice(["the", "of", "and", "to", "quick", "zebra", "lamp", "fox"][label : label + 6], RNG.integers(5, 20)))

    texts = {name: [sentence(label) for label in y] for name in ("title", "title_mask")}
    size = brightness + RNG.normal(0, 0.3, rows)
    write_table(folder / "texts.csv", [*texts, "size", "label"], [*map(np.array, texts.values()), size, y])
    write_table(folder / "both.csv", ["photo", "weight", "label"], [np.array(["", *names[1:]]), size, y])
    both = {"photo": np.concatenate([-np.ones_like(pictures["input"][:1]), pictures["input"][1:]]), "weight": size[:, None]}
    yield Case("picture and a number", f"--train both.csv --encoder fixtures/dinov2 --model logistic {ADAM}", "both.csv", both)
    texts["title"][:3] = ["", "jump 42", "the"]
    write_table(folder / "new-texts.csv", [*texts, "size"], [*map(np.array, texts.values()), size])
    flags = f"--train texts.csv --encoder fixtures/bert --model logistic {ADAM}"
    yield Case("text encoder", f"{flags} --ignore title_mask,size", "new-texts.csv", {}, {"title": texts["title"]})
    words = {f"{name}_words": np.array([(text.split() + [""] * 20)[:20] for text in column], object) for name, column in texts.items()}
    yield Case("texts and a number", flags, "new-texts.csv", {"size": size[:, None], **words}, texts)


def tokenize(path: Path, texts: list[str]) -> tuple[Array, Array]:
    """The ids and the mask under the tiny encoder's tokenizer, which spells words letter by letter."""
    tokenizer = json.loads(path.read_text())
    ids = np.zeros((len(texts), tokenizer["truncation"]["max_length"]), np.int64)
    for row, text in zip(ids, texts):
        letters = ["##" * (i > 0) + letter for word in text.split() for i, letter in enumerate(word)]
        tokens = ["[CLS]", *letters[: len(row) - 2], "[SEP]"]
        row[: len(tokens)] = [tokenizer["model"]["vocab"][token] for token in tokens]
    return ids, (ids > 0).astype(np.int64)


def difference(program: Path, folder: Path, case: Case) -> float:
    def run(*args: str) -> str:
        # Plain Go runs an encoder in float32, as the graph does.
        env = os.environ | {"TRISH_DATA_DIR": str(folder)} | ({"TRISH_ISA": "go"} if "fixtures/" in case.flags + case.model else {})
        done = subprocess.run([program, *args], cwd=folder, env=env, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"{case.name}: {' '.join(args)} failed:\n{done.stderr}")
        return done.stdout

    model = case.model or case.name
    if not case.model:
        run("train", *case.flags.split(), "--device", "cpu", "--out", model)
    run("export", model, "--out", "model.onnx")
    header, *rows = csv.reader(run("predict", model, case.new_data, "--probabilities").splitlines())
    header = [name for name in header if name != "unfamiliar"]
    ours = np.array([row[3 : len(header)] for row in rows], dtype=np.float64)
    if not ours.std(axis=0).max() > 100 * TOLERANCE:
        sys.exit(f"{case.name}: the probabilities hardly depend on the input, so they would show no fault")

    onnx.checker.check_model(folder / "model.onnx", full_check=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(folder / "model.onnx", options)
    classes = json.loads(session.get_modelmeta().custom_metadata_map["classes"])
    if header[3:] != [f"p({name})" for name in classes]:
        sys.exit(f"{case.name}: the metadata has the classes {classes}, and predict has {header[3:]}")
    inputs = [port.name for port in session.get_inputs()]
    for name, texts in case.texts.items():
        case.feed[name], case.feed[inputs[inputs.index(name) + 1]] = tokenize(folder / "model.tokenizer.json", texts)
    batches = [session.run(["probabilities"], {name: v[part] for name, v in case.feed.items()})[0] for part in (slice(1), slice(1, None))]
    return float(np.abs(np.concatenate(batches) - ours).max())


def main() -> int:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "fixtures").symlink_to(Path(sys.argv[2]).resolve())
        for case in [*image_cases(folder), *matrix_cases(folder), *table_cases(folder), *encoder_cases(folder)]:
            largest = difference(Path(sys.argv[1]).resolve(), folder, case)
            passed = largest <= TOLERANCE
            failures += not passed
            print(f"{case.name:22} {largest:.1e}  {'ok' if passed else 'FAILED'}", flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
