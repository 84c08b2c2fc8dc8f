"""Runs a model through the `jags` program."""

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path


def sample(
    model: str,
    data: str,
    monitors: Sequence[str],
    *,
    inits: str = "",
    chains: int = 1,
    warmup: int = 0,
    draws: int = 1,
) -> dict[str, list[list[float]]]:
    """Each monitored element's draws, by chain. `data` and `inits` are R dumps."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(model)
        (folder / "data.R").write_text(data)
        script = [
            "load mix",
            "load dic",
            'set factory "mix::TemperedMix" off, type(sampler)',
        ]
        # Only where it is needed, so that other models meet JAGS's usual samplers.
        if any(name in model for name in ["scaled.", "dordered."]):
            script.append("load glm")
        script += ['model in "model.bug"', *(['data in "data.R"'] if data else [])]
        script.append(f"compile, nchains({chains})")
        for chain in range(1, chains + 1):
            seed = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain}\n'
            (folder / f"inits{chain}.R").write_text(seed + inits)
            script.append(f'parameters in "inits{chain}.R", chain({chain})')
        script += ["initialize", *([f"update {warmup}"] if warmup else [])]
        script += [f"monitor {monitor}" for monitor in monitors]
        script += [f"update {draws}", "coda *", "exit", ""]
        (folder / "script").write_text("\n".join(script))
        done = subprocess.run(
            ["jags", "script"], cwd=folder, capture_output=True, text=True, check=False
        )
        if done.returncode != 0 or not (folder / "CODAindex.txt").exists():
            raise RuntimeError(f"jags failed: {done.stderr.strip()}")
        return read_coda(folder, chains)


def read_coda(folder: Path, chains: int) -> dict[str, list[list[float]]]:
    files = [
        (folder / f"CODAchain{chain + 1}.txt").read_text() for chain in range(chains)
    ]
    values = [
        [float(word.replace("NA", "nan")) for word in text.split()[1::2]]
        for text in files
    ]
    index = [
        line.split() for line in (folder / "CODAindex.txt").read_text().splitlines()
    ]
    return {
        name: [chain[int(first) - 1 : int(last)] for chain in values]
        for name, first, last in index
    }
