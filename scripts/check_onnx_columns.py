#!/usr/bin/env python3
"""usage: check_onnx_columns.py PROGRAM

Export models of a table as it comes at work, feed them by the Python in docs/export.md, and hold onnxruntime's answers
to those of `predict`. Needs onnx, onnxruntime and pandas.
"""

import io
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import onnx  # type: ignore[import-not-found]
import pandas as pd  # type: ignore[import-untyped]

TOLERANCE = 1e-4
ROWS = 1500
RNG = np.random.default_rng(1)
# The model must have each of these steps, and `export` must name each of these columns.
ROLES = ["hour", "weekday", "month", "day", "clock", "since", "means", "word_means"]
PREPARED = ["ordered", "delivered", "price", "mass", "title"]


def table() -> tuple[Any, Any]:
    """Returns the columns, and a score that depends on all of them."""
    ordered = pd.Timestamp("1968-01-01") + pd.to_timedelta(RNG.integers(60 * 366 * 24 * 60, size=ROWS), unit="min")
    wait, price, mass = RNG.integers(30, size=ROWS), RNG.lognormal(7, 1, ROWS), RNG.uniform(1, 90, ROWS)
    shop, district, word, colour = (RNG.integers(n, size=ROWS) for n in (100, 80, 60, 3))
    rows = {
        "ordered": ordered.strftime("%d/%m/%Y %H:%M"),
        "delivered": (ordered + pd.to_timedelta(wait, unit="D")).strftime("%Y-%m-%dT%H:%M:%S") + RNG.choice(["+01:00", "-05:00"], ROWS),
        "price": [f"${x:,.2f}" for x in price],
        "mass": [f"{x:.1f} kg".replace(".", ",") for x in mass],
        "shop": [f"Shop{i}" for i in shop],
        "district": (district * 7919 % 10007).astype(str),
        "title": [f"The w{i} Model{j}" for i, j in zip(word, RNG.integers(200, size=ROWS))],
        "colour": np.array(["sky blue", "Éclair été", "RED"])[colour],
        "ticked": RNG.choice(["1", ""], ROWS),
    }
    effects = RNG.normal(size=100)
    score = effects[shop] + effects[district] + effects[word] + wait / 20 + np.log(price) / 2 + mass / 60 + colour / 2
    return pd.DataFrame(rows), score + RNG.normal(0, 0.3, ROWS)


def with_odd_cells(rows: Any) -> Any:
    odd = {
        "ordered": ["", "29/02/2000 23:59", "01/03/2100 00:00", "31/12/1899 12:00"],
        "delivered": ["", "2031-01-01T00:30:00+09:30", "2001-12-31T23:30:00Z"],
        "price": ["", "($1,234.50)", "-$5", "12", "NA"],
        "mass": ["", "7,5KG", "8", "3 lb"],
        "shop": ["", "sHOP7", " Shop8 ", "Shop1000"],
        "district": ["", "7919.0", "7919.5", "-1", "1e30"],
        "title": ["", "nothing known", "W7 w7, the w8!"],
        "colour": ["Sky blue", "sKY bLUE", "éclair été", "ÉCLAIR ÉTÉ", "red."],
    }
    for i, (name, cells) in enumerate(odd.items()):
        rows.loc[5 * i : 5 * i + len(cells) - 1, name] = cells
    return rows


def difference(program: Path, recipe: str, columns: list[str]) -> float:
    def run(*args: str) -> str:
        return subprocess.run([program, *args], stdout=subprocess.PIPE, text=True, check=True).stdout

    run("train", "--train", "table.csv", *["--steps", "40", "--holdout", "0", "--group", "none", "--device", "cpu", "--overwrite", "--out", "run"])
    said, stored = run("export", "run", "--out", "birds.onnx"), Path("run/model.safetensors").read_bytes()
    if lacking := [r for r in ROLES if f'role\\":\\"{r}\\"'.encode() not in stored] + [c for c in PREPARED if f'column "{c}" as raw' not in said]:
        sys.exit(f"the model or the export lacks {lacking}")
    onnx.checker.check_model("birds.onnx", full_check=True)
    names: dict[str, Any] = {}
    exec(recipe, names)  # noqa: S102
    ours = pd.read_csv(io.StringIO(run("predict", "run", "new.csv", *["--probabilities"] * ("value" not in columns))))[columns].to_numpy()
    if not ours.std(axis=0).min() > 100 * TOLERANCE:
        sys.exit("the answers hardly depend on the input, so they would show no fault")
    return float((np.abs(names["answers"] - ours) / np.maximum(np.abs(ours), 1)).max())


def main() -> int:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    program, docs = Path(sys.argv[1]).resolve(), (Path(__file__).resolve().parents[1] / "docs/export.md").read_text(encoding="utf-8")
    recipe, (rows, score), failures = re.findall(r"```python\n(.*?)```", docs, re.DOTALL)[0], table(), 0
    cases = {"classes": (pd.qcut(score, 3, labels=list("abc")), ["p(a)", "p(b)", "p(c)"]), "quantity": (np.exp(score / 2), ["value", "low", "high"])}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        with_odd_cells(rows[:300].copy()).to_csv("new.csv", index=False)
        for name, (label, columns) in cases.items():
            rows.assign(label=label).to_csv("table.csv", index=False)
            largest = difference(program, recipe, columns)
            failures += not largest <= TOLERANCE
            print(f"{name:22} {largest:.1e}  {'ok' if largest <= TOLERANCE else 'FAILED'}", flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
