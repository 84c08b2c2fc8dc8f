"""Models, data and starting values as the files that the program reads."""

import importlib.util
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._binary import Error, PathLike

COMMENTS = re.compile(r"/\*.*?\*/|//[^\n]*|#[^\n]*", re.DOTALL)
# BUGS has `data` and `model` blocks too, but none of these.
STAN_BLOCKS = re.compile(r"\b(parameters|quantities|functions)\s*\{")
# A run file, or the JSON of a run to replay, may name a Stan program.
MAY_BE_STAN = (".stan", ".so", ".dylib", ".dll", ".toml", ".json")


def target(model: PathLike, scratch: Path) -> str:
    """The path or preset that `model` names, or a new file with its text."""
    if not isinstance(model, str) or "{" not in model or os.path.exists(model):
        return os.path.expanduser(model)
    is_stan = STAN_BLOCKS.search(COMMENTS.sub(" ", model))
    path = scratch / ("model.stan" if is_stan else "model.bug")
    path.write_text(model, encoding="utf-8")
    return str(path)


def environment(target: str) -> dict[str, str]:
    """Names this environment's stanli, which the program may not find by itself."""
    variables = dict(os.environ)
    spec = importlib.util.find_spec("stanli") if target.endswith(MAY_BE_STAN) else None
    if spec is not None and spec.origin is not None:
        for library in sorted(Path(spec.origin).parent.glob("_bin/*stanli.*")):
            variables.setdefault("MCMCTOP_STAN_LIBRARY", str(library))
    return variables


def files(given: Any, stem: str, scratch: Path) -> list[str]:
    """A file for each path, dict or data frame in `given`, which may be just one."""
    if given is None:
        return []
    items = given if isinstance(given, list | tuple) else [given]
    paths = []
    for number, item in enumerate(items, start=1):
        if isinstance(item, str | os.PathLike):
            paths.append(os.path.expanduser(item))
            continue
        if not isinstance(item, Mapping) and not hasattr(item, "columns"):
            kind = type(item).__name__
            raise Error(f"{stem} must be a dict, a data frame or a path, not {kind}")
        path = scratch / (f"{stem}-{number}.json" if len(items) > 1 else f"{stem}.json")
        path.write_text(json.dumps(_variables(item)), encoding="utf-8")
        paths.append(str(path))
    return paths


def _variables(group: Any) -> dict[str, Any]:
    names = group if isinstance(group, Mapping) else group.columns
    return {str(name): _nested(str(name), group[name]) for name in names}


def _nested(name: str, value: Any) -> Any:
    """Nested lists, in which integers stay integers, as Stan needs, and None is missing."""
    if isinstance(value, Mapping):
        return _variables(value)
    if isinstance(value, list | tuple):
        return [_nested(name, item) for item in value]
    if hasattr(value, "columns"):
        rows = zip(*_variables(value).values(), strict=True)
        return [list(row) for row in rows]
    if hasattr(getattr(value, "dtype", None), "categories"):
        # As R numbers the levels of a factor, so that they can be indices.
        codes = np.asarray(getattr(value, "cat", value).codes, np.int64)
        value = np.ma.masked_equal(codes + 1, 0)
    elif hasattr(value, "isna"):
        value = np.ma.array(value.to_numpy(dtype=object), mask=np.asarray(value.isna()))
    array = np.asanyarray(value)
    kind = array.dtype.kind
    if kind in "biuf":
        return (array.astype(np.int64) if kind == "b" else array).tolist()
    if kind == "c":
        raise Error(f"`{name}` is complex: give its real and imaginary parts apart")
    if kind in "mM":
        array = array.astype(str)
    if array.ndim:
        return _nested(name, array.tolist())
    # The program minds text, such as a column of names or dates, only if the model uses it.
    item = array.tolist()
    return None if item is None or repr(item) == "<NA>" else str(item)
