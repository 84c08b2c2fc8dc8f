"""Times the bootstrap filter on the volatility preset, beside PyPI's `particles`.

Both resample systematically when the ESS is below half, and both work out each state's
filtered mean and variance. mcmctop's time is that of its whole process, which finds
quantiles too. The peer's leaves out its imports and a first run, where Numba compiles.
"""

import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
import particles
from particles import collectors, state_space_models

PARTICLES = 1000
FILTERS = 100
ROUNDS = 5
LEAST_RATIO = 3
PHI, SIGMA, KAPPA = 0.9, 0.1, 0.5


def ours(binary: str, seed: int) -> tuple[float, list[float]]:
    held = {
        "logit.phi": math.log(PHI / (1 - PHI)),
        "log.sigma": math.log(SIGMA),
        "log.kappa": math.log(KAPPA),
    }
    with tempfile.TemporaryDirectory() as folder:
        inits = Path(folder, "held.json")
        inits.write_text(json.dumps(held))
        command = [binary, "filter", "volatility", "--inits", str(inits), "--out", "-"]
        command += [f"--particles={PARTICLES}", f"--replicates={FILTERS}"]
        start = time.perf_counter()
        done = subprocess.run(
            [*command, f"--seed={seed}"], capture_output=True, check=True
        )
        seconds = time.perf_counter() - start
    return seconds / FILTERS, json.loads(done.stdout)["log_likelihoods"]


def theirs(y: list[float], filters: int) -> tuple[float, list[float]]:
    # Its state is ours plus log(kappa^2).
    model = state_space_models.StochVol(mu=2 * math.log(KAPPA), rho=PHI, sigma=SIGMA)
    bootstrap = state_space_models.Bootstrap(ssm=model, data=np.array(y))
    estimates = []
    start = time.perf_counter()
    for _ in range(filters):
        smc = particles.SMC(fk=bootstrap, N=PARTICLES, collect=[collectors.Moments()])
        smc.run()
        estimates.append(float(smc.logLt))
    return (time.perf_counter() - start) / filters, estimates


def main(binary: str) -> int:
    preset = subprocess.check_output([binary, "presets", "volatility"], text=True)
    y = tomllib.loads(preset)["data"]["y"]
    np.random.seed(1)
    theirs(y, 1)
    rounds = [(ours(binary, seed), theirs(y, FILTERS)) for seed in range(ROUNDS)]
    times, means, errors = [], [], []
    for name, runs in zip(["mcmctop", "particles"], zip(*rounds)):
        estimates = [estimate for run in runs for estimate in run[1]]
        times.append(statistics.median(run[0] for run in runs))
        means.append(statistics.mean(estimates))
        errors.append(statistics.stdev(estimates) / math.sqrt(len(estimates)))
        print(
            f"{name:10} {1000 * times[-1]:6.2f} ms a filter,"
            f" log likelihood {means[-1]:.4f} +/- {errors[-1]:.4f}"
        )
    ratio = times[1] / times[0]
    agree = abs(means[0] - means[1]) < 4 * math.hypot(*errors)
    print(f"{ratio:.1f} times as fast; the estimates {'agree' if agree else 'DIFFER'}")
    return 0 if agree and ratio >= LEAST_RATIO else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
