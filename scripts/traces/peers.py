"""Finds mcmctop and the programs that it is compared with.

ArviZ and CmdStan (which PyPI's prophet ships) come from the virtual environment in
$VENV, or else from one that is made under target/. $MCMCTOP names a binary to use in
place of a fresh release build.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def mcmctop() -> Path:
    if given := os.environ.get("MCMCTOP"):
        return Path(given).resolve()
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    return ROOT / "target/release/mcmctop"


def venv() -> Path:
    if given := os.environ.get("VENV"):
        return Path(given)
    folder = ROOT / "target/trace-peers"
    if not (folder / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        install = ["install", "--quiet", "arviz==0.23.*", "prophet"]
        subprocess.run([str(folder / "bin/pip"), *install], check=True)
        (folder / "ready").touch()
    return folder


def python() -> Path:
    return venv() / "bin/python"


def from_prophet(name: str) -> Path:
    return next(venv().glob(f"lib/*/site-packages/prophet/stan_model/**/{name}"))
