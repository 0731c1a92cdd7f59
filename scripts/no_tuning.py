#!/usr/bin/env python3
"""Print the test accuracy of untuned TRish beside that of SG at the best step size of a grid.

The grid's winner is picked by its mean test accuracy, which favours SG. Every run is a trial of
`trish-gpu compare` under --out, so the same command continues where it stopped.
"""

import argparse
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass
class Problem:
    flags: list[str]
    alphas: list[float]
    runs: int


def scaled_a1a(data_dir: Path, out: Path, factor: float) -> list[str]:
    """Write a1a with its features multiplied, and return the flags for one epoch on it."""
    flags = ["--epochs", "1"]
    for flag, name in (("--train", "a1a"), ("--test", "a1a.t")):
        path = out / f"{name}-times-{factor:g}.svm"
        # Every value in a1a is 1.
        path.write_text((data_dir / "a1a" / name).read_text().replace(":1", f":{factor:g}"))
        flags += [flag, str(path)]
    return flags


def problems(data_dir: Path, out: Path) -> dict[str, Problem]:
    def named(name: str) -> list[str]:
        return ["--dataset", name, "--data-dir", str(data_dir)]

    linear = [float(f"{10 ** (i / 4):.3g}") for i in range(-6, 9)]
    network = [0.025, 0.05, 0.1, 0.2, 0.4]
    found = {name: Problem(named(name), linear, 10) for name in ("a1a", "w1a")}
    for factor in (100, 0.01):
        # SG's step size goes with the inverse square of the scale, for the preset's model with no bias.
        alphas = [float(f"{alpha / factor**2:.3g}") for alpha in linear]
        flags = [*scaled_a1a(data_dir, out, factor), "--bias=false", "--scaling", "standard"]
        found[f"a1a-times-{factor:g}"] = Problem(flags, alphas, 10)
    # The image sets' last batch is three quarters full, so they keep their presets' epochs.
    return found | {name: Problem([*named(name), "--sampling", "shuffle"], network, 3) for name in ("mnist", "fashion-mnist")}


def compare(program: str, problem: Problem, optimizers: list[str], out: Path, *more: str) -> list[Any]:
    command = [program, "compare", *problem.flags, "--optimizers", ",".join(optimizers), *more]
    command += ["--runs", str(problem.runs), "--curve-points", "1", "--out", str(out), "--json"]
    return list(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)["optimizers"])


def accuracy(optimizer: Any) -> float:
    """Return the mean in percent, with a diverged run as 0."""
    values = optimizer["test_accuracy"]["values"]
    return float(100 * sum(value or 0 for value in values) / len(values))


def best_cell(grid: list[Any]) -> str:
    best = max(grid, key=accuracy)
    at_end = ", the grid's end" if best is grid[0] or best is grid[-1] else ""
    return f"{accuracy(best):.2f} (α = {best['alpha']:g}{at_end})"


def row(name: str, problem: Problem, program: str, out: Path) -> str:
    grid = [f"sgd:alpha={alpha:g}" for alpha in problem.alphas]
    untuned, *constant = compare(program, problem, ["trish:auto", *grid], out / name)
    # A decaying step size can start higher.
    higher = [f"sgd:alpha={2 * alpha:g}" for alpha in problem.alphas]
    decayed = compare(program, problem, higher, out / f"{name}-decay", "--schedule", "linear")
    worst = 100 * min(value or 0 for value in untuned["test_accuracy"]["values"])
    cells = [name, str(problem.runs), f"{accuracy(untuned):.2f}", f"{worst:.2f}", best_cell(constant), best_cell(decayed)]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("names", nargs="*", help="the rows to make (default: all)")
    cli.add_argument("--data-dir", type=Path, required=True, help="holds a1a/a1a and a1a/a1a.t, and the other named sets")
    cli.add_argument("--program", default="trish-gpu")
    cli.add_argument("--out", type=Path, default=Path("runs/no-tuning"))
    args = cli.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    known = problems(args.data_dir, args.out)
    if unknown := set(args.names) - set(known):
        cli.error(f"there is no row {min(unknown)}; choose from {', '.join(known)}")
    rows = [row(name, known[name], args.program, args.out) for name in args.names or known]
    print("| Data | Seeds | Untuned TRish | Its worst seed | Best SG | Best SG with linear decay |\n|---|---|---|---|---|---|")
    print(*rows, sep="\n")


if __name__ == "__main__":
    try:
        main()
    except (FileNotFoundError, subprocess.CalledProcessError) as error:
        sys.exit(f"no_tuning.py: {error}")
