"""Judging and loading draws that exist already."""

import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._binary import Error, PathLike, flags, output
from ._columns import Columns, floats
from ._directory import Directory, Floats, Plan
from ._results import Fit, Summary

Named = dict[str, Floats]


def summary(draws: Any, *, ensemble: bool = False, **options: object) -> Summary:
    """The verdict of `mcmctop summary`, whose flags are the `options`.

    `draws` is a path or a list of paths, an ArviZ object, a dict of arrays or one array. An
    array's axes are chain, draw, and then its own. `ensemble` says that the chains of arrays
    are walkers.
    """
    paths = _paths(draws)
    with tempfile.TemporaryDirectory(prefix="mcmctop-") as scratch:
        if paths is None:
            paths = [scratch]
            _write(Path(scratch), *_groups(draws), ensemble)
        elif ensemble:
            raise Error("for files, say that they hold an ensemble with walkers=N")
        text, said = output(["summary", "--json", *flags(options), "--", *paths])
    return Summary(json.loads(text), said.splitlines())


def load(path: PathLike | list[PathLike], **options: object) -> Fit:
    """The draws and the verdict of any files that `mcmctop export` reads, with its flags."""
    paths = _paths(path)
    if paths is None:
        raise Error(f"load takes a path or a list of paths, not {type(path).__name__}")
    text, said = output(["export", "--out=-", *flags(options), "--", *paths])
    return Fit(json.loads(text), said.splitlines())


def _paths(given: Any) -> list[str] | None:
    items = given if isinstance(given, list | tuple) else [given]
    if items and all(isinstance(item, str | os.PathLike) for item in items):
        return [os.path.expanduser(item) for item in items]
    return None


def _groups(draws: Any) -> tuple[Named, Named]:
    """The variables and the sampler's statistics."""
    stats: Any = {}
    if isinstance(draws, Fit):
        draws, stats = draws.draws, draws.stats
        if not draws:
            raise Error("the fit has no draws")
    elif hasattr(draws, "posterior"):
        draws, stats = draws.posterior, getattr(draws, "sample_stats", {})
    elif hasattr(draws, "columns"):
        raise Error("save a data frame with to_csv, and give summary the file's path")
    elif not isinstance(draws, Mapping):
        draws = {"x": draws}
    values = {str(name): _by_chain(name, v) for name, v in _variables(draws).items()}
    usable = {
        str(name): _by_chain(name, value)
        for name, value in _variables(stats).items()
        if value.ndim == 2 and np.dtype(value.dtype).kind in "biuf"
    }
    return values, usable


def _variables(group: Any) -> Mapping[str, Any]:
    return dict(getattr(group, "data_vars", group))


def _by_chain(name: str, value: Any) -> Floats:
    axes = getattr(value, "dims", ())
    if "chain" in axes and "draw" in axes:
        return floats(name, value.transpose("chain", "draw", ...))
    array = np.atleast_2d(floats(name, value))
    if array.shape[0] > array.shape[1] > 0:
        raise Error(
            f"`{name}` has shape {array.shape}, which is more chains than draws. The axes must "
            "be chain, draw, and then its own: swap the first two, or add an axis for one chain"
        )
    return array


def _write(folder: Path, values: Named, stats: Named, ensemble: bool) -> None:
    columns = Columns(values, stats, leading_axes=2)
    first, chains = next((name, len(array)) for name, array in values.items())
    for name, array in [*values.items(), *stats.items()]:
        if len(array) != chains:
            raise Error(f"`{name}` has {len(array)} chains, and `{first}` has {chains}")
    plan = Plan(chains=chains, ensemble=ensemble)
    directory = Directory(folder, plan, columns.parameters, [*columns.stats.values()])
    try:
        for chain in range(chains):
            own = ({n: v[chain] for n, v in group.items()} for group in (values, stats))
            log = directory.log(chain)
            log.append(columns.rows(*own), warmup=False)
            log.finished = True
            log.tell()
            directory.write()
    finally:
        directory.release()
