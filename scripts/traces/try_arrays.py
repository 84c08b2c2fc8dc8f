"""Follows the real emcee, nutpie and PyMC as they write. Run it through peers.py.

One `watch` runs from before the sampler starts, and `export` reads the file again and
again beside it. The sampler must finish, every export must be the start of its final
draws, and the watch must end with the figures of emcee or ArviZ.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import arviz
import numpy
import peers
import xarray
from live import check, result, watch

SAMPLERS = {"emcee": "fit.h5", "nutpie": "fit.zarr", "pymc": "fit.zarr"}


def sample(name: str) -> None:
    """Saves what the sampler itself returns as own.nc."""
    if name == "emcee":
        import emcee

        numpy.random.seed(1)
        backend = emcee.backends.HDFBackend("fit.h5")
        ensemble = emcee.EnsembleSampler(32, 3, lambda x: -x @ x / 2, backend=backend)
        ensemble.run_mcmc(numpy.random.randn(32, 3), 2000)
        chain = ensemble.get_chain().swapaxes(0, 1)
        columns = {f"column{at + 1}": chain[..., at] for at in range(3)}
        data = arviz.from_dict({"posterior": columns})
        data.attrs["tau"] = ensemble.get_autocorr_time(tol=0)
        data.to_netcdf("own.nc")
        return

    import nutpie
    import pymc
    from pymc.backends.zarr import ZarrTrace

    with pymc.Model() as model:
        pymc.Normal("theta", 0, pymc.HalfNormal("tau"), shape=3)
        pymc.Deterministic("is_wide", (model["tau"] > 2).astype("int64"))
        if name == "nutpie":
            store = nutpie.zarr_store.LocalStore("fit.zarr", mkdir=True)
            compiled = nutpie.compile_pymc_model(model)
            data = nutpie.sample(
                compiled, draws=20_000, chains=2, progress_bar=False, zarr_store=store
            )
        else:
            data = pymc.sample(
                2000,
                chains=2,
                cores=2,
                trace=ZarrTrace("fit.zarr"),
                nuts_sampler="pymc",
                progressbar=False,
            )
    posterior = {it: data.posterior[it].values for it in ("is_wide", "tau", "theta")}
    arviz.from_dict({"posterior": posterior}).to_netcdf("own.nc")


def is_start(export: Any, own: Any) -> bool:
    chains = [number - 1 for number in export["basis"]["chains"]]
    draws = export["basis"]["draws"]
    return all(
        numpy.array_equal(export["posterior"][name], values[chains, :draws])
        for name, values in own.posterior.data_vars.items()
    )


def trial(name: str, folder: Path, binary: Path) -> None:
    path = folder / SAMPLERS[name]
    watcher = watch(binary, path)
    command: list[str | Path] = [sys.executable, Path(__file__).resolve(), "--sample"]
    sampler = subprocess.Popen([*command, name], cwd=folder)
    exports, errors = [], []
    while sampler.poll() is None:
        export: list[str | Path] = [binary, "export", path, "--out=-"]
        done = subprocess.run(export, capture_output=True, text=True, check=False)
        if done.returncode == 0:
            exports.append(json.loads(done.stdout))
        elif exports:
            errors.append(done.stderr)
        time.sleep(0.2)
    if sampler.returncode != 0:
        watcher.terminate()
    check(sampler.returncode == 0, f"{name} finished")
    check(not errors, f"no export failed once one had worked {errors[:1] or ''}")
    own = xarray.open_datatree(folder / "own.nc")
    exports = [export for export in exports if export["basis"]["draws"] > 0]
    lengths = {export["basis"]["draws"] for export in exports}
    check(len(lengths) >= 3, f"exports met {len(lengths)} lengths")
    check(all(is_start(it, own) for it in exports), "each is the start of its draws")

    found = result(watcher)
    draws = own.posterior.sizes["draw"]
    check(found["basis"]["draws"] == draws, f"watch ended with all {draws} draws")
    table = arviz.summary(own, round_to="none")
    figures = {"mean": table["mean"], "sd": table["sd"]}
    if name == "emcee":
        figures["tau"] = own.attrs["tau"]
    else:
        figures |= {"ess_bulk": table["ess_bulk"], "rhat": table["r_hat"]}
    for figure, expected in figures.items():
        ours = [row[figure] for row in found["summary"]]
        check(numpy.allclose(ours, expected, rtol=1e-6), f"{figure} agrees")


def main() -> None:
    if sys.argv[1:2] == ["--sample"]:
        return sample(sys.argv[2])
    binary = peers.mcmctop()
    for name in sys.argv[1:] or SAMPLERS:
        with tempfile.TemporaryDirectory() as folder:
            trial(name, Path(folder), binary)


if __name__ == "__main__":
    main()
