"""Finding the mcmctop program, spelling its flags and reading its errors."""

import functools
import importlib.metadata
import os
import shutil
import subprocess
from collections.abc import Mapping, Sequence

import numpy as np

PathLike = str | os.PathLike[str]


class Error(Exception):
    """A refusal or a failure of mcmctop, with its own message."""


@functools.cache
def _installed() -> str | None:
    """The program of this package's wheel, whose folder need not be on the PATH."""
    try:
        files = importlib.metadata.files("mcmctop") or []
    except importlib.metadata.PackageNotFoundError:
        return None
    paths = (str(f.locate()) for f in files if f.name in ("mcmctop", "mcmctop.exe"))
    return next((path for path in paths if os.path.isfile(path)), None)


def program() -> str:
    name = os.environ.get("MCMCTOP_BINARY") or _installed() or "mcmctop"
    path = shutil.which(name)
    if path is None:
        raise Error(f"cannot find the program {name}; MCMCTOP_BINARY can give its path")
    return path


def flags(options: Mapping[str, object]) -> list[str]:
    """`until_ess=400` is `--until-ess=400`, True is a bare flag, and a list repeats one."""
    words = []
    for name, given in options.items():
        flag = "--" + name.replace("_", "-")
        value = given.tolist() if isinstance(given, np.ndarray | np.generic) else given
        if value is True:
            words.append(flag)
        elif isinstance(value, list | tuple | range):
            words += [f"{flag}={item}" for item in value]
        elif value is not None and value is not False:
            words.append(f"{flag}={value}")
    return words


def failure(status: int, said: str) -> Error:
    """The error in what the program wrote to standard error, without the notices before it."""
    _, found, message = ("\n" + said).partition("\nerror: ")
    if found:
        return Error(message.partition("\nUsage: ")[0].strip())
    return Error(f"mcmctop ended with status {status}\n{said}".strip())


def output(arguments: Sequence[str]) -> tuple[str, str]:
    """Standard output and standard error of a command that must succeed."""
    done = subprocess.run(
        [program(), *arguments],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if done.returncode != 0:
        raise failure(done.returncode, done.stderr)
    return done.stdout, done.stderr
