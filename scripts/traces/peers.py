#!/usr/bin/env python3
"""Finds mcmctop and the programs that it is compared with.

There are two virtual environments: one with today's ArviZ and samplers, and one with
ArviZ 0 and CmdStan (which PyPI's prophet ships). $VENV and $OLD_VENV name them, or else
they are made under target/, which takes Python 3.12. $MCMCTOP names a binary to use in
place of a fresh release build.

`peers.py SCRIPT [ARGUMENT...]` runs a script in the first.
"""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FILES = ["h5netcdf", "h5py", "netCDF4"]
CURRENT = [*FILES, "arviz>=1", "cmdstanpy>=2", "emcee", "nutpie", "pymc", "zarr"]
OLD = [*FILES, "arviz==0.23.*", "prophet", "xarray<2025.7", "zarr<3"]


def mcmctop() -> Path:
    if given := os.environ.get("MCMCTOP"):
        return Path(given).resolve()
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    return ROOT / "target/release/mcmctop"


def venv(old: bool) -> Path:
    if given := os.environ.get("OLD_VENV" if old else "VENV"):
        return Path(given)
    folder = ROOT / "target" / ("trace-peers-old" if old else "trace-peers-current")
    if not (folder / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        install = ["install", "--quiet", *(OLD if old else CURRENT)]
        subprocess.run([str(folder / "bin/pip"), *install], check=True)
        (folder / "ready").touch()
    return folder


def python(old: bool = False) -> Path:
    return venv(old) / "bin/python"


def from_prophet(name: str) -> Path:
    return next(
        venv(old=True).glob(f"lib/*/site-packages/prophet/stan_model/**/{name}")
    )


def measure(command: Sequence[str | Path]) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak resident megabytes."""
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    wall = time.perf_counter() - start
    if status != 0:
        sys.exit(f"{command[0]} failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6


if __name__ == "__main__":
    os.execv(python(), [str(python()), "-W", "ignore", *sys.argv[1:]])
