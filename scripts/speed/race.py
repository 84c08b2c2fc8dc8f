"""The least bulk ESS per CPU second of mcmctop, JAGS and Stan on reference posteriors.

mcmctop is charged for its whole process, with its summary and its JSON. The peers are charged
only from model text to draws. ArviZ computes every ESS.
"""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import stanli

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import arviz

CHAINS, WARMUP, DRAWS = 4, 1000, 2500
# A sampler is rerun with new seeds, and its median taken, until it has had this much time.
MOST_RUNS, ENOUGH_SECONDS = 5, 10.0
# A mean this many Monte Carlo errors from the reference is wrong.
Z_LIMIT = 4.5


@dataclass
class Run:
    seconds: float
    draws: dict[str, Any]  # by parameter: an array of chains by draws


def cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def reference(problem: Path) -> Any:
    return json.loads((problem / "reference.json").read_text())


def run_mcmctop(binary: Path, problem: Path, seed: int) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "run.json")
        command = [
            binary,
            "run",
            problem / "model.bug",
            "--data",
            problem / "data.json",
        ]
        flags = f"--chains {CHAINS} --warmup {WARMUP} --draws {DRAWS} --seed {seed} --headless"
        monitor = ["--monitor", ",".join(reference(problem)["monitor"])]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(
            [*map(str, command), *flags.split(), *monitor, "--out", str(out)],
            env={"MCMCTOP_STATE_DIR": scratch},
            capture_output=True,
            check=True,
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        posterior = json.loads(out.read_text())["posterior"]
    draws = {}
    for name in reference(problem)["parameters"]:
        array, _, index = name.rstrip("]").partition("[")
        indices = [int(part) - 1 for part in index.split(",") if part]
        whole: Any = np.array(posterior[array])
        draws[name] = whole[(slice(None), slice(None), *indices)]
    return Run(
        after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, draws
    )


def run_jags(modules: str, problem: Path, seed: int) -> Run:
    with tempfile.NamedTemporaryFile(suffix=".json") as out:
        script = Path(__file__).with_name("jags.R")
        arguments = [script, problem, seed, modules, CHAINS, WARMUP, DRAWS, out.name]
        subprocess.run(
            ["Rscript", *map(str, arguments)], capture_output=True, check=True
        )
        result = json.loads(Path(out.name).read_text())
    names = reference(problem)["parameters"]
    return Run(
        result["seconds"], {name: np.array(result["draws"][name]) for name in names}
    )


def run_stan(problem: Path, seed: int) -> Run:
    data = json.loads((problem / "data.json").read_text())
    start = cpu_seconds()
    model = stanli.Model(stan_file=str(problem / "model.stan"), data=data)
    fit = model.sample(
        chains=CHAINS,
        seed=seed,
        warmup=WARMUP,
        samples=DRAWS,
        parallel_chains=1,
        refresh=0,
    )
    seconds = cpu_seconds() - start
    return Run(
        seconds, {name: fit.draws(name) for name in reference(problem)["parameters"]}
    )


def measure(sampler: Callable[[Path, int], Run], problem: Path) -> tuple[float, float]:
    """The median ESS per second, and the furthest that any mean was from the reference."""
    rates: list[float] = []
    worst_z = spent = 0.0
    while len(rates) < MOST_RUNS and spent < ENOUGH_SECONDS:
        run = sampler(problem, len(rates) + 1)
        spent += run.seconds
        rates.append(
            min(float(arviz.ess(draws)) for draws in run.draws.values()) / run.seconds
        )
        for name, expected in reference(problem)["parameters"].items():
            error = np.hypot(arviz.mcse(run.draws[name]), expected["mcse_mean"])
            worst_z = max(
                worst_z, float(abs(run.draws[name].mean() - expected["mean"]) / error)
            )
    return statistics.median(rates), worst_z


def shown(rate: float) -> str:
    return f"{float(f'{rate:.2g}'):,g}" if rate else "not run"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, required=True)
    parser.add_argument(
        "posteriors", type=Path, help="a folder with a folder for each problem"
    )
    parser.add_argument("problems", nargs="*", help="default: all")
    parser.add_argument("--peers", default="jags,glm,stan", help="the peers to run")
    args = parser.parse_args()
    names = args.problems or sorted(path.name for path in args.posteriors.iterdir())
    peers: dict[str, Callable[[Path, int], Run]] = {
        "jags": partial(run_jags, "plain"),
        "glm": partial(run_jags, "glm"),
        "stan": run_stan,
    }
    print("| problem | mcmctop | JAGS | JAGS with glm | Stan | times the best peer |")
    print("|---|--:|--:|--:|--:|--:|")
    ratios, wrong = [], []
    for name in names:
        problem = args.posteriors / name
        ours, worst_z = measure(partial(run_mcmctop, args.binary.resolve()), problem)
        chosen = args.peers.split(",")
        theirs = [
            measure(peer, problem)[0] if key in chosen else 0.0
            for key, peer in peers.items()
        ]
        ratios.append(ours / max(theirs))
        wrong += [name] if worst_z > Z_LIMIT else []
        print(
            f"| {name} | {' | '.join(map(shown, [ours, *theirs, ratios[-1]]))} |",
            flush=True,
        )
    print(
        f"\nGeometric mean {statistics.geometric_mean(ratios):.1f}, least {min(ratios):.1f}."
    )
    if wrong:
        sys.exit(f"mcmctop misses the reference on: {', '.join(wrong)}")


if __name__ == "__main__":
    main()
