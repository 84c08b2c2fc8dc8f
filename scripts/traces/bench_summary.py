#!/usr/bin/env python3
"""Times `mcmctop summary` against stansummary and ArviZ 0, on the same files in one run.

The files are 4 Stan CSVs of 10,000 draws by 200 parameters, with autocorrelations from
0 to 0.95. Exits with 1 unless mcmctop is 10 times as fast as the faster peer, in no
more memory than stansummary.
"""

import math
import os
import random
import sys
import tempfile
from pathlib import Path

import peers

CHAINS, DRAWS, PARAMETERS = 4, 10_000, 200
REPEATS = 3

SETTINGS = """\
# stan_version_major = 2
# stan_version_minor = 37
# stan_version_patch = 0
# model = bench_model
# method = sample
#   sample
#     num_samples = {draws}
#     num_warmup = 1000
#     save_warmup = 0
#     thin = 1
#     algorithm = hmc
#       hmc
#         engine = nuts
#           nuts
#             max_depth = 10
#         metric = diag_e
# id = {chain}
lp__,accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,{names}
# Adaptation terminated
# Step size = 0.3
# Diagonal elements of inverse mass matrix:
# {metric}
"""
FOOTER = """\
#  Elapsed Time: 1 seconds (Warm-up)
#                10 seconds (Sampling)
#                11 seconds (Total)
"""
ARVIZ = "import sys, arviz; print(arviz.summary(arviz.from_cmdstan(sys.argv[1:])))"


def write_chain(path: Path, chain: int) -> None:
    rng = random.Random(chain)
    memory = [0.95 * index / (PARAMETERS - 1) for index in range(PARAMETERS)]
    noise = [math.sqrt(1 - r * r) for r in memory]
    values = [rng.gauss(0, 1) for _ in memory]
    names = ",".join(f"x.{index + 1}" for index in range(PARAMETERS))
    metric = ", ".join(["1"] * PARAMETERS)
    with path.open("w") as out:
        out.write(SETTINGS.format(draws=DRAWS, chain=chain, names=names, metric=metric))
        for _ in range(DRAWS):
            values = [r * x + rng.gauss(0, s) for r, s, x in zip(memory, noise, values)]
            lp = -sum(x * x for x in values) / 2
            stats = [lp, rng.uniform(0.7, 1), 0.3, 4, 15, 0, rng.gauss(100, 10) - lp]
            out.write(",".join(f"{x:.8g}" for x in stats + values) + "\n")
        out.write(FOOTER)


def main() -> None:
    programs: dict[str, list[str | Path]] = {
        "mcmctop": [peers.mcmctop(), "summary"],
        "stansummary": [peers.from_prophet("stansummary")],
        "ArviZ": [peers.python(old=True), "-W", "ignore", "-c", ARVIZ],
    }
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"bench_{chain + 1}.csv") for chain in range(CHAINS)]
        for chain, path in enumerate(files, start=1):
            write_chain(path, chain)
        rounds = [
            {
                name: peers.measure([*command, *files])
                for name, command in programs.items()
            }
            for _ in range(REPEATS)
        ]
    best = {name: min(each[name] for each in rounds) for name in programs}
    print(f"The fastest of {REPEATS} runs each, on {os.cpu_count()} cores.\n")
    print("| program | wall s | CPU s | peak MB |\n|---|--:|--:|--:|")
    for name, (wall, cpu, memory) in best.items():
        print(f"| {name} | {wall:.2f} | {cpu:.2f} | {memory:.0f} |")
    speed = min(best["stansummary"][0], best["ArviZ"][0]) / best["mcmctop"][0]
    share = best["mcmctop"][2] / best["stansummary"][2]
    print(f"\n{speed:.1f} times as fast as the faster peer,", end=" ")
    print(f"in {share:.0%} of stansummary's memory.")
    sys.exit(0 if speed >= 10 and share <= 1 else 1)


if __name__ == "__main__":
    main()
