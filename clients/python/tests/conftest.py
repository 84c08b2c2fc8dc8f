import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]


@pytest.fixture(autouse=True)
def sandbox(tmp_path, monkeypatch):
    """Each test works in a folder whose name a shell would spoil, and keeps its runs there."""
    folder = tmp_path / "a b; $HOME 'é'"
    (folder / "tmp").mkdir(parents=True)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("TMPDIR", str(folder / "tmp"))
    monkeypatch.setattr("tempfile.tempdir", None)
    monkeypatch.setenv("MCMCTOP_STATE_DIR", str(folder / "state"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "clients/python"))
    return folder


@pytest.fixture
def start():
    """Starts a program, and ends it with the test."""
    started = []

    def start(*command, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, **{**pipes, **options}))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def python(start):
    return lambda code, **options: start(sys.executable, "-c", code, **options)


@pytest.fixture
def watch(start):
    return lambda *words: start(os.environ["MCMCTOP_BINARY"], "watch", "--json", *words)


def result_of(process):
    out, said = process.communicate(timeout=120)
    assert process.returncode == 0, said
    return json.loads(out)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def saved_draws(folder):
    """The draws in each chain of a run directory, or none until it can be read."""
    import mcmctop

    try:
        return [chain["draws"] for chain in mcmctop.summary(folder).json["chains"]]
    except mcmctop.Error:
        return []
