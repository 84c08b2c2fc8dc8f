#!/usr/bin/env python3
"""Follows a real Cobaya as it runs. Start it with a Python that has cobaya and getdist.

The likelihood sleeps, so that the run lasts over two of Cobaya's flushes, a minute apart.
`watch` must sit through them, and end with GetDist's figures.
"""

import math
import signal
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import getdist
import peers
from live import check, listed, result, watch

SAMPLER = """
import sys, time, cobaya

def like(a, b):
    time.sleep(float(sys.argv[1]))
    return -0.5 * (a * a + (b - 1 - 0.5 * a) ** 2)

wide = {"prior": {"min": -10, "max": 10}, "ref": 0.1, "proposal": 1}
mcmc = {"seed": 1, "max_samples": 3000, "Rminus1_stop": 0, "measure_speeds": False}
cobaya.run({
    "likelihood": {"normal": like}, "params": {"a": wide, "b": wide},
    "sampler": {"mcmc": mcmc}, "output": "chains/x",
})
"""


def start(folder: Path, sleep: float) -> subprocess.Popen[bytes]:
    folder.mkdir()
    command = [sys.executable, "-c", SAMPLER, str(sleep)]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)


def trial(binary: Path, watched: Path, alone: Path) -> None:
    chain = Path("chains/x.1.txt")
    sampler = start(watched, 0.016)
    follower = watch(binary, watched / "chains")
    line = listed(binary, sampler)
    check((line["sampler"], line["state"]) == ("Cobaya", "running"), "it is listed")
    writes: set[float] = set()
    while sampler.poll() is None:
        writes.add((watched / chain).stat().st_mtime)
        time.sleep(0.5)
    silence = max((b - a for a, b in pairwise(sorted(writes))), default=0)
    check(silence >= 60, f"it was silent for {silence:.1f} s")
    # With no terminal, `watch` ends as soon as it takes its one chain for stalled.
    check(follower.poll() is None, "that was not called a stall")
    check(sampler.returncode == 0 and start(alone, 0).wait() == 0, "it finishes")
    same = (watched / chain).read_bytes() == (alone / chain).read_bytes()
    check(same, "its chain is that of a run that nobody watched")

    follower.send_signal(signal.SIGINT)
    ours = result(follower)
    root = str(watched / "chains/x")
    theirs = getdist.loadMCSamples(root, settings={"ignore_rows": 0}, no_cache=True)
    total = theirs.weights.sum()
    check(ours["basis"]["draws"] == total, f"the weights add up to {total:.0f} draws")
    for name in "ab":
        row = next(row for row in ours["summary"] if row["name"] == name)
        # GetDist divides by the total weight, and not by one less.
        sd = theirs.std(name) * math.sqrt(total / (total - 1))
        gap = max(abs(row["mean"] - theirs.mean(name)), abs(row["sd"] - sd))
        check(gap < 1e-9, f"the mean and sd of {name} are GetDist's ({gap:.1e})")
        # GetDist takes a draw, where R's type 7 may lie between two.
        ends = {"q5": 0.05, "median": 0.5, "q95": 0.95}
        within = all(
            theirs.confidence(name, share - 2 / total)
            <= row[key]
            <= theirs.confidence(name, share + 2 / total)
            for key, share in ends.items()
        )
        check(within, f"the quantiles of {name} are within two draws of GetDist's")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        trial(peers.mcmctop(), Path(folder, "watched"), Path(folder, "alone"))


if __name__ == "__main__":
    main()
