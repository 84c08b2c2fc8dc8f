"""How time and memory grow with the data, and how soon a model of a million nodes starts.

Usage: scale.py BINARY RADON_FOLDER. It needs only Python, on Linux.
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

# Each has a million nodes: the stochastic and the deterministic ones together.
MILLIONS = {
    "a regression on 1,000,000 cases": (
        1_000_000,
        "for (i in 1:N) { y[i] ~ dnorm(a + b * x[i], tau) }",
    ),
    "500,000 observed random effects": (
        500_000,
        "for (i in 1:N) { e[i] ~ dnorm(a, tau); y[i] ~ dnorm(e[i] + b * x[i], 1) }",
    ),
    "333,334 counts with random effects": (
        333_334,
        (
            "for (i in 1:N) { e[i] ~ dnorm(0, tau); log(m[i]) <- a + b * x[i] + e[i]; "
            "y[i] ~ dpois(m[i]) }"
        ),
    ),
}
PRIORS = "a ~ dnorm(0, 0.1); b ~ dnorm(0, 0.1); tau ~ dgamma(1, 1)\n"


def measure(
    binary: str, model: str, data: dict[str, Any], flags: str
) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak MB of a headless run."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "model.bug").write_text(model)
        Path(scratch, "data.json").write_text(json.dumps(data))
        command = (
            f"run model.bug --data data.json --seed 1 --headless --no-save {flags}"
        )
        # GNU time starts the run, because a child of this process would inherit its peak memory.
        start = time.perf_counter()
        done = subprocess.run(
            ["time", "-f", "%U %S %M", binary, *command.split()],
            cwd=scratch,
            capture_output=True,
            text=True,
            check=True,
        )
        user, system, kilobytes = map(float, done.stderr.splitlines()[-1].split())
        return time.perf_counter() - start, user + system, kilobytes / 1000


def repeated(radon: dict[str, Any], times: int, new_counties: bool) -> dict[str, Any]:
    """The same houses again and again, in the same counties or in new ones."""
    data: dict[str, Any] = {
        name: values * times
        for name, values in radon.items()
        if isinstance(values, list)
    }
    shifts = [copy * radon["J"] * new_counties for copy in range(times)]
    data["county_idx"] = [
        county + shift for shift in shifts for county in radon["county_idx"]
    ]
    return data | {"N": radon["N"] * times, "J": radon["J"] + shifts[-1]}


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    binary, folder = os.path.abspath(sys.argv[1]), Path(sys.argv[2])
    radon = json.loads((folder / "data.json").read_text())
    model, flags = (
        (folder / "model.bug").read_text(),
        "--monitor beta,sigma_alpha,sigma_y",
    )
    _, seconds, megabytes = measure(binary, model, radon, flags)
    print(f"radon: {seconds:.2f} CPU s and {megabytes:.0f} MB")
    for name, new_counties in (("houses", False), ("houses and counties", True)):
        _, longer, larger = measure(
            binary, model, repeated(radon, 10, new_counties), flags
        )
        print(
            f"10 times the {name}: {longer / seconds:.1f} times the CPU time, ", end=""
        )
        print(f"{larger / megabytes:.1f} times the memory")

    random.seed(1)
    for name, (cases, loop) in MILLIONS.items():
        x = [round(random.gauss(0, 1), 6) for _ in range(cases)]
        data = {"N": cases, "x": x, "y": [random.randrange(5) for _ in range(cases)]}
        # Steps so long that each trajectory ends at once, so that the time is that of starting.
        flags = "--monitor a,b,tau --warmup 0 --draws 1 --scale 1"
        wall, _, megabytes = measure(binary, PRIORS + loop, data, flags)
        print(
            f"{name}: a first draw in 4 chains after {wall:.1f} s, in {megabytes:.0f} MB"
        )


if __name__ == "__main__":
    main()
