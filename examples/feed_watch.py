"""A sampler of one's own, watched live: python3 examples/feed_watch.py | mcmctop watch -

Each draw is a line of JSON. A list becomes x[1], x[2]; `chain` tells the chains apart.
"""

import json
import math
import random


def log_density(x: list[float]) -> float:
    """A banana."""
    return -(x[0] ** 2) / 2 - (x[1] - x[0] ** 2 / 2) ** 2


random.seed(1)
positions = [[random.uniform(-3, 3), random.uniform(-3, 3)] for _ in range(4)]
try:
    for _ in range(20_000):
        for chain, x in enumerate(positions, start=1):
            proposal = [random.gauss(value, 1.2) for value in x]
            if random.random() < math.exp(
                min(0, log_density(proposal) - log_density(x))
            ):
                x[:] = proposal
            print(json.dumps({"chain": chain, "x": x}), flush=True)
except BrokenPipeError:
    pass  # The monitor was closed.
