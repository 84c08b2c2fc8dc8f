#!/usr/bin/env python3
"""Times `mcmctop summary` of 10,000 trees of 200 taxa, in two runs.

Exits with 1 unless every case takes under 2 CPU seconds. If `mb` is on the PATH, its
`sumt` is timed on the first case, and must give the same ASDSF.
"""

import json
import random
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import peers

TAXA, RUNS, TREES = 200, 2, 5000
# The tips that swap places in each tree, or None for a new tree; and each node's comment.
CASES: dict[str, tuple[int | None, str]] = {
    "as MrBayes writes them": (10, ""),
    "with BEAST's rate on each branch": (10, "[&rate=0.0012345678901234567]"),
    "all different, as from the prior": (None, ""),
}


def shape(rng: random.Random, comment: str) -> str:
    """A random unrooted tree, with {} for each tip."""

    def branch() -> str:
        return f"{comment}:{rng.expovariate(20):.6e}"

    nodes = ["{}" + branch() for _ in range(TAXA)]
    while len(nodes) > 3:
        pair = [nodes.pop(rng.randrange(len(nodes))) for _ in range(2)]
        nodes.append(f"({','.join(pair)}){branch()}")
    return f"({','.join(nodes)})"


def write_run(folder: Path, run: int, swaps: int | None, comment: str) -> None:
    rng, common = random.Random(run), shape(random.Random(0), comment)
    rows = "".join(f"{100 * row}\t{rng.gauss(-900, 1)}\n" for row in range(TREES))
    (folder / f"x.run{run}.p").write_text(f"[ID: 1]\nGen\tLnL\n{rows}")
    names = ",\n".join(f"{tip} taxon_{tip}" for tip in range(1, TAXA + 1))
    with (folder / f"x.run{run}.t").open("w") as out:
        out.write(f"#NEXUS\n[ID: 1]\nbegin trees;\ntranslate\n{names};\n")
        for row in range(TREES):
            tips = list(range(1, TAXA + 1))
            for at in rng.sample(range(TAXA - 1), swaps or 0):
                tips[at], tips[at + 1] = tips[at + 1], tips[at]
            if swaps is None:
                rng.shuffle(tips)
            tree = common if swaps else shape(rng, comment)
            out.write(f"tree gen.{100 * row} = [&U] {tree.format(*tips)};\n")
        out.write("end;\n")


def timed(command: Sequence[str | Path], folder: Path) -> tuple[float, str]:
    """CPU seconds, and the output."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.check_output(
        command, cwd=folder, stdin=subprocess.DEVNULL, text=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, output


def against_sumt(folder: Path, seconds: float, asdsf: float) -> str:
    # MrBayes wants data, although sumt does not use them.
    matrix = "".join(f"taxon_{tip} A\n" for tip in range(1, TAXA + 1))
    (folder / "sum.nex").write_text(
        f"#NEXUS\nbegin data; dimensions ntax={TAXA} nchar=1;\n"
        f"format datatype=dna; matrix\n{matrix}; end;\n"
        "begin mrbayes; set autoclose=yes nowarn=yes;\n"
        "sumt filename=x nruns=2 calctreeprobs=no; end;\n"
    )
    theirs, output = timed(["mb", "sum.nex"], folder)
    found = re.search(r"deviation of split frequencies = ([\d.]+)", output)
    if not found or abs(float(found[1]) - asdsf) > 5.1e-7:
        sys.exit(f"sumt's ASDSF is {found and found[1]}, and ours {asdsf}")
    return f"{theirs:.2f}, or {theirs / seconds:.0f} times as long"


def main() -> None:
    command: list[str | Path] = [peers.mcmctop(), "summary", ".", "--json"]
    slowest, has_peer = 0.0, shutil.which("mb") is not None
    print("| trees | MB | CPU s | sumt's CPU s |\n|---|--:|--:|--:|")
    for index, (name, (swaps, comment)) in enumerate(CASES.items()):
        with tempfile.TemporaryDirectory() as made:
            folder = Path(made)
            for run in range(1, RUNS + 1):
                write_run(folder, run, swaps, comment)
            size = sum(file.stat().st_size for file in folder.iterdir()) / 1e6
            seconds, output = min(timed(command, folder) for _ in range(3))
            trees = json.loads(output)["trees"]
            if trees["sets"][0]["trees"] != TREES * 3 // 4:
                sys.exit("not all the trees were read")
            peer = ""
            if index == 0 and has_peer:
                peer = against_sumt(folder, seconds, trees["asdsf"])
        print(f"| {name} | {size:.0f} | {seconds:.2f} | {peer} |", flush=True)
        slowest = max(slowest, seconds)
    sys.exit(0 if slowest < 2 else 1)


if __name__ == "__main__":
    main()
