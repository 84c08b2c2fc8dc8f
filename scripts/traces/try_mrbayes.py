#!/usr/bin/env python3
"""Follows a real MrBayes (`mb` on the PATH) as it runs, on simulated sequences.

The figures must be MrBayes's own, and its files those of a run that nobody watched.
"""

import random
import subprocess
import tempfile
from pathlib import Path

import peers
from live import check, listed, result, watch

TAXA, SITES, EVERY, ESS = 8, 80, 100, 400
# Each model's samples are a multiple of 60, the points in the history of the ASDSF.
# The clock's are too few for the ESS that is asked of it.
MODELS = {"unrooted": ("", 3000), "clock": ("prset brlenspr=clock:uniform;", 600)}


def nexus(model: str, samples: int) -> str:
    rng = random.Random(1)

    def child(parent: str) -> str:
        return "".join(rng.choice("ACGT") if rng.random() < 0.06 else s for s in parent)

    tips = ["".join(rng.choices("ACGT", k=SITES))]
    while len(tips) < TAXA:
        parent = tips.pop(0)
        tips += [child(parent), child(parent)]
    matrix = "\n".join(f"t{index} {tip}" for index, tip in enumerate(tips))
    return f"""#NEXUS
begin data; dimensions ntax={TAXA} nchar={SITES}; format datatype=dna; matrix
{matrix}
; end;
begin mrbayes;
set autoclose=yes nowarn=yes seed=1 swapseed=1;
prset statefreqpr=fixed(equal); {model}
mcmc ngen={EVERY * (samples - 1)} samplefreq={EVERY} diagnfreq={EVERY} nruns=2 nchains=2;
sump;
end;
"""


def start(folder: Path, text: str) -> subprocess.Popen[bytes]:
    folder.mkdir()
    (folder / "x.nex").write_text(text)
    quiet = subprocess.DEVNULL
    return subprocess.Popen(["mb", "x.nex"], cwd=folder, stdin=quiet, stdout=quiet)


def rows(path: Path) -> list[list[str]]:
    """Without the comments, which hold an ID from the clock."""
    lines = path.read_text().splitlines()
    return [line.split("\t") for line in lines if not line.startswith("[")]


def trial(binary: Path, folder: Path, text: str, is_short: bool) -> None:
    watched, alone = folder / "watched", folder / "alone"
    sampler = start(watched, text)
    follower = watch(binary, watched, "--stall-after=5s")
    goal = [f"--until-ess={10 * ESS if is_short else ESS}", "--max-asdsf=0.02"]
    stopper = watch(binary, watched, *goal, "--stall-after=5s")
    line = listed(binary, sampler)
    check((line["sampler"], line["state"]) == ("MrBayes", "running"), "it is listed")
    early = result(stopper)
    if is_short:
        check(stopper.returncode == 3, "--until-ess fails a run that is too short")
    else:
        passes = early["trees"]["ess"] >= ESS and early["trees"]["asdsf"] < 0.02
        check(
            stopper.returncode == 0 and passes and sampler.poll() is None,
            f"--until-ess ends while it runs, at {early['basis']['draws']} draws a run",
        )
    check(sampler.wait() == 0 and start(alone, text).wait() == 0, "it finishes")
    names = [f"x.nex.run{run}.{end}" for run in (1, 2) for end in "pt"]
    same = all(rows(watched / name) == rows(alone / name) for name in names)
    check(same, "its files are those of a run that nobody watched")

    ours = result(follower)
    theirs = {float(row[0]): row[-1] for row in rows(watched / "x.nex.mcmc")[1:]}
    history = ours["trees"]["sets"][0]["asdsf_history"]
    history.append([max(theirs), ours["trees"]["asdsf"]])
    gap = max(abs(asdsf - float(theirs[at])) for at, asdsf in history)
    # MrBayes prints six decimals.
    check(gap <= 5.1e-7, f"the ASDSF is its own at {len(history)} points ({gap:.1e})")
    means = {row["name"]: row["mean"] for row in ours["summary"]}
    sump = rows(watched / "x.nex.pstat")[1:]
    gap = max(abs(means[row[0]] / float(row[1]) - 1) for row in sump)
    check(gap < 1e-5, f"the means are those of sump ({gap:.1e})")


def main() -> None:
    binary = peers.mcmctop()
    for name, (model, samples) in MODELS.items():
        print(f"{name} trees")
        with tempfile.TemporaryDirectory() as folder:
            trial(binary, Path(folder), nexus(model, samples), name == "clock")


if __name__ == "__main__":
    main()
