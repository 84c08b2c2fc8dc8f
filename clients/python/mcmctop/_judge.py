"""Asking the program whether a growing run has converged."""

import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from ._binary import Error, failure, program


class Judge:
    """A `mcmctop watch --until-ess`, which ends with status 0 once the run has converged."""

    def __init__(self, folder: Path, ess: int) -> None:
        self.converged = False
        self._arguments = ["watch", f"--until-ess={ess}", "--", str(folder)]
        self._watch: tuple[subprocess.Popen[bytes], IO[bytes]] | None = None
        self._has_ended = False
        self._cleanup = ExitStack()

    def poll(self) -> Exception | None:
        """Starts the watch or looks at it. Gives the reason, once, if it has failed."""
        if self._has_ended:
            return None
        try:
            process, said = self._watch = self._watch or self._start()
        except (OSError, Error) as error:
            self._has_ended = True
            return error
        status = process.poll()
        self._has_ended, self.converged = status is not None, status == 0
        if not status:
            return None
        said.seek(0)
        return failure(status, said.read().decode(errors="replace"))

    def _start(self) -> tuple[subprocess.Popen[bytes], IO[bytes]]:
        said = self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        process = subprocess.Popen(
            [program(), *self._arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=said,
            # A Ctrl-C is for the sampler, which may survive it.
            start_new_session=True,
        )
        self._cleanup.callback(process.wait)
        self._cleanup.callback(process.kill)
        return process, said

    def close(self) -> None:
        self._cleanup.close()
