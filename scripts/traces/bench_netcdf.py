"""Times `mcmctop summary` against ArviZ 1 on NetCDF. Run it through peers.py.

The files hold 4 chains of 1,000 draws by 2,000 parameters, with autocorrelations from
0 to 0.95: plain, as ArviZ 1 writes them, and compressed, as ArviZ 0 does. A third, with
2 GB of draws in compressed chunks, is for mcmctop alone. Exits with 1 unless mcmctop takes a tenth
of ArviZ's CPU time, and under 300 MB.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import peers

REPEATS = 3
# Draws, parameters, and whether it is compressed.
FILES = {
    "plain": (1000, 2000, False),
    "compressed": (1000, 2000, True),
    "large": (10_000, 6500, True),
}
ARVIZ = "import sys, arviz; print(arviz.summary(arviz.from_netcdf(sys.argv[1])))"


def write(path: str, draws: int, parameters: int, is_compressed: bool) -> None:
    import arviz
    import numpy

    values = numpy.random.default_rng(1).standard_normal((4, draws, parameters))
    memory = numpy.linspace(0, 0.95, parameters)
    for draw in range(1, draws):
        values[:, draw] *= numpy.sqrt(1 - memory**2)
        values[:, draw] += memory * values[:, draw - 1]
    packing = {"x": {"zlib": True, "complevel": 1}} if is_compressed else {}
    data = arviz.from_dict({"posterior": {"x": values}})
    data.to_netcdf(path, encoding={"/posterior": packing})


def main() -> None:
    if sys.argv[1:]:
        return write(sys.argv[1], *FILES[sys.argv[2]])
    programs: dict[str, list[str | Path]] = {
        "mcmctop": [peers.mcmctop(), "summary"],
        "ArviZ": [sys.executable, "-W", "ignore", "-c", ARVIZ],
    }
    passed = True
    print(
        "| file | MB | program | wall s | CPU s | peak MB |\n|---|--:|---|--:|--:|--:|"
    )
    for name in FILES:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"{name}.nc")
            # In a process of its own, or its memory would count as the programs'.
            subprocess.run([sys.executable, __file__, path, name], check=True)
            is_race, best = name != "large", {}
            for program in programs if is_race else ["mcmctop"]:
                command = [*programs[program], path]
                runs = [
                    peers.measure(command) for _ in range(REPEATS if is_race else 1)
                ]
                wall, cpu, memory = best[program] = min(runs, key=lambda run: run[1])
                print(f"| {name} | {path.stat().st_size / 1e6:.0f} | {program}", end="")
                print(f" | {wall:.2f} | {cpu:.2f} | {memory:.0f} |", flush=True)
        passed &= best["mcmctop"][2] < 300
        passed &= not is_race or best["ArviZ"][1] >= 10 * best["mcmctop"][1]
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
