"""Usage: scripts/python/run overhead [PAIRS]

What the client costs a sampler, in CPU time, with the writing thread's. Fails if a small `add`
takes 20 microseconds, or if the hook adds 5% to a PyMC run.
"""

import statistics
import sys
import tempfile
import time
from typing import Any

import mcmctop
import models
import numpy as np

ADDS = 100_000


def microseconds_for_add(folder: str) -> float:
    values = {"mu": 1.2, "beta": np.ones(10)}
    stats = {"lp": -3.0, "diverging": False}
    start = time.process_time()
    with mcmctop.Feed(folder) as feed:
        for _ in range(ADDS):
            feed.add(values, chain=0, stats=stats)
    return (time.process_time() - start) / ADDS * 1e6


def pymc_seconds(model: Any, hook: Any) -> tuple[float, float]:
    """All CPU time, and that in the hook and other threads. Compiling would hide the cost."""
    import pymc as pm

    marks: list[tuple[float, float]] = []
    in_hook = 0.0

    def callback(trace: Any, draw: Any) -> None:
        nonlocal in_hook
        start = time.thread_time()
        if not marks:
            marks.append((time.process_time(), start))
        if hook:
            hook(trace=trace, draw=draw)
        in_hook += time.thread_time() - start
        if draw.draw_idx == 1999:
            marks.append((time.process_time(), time.thread_time()))

    pm.sample(
        1000,
        tune=1000,
        chains=1,
        model=model,
        step=pm.NUTS(model=model),
        random_seed=1,
        callback=callback,
        quiet=True,
        compute_convergence_checks=False,
    )
    whole, sampling_thread = np.subtract(marks[1], marks[0])
    return whole, in_hook + whole - sampling_thread


def main(folder: str, pairs: int) -> bool:
    add = statistics.median(microseconds_for_add(folder) for _ in range(5))
    print(f"add: {add:.1f} microseconds")
    model, within, between = models.for_pymc(), [], []
    for _ in range(pairs):
        plain, _ = pymc_seconds(model, None)
        whole, ours = pymc_seconds(model, mcmctop.pymc(folder))
        within.append(ours / (whole - ours))
        between.append(whole / plain - 1)
    print(f"PyMC takes {plain:.2f} s. The hook adds, by quartiles:")
    for method, shares in (
        ("timed in the run", within),
        ("against a plain run", between),
    ):
        print(
            f"  {method}:", *(f"{share:+.1%}" for share in statistics.quantiles(shares))
        )
    # On a busy machine two runs differ by more than the hook costs.
    return add < 20 and statistics.median(within) < 0.05


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(scratch, int(sys.argv[1]) if sys.argv[1:] else 21))
