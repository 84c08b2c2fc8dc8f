"""Fills the last column of the tables in tests/language with what JAGS computes.

Usage: python scripts/jags/expected.py    (needs jags)
"""

from collections.abc import Callable
from pathlib import Path

import jags

FOLDER = Path(__file__).parents[2] / "tests/language"
OPERANDS = (FOLDER / "operands.bug").read_text()


def values(statement: str, data: str, monitor: str) -> str:
    model = f"model {{\n{OPERANDS}\n{statement}\n}}"
    draws = jags.sample(model, data, [monitor])
    return " ".join(f"{chains[0][0]:g}" for chains in draws.values())


def function(row: list[str]) -> str:
    return values(f"x <- c({row[0]})", "", "x")


def deviance(row: list[str]) -> str:
    return values(f"y ~ {row[0]}", f"y <- {row[1]}\n", "deviance")


def fill(name: str, compute: Callable[[list[str]], str]) -> None:
    rows = [line.split("\t")[:-1] for line in (FOLDER / name).read_text().splitlines()]
    (FOLDER / name).write_text(
        "".join("\t".join([*row, compute(row)]) + "\n" for row in rows)
    )


if __name__ == "__main__":
    fill("functions.tsv", function)
    fill("densities.tsv", deviance)
