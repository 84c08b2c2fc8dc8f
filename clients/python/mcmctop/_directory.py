"""Writing a run directory, in the format of docs/run-directories.md."""

import contextlib
import datetime
import itertools
import json
import os
import struct
import sys
import time
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ._binary import Error

if sys.platform != "win32":
    import fcntl
    import resource

Floats = NDArray[np.float64]

MANIFEST = "mcmctop.json"
HEADER = struct.Struct("<4sIII")
# Readers refuse a record of several rows that has more values than this.
MOST_VALUES = 1 << 20
# Other hosts may not see a lock, and take a log that is 10 s old for a dead chain.
TOUCH_SECONDS = 3


@dataclass(frozen=True)
class Plan:
    """What is known of a run before its first draw."""

    chains: int | None = None
    warmup: int | None = None
    draws: int | None = None
    source: str = "Python"
    ensemble: bool = False
    max_tree_depth: int | None = None


def _record(kind: bytes, payload: bytes) -> bytes:
    start = struct.pack("<4sII", kind, len(payload), zlib.crc32(payload))
    return start + struct.pack("<I", zlib.crc32(start)) + payload


def _lock(file: BinaryIO, shared: bool) -> None:
    """Raises BlockingIOError if a writer has the file."""
    if sys.platform == "win32":
        return
    try:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB if shared else fcntl.LOCK_EX)
    except BlockingIOError:
        raise
    except OSError:
        pass  # Some shared file systems have no locks.


def _most_open_logs() -> int:
    """The sampler keeps most of the file descriptors. Further logs are opened for each write."""
    if sys.platform == "win32":
        return 64
    return max(64, resource.getrlimit(resource.RLIMIT_NOFILE)[0] // 4)


def vacate(folder: Path) -> None:
    """Makes `folder`, and moves any run in it to a new folder within it."""
    folder.mkdir(parents=True, exist_ok=True)
    logs = sorted(folder.glob("chain-*.draws"))
    for path in logs:
        try:
            with path.open("rb") as file:
                _lock(file, shared=True)
        except BlockingIOError:
            raise Error("another process is writing a run there") from None
    others = (folder / name for name in ("mcmctop-inputs.json", MANIFEST))
    earlier = [*filter(Path.exists, others), *logs]
    if earlier:
        places = (folder / f"before-restart-{n}" for n in itertools.count(1))
        aside = next(place for place in places if not place.exists())
        aside.mkdir()
        for path in earlier:
            path.rename(aside / path.name)


class Log:
    """One chain's file, and the bytes that it has yet to take."""

    def __init__(self, folder: Path, number: int, plan: Plan) -> None:
        self.path = folder / f"chain-{number}.draws"
        head = json.dumps({"id": number, "seed": 0}).encode()
        self.unwritten = bytearray(_record(b"HEAD", head))
        self.finished = False
        self._plan = plan
        self._rows = self._warmup = 0
        self._stays_open = number <= _most_open_logs()
        self._file: BinaryIO | None = None
        self._touched = 0.0

    def append(self, rows: Floats, warmup: bool) -> None:
        if warmup:
            self._warmup = self._rows + len(rows)
            # Before the rows, or a reader could take them for draws.
            self.tell()
        step = max(1, MOST_VALUES // rows.shape[1])
        for start in range(0, len(rows), step):
            columns = np.ascontiguousarray(rows[start : start + step].T, "<f8")
            width, count = columns.shape
            body = np.ones((width, 1 + 8 * count), np.uint8)
            body[:, 1:] = columns.view(np.uint8)
            sizes = struct.pack("<QQQ", self._rows, count, width)
            self.unwritten += _record(b"DRAW", sizes + body.tobytes())
            self._rows += count

    def tell(self) -> None:
        """Appends the chain's state."""
        warmup, draws = self._warmup, self._plan.draws
        if self._rows <= warmup:
            warmup = max(warmup, self._plan.warmup or 0)
        activity = "Tuning" if self._rows < warmup else "Running"
        status = {
            "activity": "Finished" if self.finished else activity,
            "planned_rows": None if draws is None else warmup + draws,
        }
        state = {"rows": self._rows, "warmup": warmup, "status": status}
        self.unwritten += _record(b"STAT", json.dumps(state).encode())

    def write(self) -> None:
        """A write that fails part of the way is carried on by the next.

        System calls are few, because after each a busy sampler keeps the interpreter for 5 ms.
        """
        if self.unwritten:
            if self._file is None:
                self._file = self.path.open("ab", buffering=0)
                if self._stays_open:
                    _lock(self._file, shared=False)
            while self.unwritten:
                del self.unwritten[: self._file.write(self.unwritten)]
            if not self._stays_open:
                self.release()
        elif time.monotonic() - self._touched > TOUCH_SECONDS:
            os.utime(self.path)
        else:
            return
        self._touched = time.monotonic()

    def release(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            file.close()


class Directory:
    """A run in a vacant folder. Only `write` touches the disk."""

    def __init__(
        self, folder: Path, plan: Plan, parameters: list[str], stats: list[str]
    ) -> None:
        self.logs: list[Log] = []
        self._folder, self._plan = folder, plan
        self._listed = 0
        # To the microsecond, since a watch tells one run from the next by it.
        now = datetime.datetime.now(datetime.timezone.utc)
        self._created = now.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        self._info = {
            "title": folder.name,
            "source": plan.source,
            "parameters": parameters,
            "stats": stats,
            "ensemble": plan.ensemble,
            "max_tree_depth": plan.max_tree_depth,
        }
        self.log((plan.chains or 1) - 1)

    def log(self, chain: int) -> Log:
        while len(self.logs) <= chain:
            self.logs.append(Log(self._folder, len(self.logs) + 1, self._plan))
            self.logs[-1].tell()
        return self.logs[chain]

    def write(self) -> None:
        if self._listed < len(self.logs):
            self._write_manifest()
        for log in self.logs:
            log.write()

    def _write_manifest(self) -> None:
        chain = {"label": "", "first_iteration": 1, "thin": 1}
        manifest = {
            "format": "mcmctop-run",
            "version": 1,
            "created": self._created,
            "chains": [{"id": n + 1, **chain} for n in range(len(self.logs))],
            "info": self._info,
        }
        draft = self._folder / f".{MANIFEST}"
        draft.write_text(json.dumps(manifest), encoding="utf-8")
        draft.replace(self._folder / MANIFEST)
        self._listed = len(self.logs)

    def release(self) -> None:
        for log in self.logs:
            log.release()


def last_state(log: Path) -> Mapping[str, Any]:
    """The last state near the end of a log, or an empty one."""
    with contextlib.suppress(OSError), log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - (1 << 20)))
        tail = file.read()
        start = len(tail) - HEADER.size + len(b"STAT")
        while (start := tail.rfind(b"STAT", 0, max(start, 0))) >= 0:
            _, length, checksum, _ = HEADER.unpack_from(tail, start)
            payload = tail[start + HEADER.size :][:length]
            if length and zlib.crc32(payload) == checksum:
                return dict(json.loads(payload))
    return {}
