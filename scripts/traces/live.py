"""What the live trials of MrBayes and Cobaya share."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def check(holds: bool, claim: str) -> None:
    print("ok    " if holds else "FAILED", claim, flush=True)
    if not holds:
        sys.exit(1)


def watch(binary: Path, *args: str | Path) -> subprocess.Popen[str]:
    command = [binary, "watch", "--json", *args]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def result(watcher: subprocess.Popen[str]) -> Any:
    """Waits for a watcher to end, and gives its JSON."""
    return json.loads(watcher.communicate(timeout=600)[0])


def listed(binary: Path, sampler: subprocess.Popen[bytes]) -> Any:
    """The sampler's line in the list of runs, once it has draws."""

    def lines() -> Any:
        runs = result(watch(binary, f"--pid={sampler.pid}"))["runs"]
        return [run for run in runs if run["draws"] > 0]

    return while_running(sampler, lines)[0]


def while_running(sampler: subprocess.Popen[bytes], find: Callable[[], Any]) -> Any:
    while not (found := find()):
        if sampler.poll() is not None:
            sys.exit("the sampler ended too soon")
        time.sleep(0.5)
    return found
