import signal
import threading
from pathlib import Path

import mcmctop
import numpy as np
import pytest
from conftest import result_of, saved_draws, wait_for
from numpy.testing import assert_array_equal


def noise(*shape):
    return np.random.default_rng(1).normal(size=shape)


def test_draws_warm_up_and_statistics_come_back_exactly():
    cube, scalar = noise(2, 30, 2, 3, 4), noise(2, 30) * 1e-300
    cube[1, 20, 0, 1, 2] = np.nan
    with mcmctop.Feed("my runs/fit") as feed:
        for row in range(30):
            for chain in (1, 0):
                values = {
                    "tau.y": scalar[chain, row],
                    "cube": np.asfortranarray(cube[chain, row]),
                    "σ": np.float32(row / 3),
                    "k": [row],
                }
                stats = {"diverging": np.bool_(row == 15), "logp": -row, "own": 0.5}
                feed.add(values, chain=chain, warmup=row < 10, stats=stats)
    fit = mcmctop.load("my runs/fit", save_warmup=True)
    assert_array_equal(fit["cube"], cube[:, 10:], strict=True)
    assert_array_equal(fit.warmup["cube"], cube[:, :10])
    assert_array_equal(fit["tau.y"], scalar[:, 10:])
    assert_array_equal(fit["σ"][0], (np.arange(10, 30) / 3).astype(np.float32))
    assert_array_equal(fit["k"][1], np.arange(10, 30)[:, None])
    assert_array_equal(fit.stats["lp"][0], -np.arange(10, 30))
    assert fit.stats["diverging"].dtype == bool and fit.stats["own"][0, 0] == 0.5
    assert any("2 of 40 draws" in finding for finding in fit.findings)
    assert fit.summary["cube[2,3,1]"]["mean"] == pytest.approx(
        cube[:, 10:, 1, 2, 0].mean()
    )


def test_a_sampler_may_reuse_its_array():
    position = np.zeros((1, 2))
    with mcmctop.Feed("fit") as feed:
        for _ in range(3):
            position += 1
            feed.add({"x": position[0]})
            feed.extend({"x": position})
    assert mcmctop.load("fit")["x"][0, :, 0].tolist() == [1, 1, 2, 2, 3, 3]


def test_more_draws_than_a_record_holds():
    draws = noise(1100, 1000)
    with mcmctop.Feed("fit") as feed:
        feed.extend({"x": draws})
    assert_array_equal(
        mcmctop.load("fit", include="x[1000]")["x[1000]"][0], draws[:, -1]
    )


def test_threads_may_share_a_feed():
    def sample(chain):
        for draw in range(2000):
            feed.add({"x": draw + chain / 10}, chain)

    with mcmctop.Feed("fit") as feed:
        threads = [threading.Thread(target=sample, args=(c,)) for c in range(4)]
        for action in (threading.Thread.start, threading.Thread.join):
            list(map(action, threads))
    expected = np.arange(2000) + np.arange(4)[:, None] / 10
    assert_array_equal(mcmctop.load("fit")["x"], expected)


def test_a_watch_that_starts_first_sees_chains_that_start_late(watch):
    watching = watch("fit")
    assert "waiting" in watching.stderr.readline()
    with mcmctop.Feed("fit") as feed:
        feed.extend({"x": noise(50)})
        assert "50 draws a chain" in watching.stderr.readline()
        feed.extend({"x": noise(60)}, chain=1)
    assert [chain["draws"] for chain in result_of(watching)["chains"]] == [50, 60]


def test_one_chain_of_four_is_not_converged():
    for chains, converged in [(1, True), (4, False)]:
        with mcmctop.Feed("fit", chains=chains) as feed:
            feed.extend({"x": noise(2000)})
        assert mcmctop.summary("fit").converged == converged


def test_an_earlier_run_is_kept_and_other_files_stay():
    mcmctop.Feed("fit").add({"old": 1.0}, chain=2)
    Path("fit/notes.txt").write_text("mine")
    with mcmctop.Feed("fit") as feed:
        feed.add({"new": 2.0})
    assert saved_draws("fit") == [1] and Path("fit/notes.txt").exists()
    assert mcmctop.load("fit/before-restart-1")["old"].tolist() == [[1.0]]


def test_a_killed_run_keeps_its_draws_and_a_live_one_keeps_its_folder(python, caplog):
    sampler = python(
        "import mcmctop, time\n"
        "feed = mcmctop.Feed('fit')\n"
        "for draw in range(100): feed.add({'x': draw})\n"
        "time.sleep(600)"
    )
    wait_for(lambda: saved_draws("fit") == [100])
    with mcmctop.Feed("fit") as second:
        second.add({"y": 1.0})
    assert "another process" in caplog.text and second.error
    sampler.send_signal(signal.SIGKILL)
    sampler.wait()
    assert mcmctop.load("fit")["x"].tolist() == [list(range(100))]


def test_a_feed_that_is_never_closed_is_written_at_exit(python):
    assert python("import mcmctop; mcmctop.Feed('fit').add({'x': 1})").wait() == 0
    assert saved_draws("fit") == [1]


@pytest.mark.parametrize("clears", [True, False])
def test_a_full_disk_ends_nothing_and_loses_nothing_if_it_clears(python, clears):
    sampler = python(f"""
import resource, time, warnings, mcmctop
warnings.simplefilter("error")
_, most = resource.getrlimit(resource.RLIMIT_FSIZE)
feed = mcmctop.Feed("fit")
resource.setrlimit(resource.RLIMIT_FSIZE, (4001, most))
for draw in range(5000):
    feed.add({{"x": draw}})
while not feed.error:
    time.sleep(0.01)
feed.add({{"x": 5000}})
if {clears}:
    resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
feed.close()
print(feed.error is None)
""")
    out, said = sampler.communicate(timeout=120)
    assert (sampler.returncode, out) == (0, f"{clears}\n") and "too large" in said
    kept = mcmctop.load("fit")["x"][0].tolist()
    assert kept == list(range(len(kept))) and (len(kept) == 5001) == clears


def test_a_folder_that_cannot_be_made_ends_nothing(caplog):
    Path("file").touch()
    with mcmctop.Feed("file/fit", until_ess=100) as feed:
        feed.add({"x": 1.0})
    assert isinstance(feed.error, OSError) and "file/fit" in caplog.text


def test_a_disk_that_hangs_does_not_hold_the_sampler(monkeypatch):
    is_writing, may_write = threading.Event(), threading.Event()
    write = mcmctop._directory.Directory.write

    def slow_write(directory):
        is_writing.set()
        assert may_write.wait(120)
        write(directory)

    monkeypatch.setattr("mcmctop._directory.Directory.write", slow_write)
    with mcmctop.Feed("fit") as feed:
        feed.add({"x": 0.0})
        assert is_writing.wait(120)
        for draw in range(1000):
            feed.add({"x": draw})
        may_write.set()
    assert saved_draws("fit") == [1001]


def test_a_forked_process_is_told_that_it_cannot_add(python):
    sampler = python("""
import os, sys, mcmctop
with mcmctop.Feed("fit") as feed:
    feed.add({"x": 1})
    if os.fork() == 0:
        feed.add({"x": 2})
        sys.exit()
    os.wait()
    feed.add({"x": 3})
""")
    assert "another process" in sampler.communicate(timeout=120)[1]
    assert mcmctop.load("fit")["x"].tolist() == [[1, 3]]


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ({"x": [1, 2, 3]}, {}, r"`x` has shape \(3,\), and should have \(2,\)"),
        ({"x": [1, 2], "y": 1}, {}, "but the first had"),
        ({"x": ["a", "b"]}, {}, "`x` is not an array of real numbers"),
        ({"x": [1j, 2]}, {}, "`x` is not an array of real numbers"),
        ({"x": [1, 2]}, {"chain": 2}, "no chain 2"),
        ({"x": [1, 2]}, {"chain": -1}, "no chain -1"),
        ({"x": [1, 2]}, {"warmup": True}, "warm-up after its first draw"),
        ({"x": [1, 2]}, {"stats": {"lp": [1, 2]}}, "`lp` has shape"),
    ],
)
def test_a_draw_that_does_not_fit_is_refused_and_spoils_nothing(
    values, options, message
):
    with mcmctop.Feed("fit", chains=2) as feed:
        feed.add({"x": [1, 2]}, stats={"lp": 0})
        with pytest.raises(mcmctop.Error, match=message):
            feed.add(values, **options)
        feed.add({"x": [3, 4]})
    assert mcmctop.load("fit")["x"].tolist() == [[[1, 2], [3, 4]]]


def test_resume_says_why_it_cannot_continue_a_feed():
    with mcmctop.Feed("fit") as feed:
        feed.add({"x": 1.0})
    with pytest.raises(mcmctop.Error, match="another sampler's draws"):
        mcmctop._binary.output(["resume", "fit"])


def test_walkers_are_judged_as_an_ensemble_and_may_outnumber_file_descriptors(python):
    sampler = python("""
import resource, mcmctop, numpy
resource.setrlimit(resource.RLIMIT_NOFILE, (128, 128))
with mcmctop.Feed("fit", chains=200, ensemble=True) as feed:
    for walker, steps in enumerate(numpy.random.default_rng(1).normal(size=(200, 30))):
        feed.extend({"x": steps}, walker)
""")
    assert sampler.communicate(timeout=120)[1] == ""
    assert saved_draws("fit") == [30] * 200
    assert "autocorrelation times" in mcmctop.summary("fit").verdict


def test_until_ess_waits_for_that_ess():
    rng = np.random.default_rng(1)

    def more():
        for chain in range(2):
            feed.extend({"x": rng.normal(size=10)}, chain)
        return feed.converged

    with mcmctop.Feed("fit", chains=2, until_ess=5000) as feed:
        wait_for(more)
    assert sum(saved_draws("fit")) > 4000


def test_a_judge_that_fails_stops_nothing(monkeypatch, caplog):
    monkeypatch.setenv("MCMCTOP_BINARY", "false")
    with mcmctop.Feed("fit", until_ess=10) as feed:
        feed.extend({"x": noise(2000)})
        wait_for(lambda: "cannot be judged" in caplog.text)
    assert not feed.converged and feed.error is None
