#!/usr/bin/env python3
"""Opens each kind of export in ArviZ 1 and 0, cmdstanpy, stansummary and R.

The lines for ArviZ 1, posterior and coda are taken from docs/formats.md. Every reader must find each parameter, with the mean and sd that mcmctop gives it.
Needs Rscript with coda and posterior (Debian: r-cran-coda, r-cran-posterior).
Arguments are further traces to try, besides the awkward one that is made here.
"""

import csv
import functools
import json
import math
import random
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import peers

# Each reader writes name, mean and sd to found.csv.
ARVIZ = """
import json, arviz, cmdstanpy, numpy
{load}
if "gap" in data.posterior:  # NumPy keeps an array that has a null as objects.
    data.posterior["gap"] = data.posterior["gap"].astype(float)
assert data.posterior.sizes["chain"] == {chains}
arviz.ess(data)
arviz.summary(data, round_to="none", kind="stats")[["mean", "sd"]].to_csv("found.csv")
if "diverging" in data.get("sample_stats", ()):
    assert data.sample_stats.diverging.dtype == bool
"""
POSTERIOR = """
draws <- {load}
stopifnot(posterior::nchains(draws) == {chains})
found <- as.data.frame(posterior::summarise_draws(draws, "mean", "sd"))
found[-1] <- lapply(found[-1], as.numeric)
write.csv(found, "found.csv", row.names = FALSE)
"""
CODA = """
chains <- {load}
stopifnot(coda::nchain(chains) == {chains})
draws <- as.matrix(chains)
write.csv(cbind(mean = colMeans(draws), sd = apply(draws, 2, sd)), "found.csv")
"""
MODEL = """model {
  for (i in 1:N) { y[i] ~ dnorm(mu, tau) }
  mu ~ dnorm(0, 0.01)
  tau ~ dgamma(2, 1)
}"""
LIKELIHOOD = """
import json, arviz, numpy, scipy.stats
y = numpy.array(json.load(open("data.json"))["y"])
for name in ("run.nc", "again.nc"):
    data = arviz.from_netcdf(name)
    mu, tau = (data.posterior[it].values[..., None] for it in ("mu", "tau"))
    expected = scipy.stats.norm.logpdf(y, mu, tau**-0.5)
    numpy.testing.assert_allclose(data.log_likelihood["y"], expected, rtol=1e-12)
print(f"the log likelihood is SciPy's, and loo gives {arviz.loo(data).elpd:.2f}")
"""
DOCS = (peers.ROOT / "docs/formats.md").read_text(encoding="utf-8")


def documented(start: str) -> str:
    """The code in the manual that starts so."""
    return str(re.findall(f"(?:`|```python\\n)({re.escape(start)}[^`]*)`", DOCS)[0])


def run_in(folder: Path, *command: str | Path) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{command[:3]} failed:\n{done.stderr.decode()[-2000:]}")
    return done.stdout.decode()


def check_log_likelihood(folder: Path, binary: Path) -> None:
    rng = random.Random(2)
    data = {"N": 30, "y": [rng.gauss(3, 2) for _ in range(30)]}
    (folder / "model.bug").write_text(MODEL)
    (folder / "data.json").write_text(json.dumps(data))
    run = ["run", "model.bug", "--data=data.json", "--seed=1", "--dir=saved"]
    run_in(folder, binary, *run, "--out=run.nc", "--log-likelihood")
    run_in(folder, binary, "export", "saved", "--out=again.nc", "--log-likelihood")
    print(run_in(folder, peers.python(), "-c", LIKELIHOOD), end="")


def awkward_trace(folder: Path) -> Path:
    """A matrix, part of a vector, foreign names, a NaN and divergences."""
    rng = random.Random(1)
    names = ["m[1,1]", "m[1,2]", "m[2,1]", "m[2,2]", "c[2]", "c[5]", "pi(A)"]
    names += ["clock.rate", "r(A<->C)", "größe", "s[a b]", "s[c/d]", "gap"]
    path = folder / "awkward.csv"
    with path.open("w", encoding="utf-8") as out:
        writer = csv.writer(out)
        writer.writerow(["chain", *names, "divergent__"])
        for chain, draw in ((c, d) for c in (1, 2, 3) for d in range(200)):
            values = [rng.gauss(index, 1) for index, _ in enumerate(names)]
            values[-1] = math.nan if draw == 150 else values[-1]
            writer.writerow([chain, *values, int(draw % 70 == 0)])
    return path


def read_moments(path: Path) -> list[tuple[float, float]]:
    lines = (line for line in path.open(encoding="utf-8") if not line.startswith("#"))
    rows = list(csv.reader(lines))
    header = [name.lower().replace("stddev", "sd") for name in rows[0]]
    columns = header.index("mean"), header.index("sd")
    cells = ([row[column] for column in columns] for row in rows[1:])
    return [(float(m), float(s)) for m, s in cells if not {m, s} & {"", "NA"}]


def check(trace: Path, folder: Path, binary: Path) -> bool:
    run = functools.partial(run_in, folder)
    run(binary, "export", trace, "--out", "run.nc", "--save-warmup")
    run(binary, "export", trace, "--out", "run.json", "--save-warmup")
    run(binary, "export", trace, "--out", "draws.csv")
    run(binary, "export", trace, "--out", "fit", "--format", "stan", "--save-warmup")
    run(binary, "export", trace, "--out", "CODA", "--format", "coda")
    ours = json.loads(run(binary, "summary", "--json", trace))
    expected = [row for row in ours["summary"] if row["mean"] is not None]
    expected = [row for row in expected if row["name"] != "lp__"]
    chains = len(ours["chains"])

    def arviz(load: str, old: bool = False) -> list[str | Path]:
        load = load if "data = " in load else f"data = {load}"
        return [peers.python(old), "-c", ARVIZ.format(load=load, chains=chains)]

    def r(script: str, start: str) -> list[str | Path]:
        return ["Rscript", "-e", script.format(load=documented(start), chains=chains)]

    stan_files = sorted(folder.glob("fit_*.csv"))
    readers: dict[str, list[str | Path]] = {
        "ArviZ 1, NetCDF": arviz(documented("arviz.from_netcdf")),
        "ArviZ 1, h5netcdf": arviz('arviz.from_netcdf("run.nc", engine="h5netcdf")'),
        "ArviZ 1, netCDF4": arviz('arviz.from_netcdf("run.nc", engine="netcdf4")'),
        "ArviZ 1, JSON": arviz(documented("run = json.load")),
        "ArviZ 1, cmdstanpy": arviz(documented("arviz.from_cmdstanpy")),
        "ArviZ 0, NetCDF": arviz(documented("arviz.from_netcdf"), old=True),
        "ArviZ 0, JSON": arviz(documented("arviz.from_json"), old=True),
        "ArviZ 0, Stan CSV": arviz(documented("arviz.from_cmdstan("), old=True),
        "stansummary": [
            peers.from_prophet("stansummary"),
            "--sig_figs=17",
            "--csv_filename=found.csv",
            *stan_files,
        ],
        "posterior": r(POSTERIOR, "posterior::as_draws_df"),
        "coda": r(CODA, "coda::mcmc.list"),
    }
    passed = True
    for reader, command in readers.items():
        (folder / "found.csv").unlink(missing_ok=True)
        run(*command)
        found = read_moments(folder / "found.csv")
        # Readers respell names, so a parameter is known by its mean and sd.
        lost = [
            row["name"]
            for row in expected
            if not any(
                math.isclose(mean, row["mean"], rel_tol=1e-9, abs_tol=1e-12)
                and math.isclose(sd, row["sd"], rel_tol=1e-6, abs_tol=1e-12)
                for mean, sd in found
            )
        ]
        outcome = f"wrong for {lost}" if lost else f"{len(expected)} parameters agree"
        print(f"{trace.name}: {reader}: {outcome}", flush=True)
        passed &= not lost
    return passed


def main() -> None:
    binary = peers.mcmctop()
    with tempfile.TemporaryDirectory() as root:
        traces = [awkward_trace(Path(root)), *(Path(a).resolve() for a in sys.argv[1:])]
        results = [check(t, Path(tempfile.mkdtemp(dir=root)), binary) for t in traces]
        check_log_likelihood(Path(root), binary)
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
