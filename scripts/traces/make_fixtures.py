"""Makes tests/traces/fixtures/arrays with the real programs. Run it through peers.py.

The files named formula-* hold numbers that the tests work out for themselves. The rest
are short runs of samplers, whose own figures go to expected.json. Stores are zipped,
and emcee's files gzipped.
"""

import gzip
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import arviz
import numpy
import peers

FOLDER = peers.ROOT / "tests/traces/fixtures/arrays"
COORDS = {
    "site": ["Ål", "St. Paul", "x"],
    "day": numpy.array(["1969-12-31", "2024-02-29"], dtype="datetime64[ns]"),
}
DIMS = {"theta": ["site", "day"]}


def formula(draws: range) -> dict[str, dict[str, Any]]:
    """Column c of chain k at draw d is (7d + 13k + 29c) mod 101, in eighths."""
    chain, draw, column = numpy.ogrid[:2, draws.start : draws.stop, :10]
    whole = (7 * draw + 13 * chain + 29 * column) % 101
    posterior = {
        "count": whole[..., 0].astype("int32"),
        "mu": whole[..., 1] / 8,
        "theta": whole[..., 2:8].reshape(2, -1, 3, 2) / 8,
        "v": (whole[..., 8:] / 8).astype("float32"),
    }
    return {"posterior": posterior, "sample_stats": {"diverging": whole[..., 0] < 3}}


def groups() -> dict[str, dict[str, Any]]:
    warmup = {f"warmup_{name}": it for name, it in formula(range(10)).items()}
    return formula(range(10, 150)) | warmup


def old_arviz() -> None:
    given: dict[str, Any] = groups()
    data = arviz.from_dict(**given, coords=COORDS, dims=DIMS, save_warmup=True)
    data.to_netcdf("formula-0-h5netcdf.nc", engine="h5netcdf")
    data.to_netcdf("formula-0-netcdf4.nc", engine="netcdf4", compress=False)
    data.to_zarr("formula-0.zarr")


def new_arviz() -> None:
    from zarr.codecs import BloscCodec, Crc32cCodec, GzipCodec

    data = arviz.from_dict(groups(), coords=COORDS, dims=DIMS, save_warmup=True)
    data.to_netcdf("formula-1-h5netcdf.nc", engine="h5netcdf")
    data.to_zarr("formula-1.zarr", consolidated=False)
    bits = BloscCodec(cname="zlib", shuffle="bitshuffle")
    v3 = {
        "count": {"chunks": (1, 64), "compressors": [GzipCodec(), Crc32cCodec()]},
        "mu": {"chunks": (2, 128), "compressors": [bits]},
        "theta": {"chunks": (1, 16, 2, 1), "shards": (1, 64, 2, 2)},
    }
    data.to_zarr("formula-codecs.zarr", encoding={"/posterior": v3}, consolidated=False)
    data["posterior"] = data["posterior"].dataset.transpose("site", "draw", ...)
    chunks = {"theta": {"zlib": True, "chunksizes": (2, 33, 1, 2)}}
    data.to_netcdf(
        "formula-1-netcdf4.nc", engine="netcdf4", encoding={"/posterior": chunks}
    )
    plain = formula(range(10, 150))["posterior"]
    numpy.savez_compressed("by-chain.npz", **plain)
    short = numpy.where([[True], [False]] | (numpy.arange(140) < 100), 1, numpy.nan)
    padded = arviz.from_dict({"posterior": {"mu": plain["mu"] * short}})
    padded.to_netcdf("padded.nc", engine="h5netcdf")


def figures(data: Any) -> dict[str, Any]:
    return {
        "mean": float(data["posterior"]["tau"].mean()),
        "divergences": sum(
            int(values.sum())
            for name, values in data["sample_stats"].data_vars.items()
            if name.endswith("diverging")
        ),
    }


def samplers() -> dict[str, Any]:
    import emcee
    import nutpie
    import pymc
    from pymc.backends.zarr import ZarrTrace

    with pymc.Model(coords={"site": COORDS["site"]}) as model:
        pymc.Normal("theta", 0, pymc.HalfNormal("tau"), dims="site")
    # Steps this long diverge now and then.
    settings = {"draws": 40, "tune": 20, "chains": 2, "cores": 1, "target_accept": 0.3}
    os.mkdir("nutpie.zarr")
    store = nutpie.zarr_store.LocalStore("nutpie.zarr")
    compiled = nutpie.compile_pymc_model(model)
    data = nutpie.sample(
        compiled, **settings, seed=1, progress_bar=False, zarr_store=store
    )
    expected = {"nutpie": figures(data)}

    def copy_under_way(trace: Any, draw: Any) -> None:
        if (draw.chain, draw.draw_idx) == (1, 45):
            shutil.copytree("pymc.zarr", "pymc-under-way.zarr")

    with model:
        pymc.Poisson("k", 0.02)
        data = pymc.sample(
            **settings,
            trace=ZarrTrace("pymc.zarr", draws_per_chunk=20),
            nuts_sampler="pymc",
            random_seed=1,
            progressbar=False,
            callback=copy_under_way,
        )
    expected["pymc"] = figures(data)

    numpy.random.seed(1)
    backend = emcee.backends.HDFBackend("emcee.h5")
    ensemble = emcee.EnsembleSampler(6, 2, lambda x: -x @ x / 2, backend=backend)
    for _ in ensemble.sample(numpy.random.randn(6, 2), iterations=400):
        if ensemble.iteration == 100:
            shutil.copy("emcee.h5", "emcee-under-way.h5")
    chain, names = ensemble.get_chain(), ["a", "b"]
    numpy.savez_compressed(
        "emcee.npz", chain=chain, names=names, tau=[1, 2], y=numpy.arange(50)
    )
    packed = emcee.backends.HDFBackend("emcee-lzf.h5", compression="lzf")
    packed.reset(6, 2)
    packed.grow(100, None)
    with packed.open("a") as file:
        file["mcmc/chain"][:] = chain[:100]
        file["mcmc"].attrs["iteration"] = 100
    expected["emcee"] = {
        "mean": chain[..., 1].mean(),
        "early_mean": chain[:100, :, 1].mean(),
        "tau": ensemble.get_autocorr_time(tol=0)[1],
        "acceptance": ensemble.acceptance_fraction[0],
    }
    return expected


def main() -> None:
    if arviz.__version__.startswith("0."):
        return old_arviz()
    script = Path(__file__).resolve()
    FOLDER.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        subprocess.run([peers.python(old=True), "-W", "ignore", script], check=True)
        new_arviz()
        Path("expected.json").write_text(json.dumps(samplers(), indent=2) + "\n")
        for path in Path().iterdir():
            if path.is_dir():
                shutil.make_archive(str(FOLDER / path), "zip", path)
            elif path.suffix == ".h5":
                packed = gzip.compress(path.read_bytes(), mtime=0)
                (FOLDER / f"{path}.gz").write_bytes(packed)
            else:
                shutil.copy(path, FOLDER)


if __name__ == "__main__":
    main()
