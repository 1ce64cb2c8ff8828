"""Tune the default preset's numbers for position error on the drives with ground truth.

    python -m benchmarks.tune [--write]

STF is tuned first, with the settings that all methods share; then each other method's own noise.
The search is CMA-ES, seeded, from the round numbers below. Every second generation sees thinned
copies of the drives, so that the result does not lean on particular satellites.
"""

import argparse
import multiprocessing
import re
from collections.abc import Sequence
from pathlib import Path

import cma
import numpy as np

from benchmarks.drives import DATA, Drive, load_drives
from gnss_stf.config import METHODS, flatten, load_config
from gnss_stf.config.reading import PRESETS

# Start, the natural logarithm of one step, and limits.
Range = tuple[float, float, float, float]
SHARED: dict[str, Range] = {
    "motion.vehicle.horizontal_q": (0.8, 0.25, 0.6, 2.0),
    "persistence.time_s": (40.0, 0.5, 5.0, 200.0),
    "persistence.distance_m": (20.0, 0.5, 2.0, 200.0),
    "persistence.velocity_s": (3.0, 0.5, 0.5, 30.0),
    "persistence.floor_m": (1.2, 0.2, 1.0, 3.0),
    "persistence.inflation": (2.0, 0.3, 1.0, 5.0),
    "doppler.slope": (1.6, 0.15, 0.5, 3.0),
}
OWN: dict[str, Range] = {
    "sigma_m": (1.2, 0.35, 0.2, 10.0),
    "sigma_slope": (0.7, 0.3, 0.1, 3.0),
    "delta_m": (1.0, 0.45, 0.05, 10.0),
    "delta_slope": (2.0, 0.15, 0.5, 5.0),
    "nu": (2.0, 0.35, 1.0, 10.0),
    "centring": (0.55, 0.3, 0.45, 1.0),
}
POPULATION, GENERATIONS_A_KEY = 10, 4
LONGEST_S = 1200.0
LEAST_COVERAGE = 0.95  # the smoother, which is not run here, covers a little less

_drives: Sequence[Drive] = ()


def tune(drives: Sequence[Drive], method: str, given: dict[str, float] | None) -> dict[str, float]:
    """Tune a method's noise. The shared settings are `given`, or else are tuned with it."""
    known = flatten(load_config())
    ranges = {f"{method}.{key}": span for key, span in OWN.items() if f"{method}.{key}" in known}
    ranges |= SHARED if given is None else {}
    start, step, low, high = np.array(list(ranges.values())).T

    def settings(point: np.ndarray) -> dict[str, float]:
        values = np.clip(start * np.exp(step * point), low, high)
        return (given or {}) | {k: float(f"{v:.3g}") for k, v in zip(ranges, values, strict=True)}

    options = {"seed": 1, "popsize": POPULATION, "CMA_diagonal": True, "verbose": -9}
    search = cma.CMAEvolutionStrategy(np.zeros(len(ranges)), 0.8, options)
    drives[0].figures(load_config())  # compile once, before the workers start
    centres = []
    with multiprocessing.Pool(initializer=_receive, initargs=(drives,)) as pool:
        for generation in range(GENERATIONS_A_KEY * len(ranges)):
            points = search.ask()
            losses = pool.starmap(_loss, [(settings(x), method, generation) for x in points], 1)
            # A slight pull to the start settles what the drives leave open.
            search.tell(points, [y + 0.002 * x @ x for x, y in zip(points, losses, strict=True)])
            centres.append(search.mean.copy())
    return settings(np.mean(centres[-len(centres) // 4 :], axis=0))


def _receive(drives: Sequence[Drive]) -> None:
    global _drives
    _drives = drives


def _loss(settings: dict[str, float], method: str, generation: int) -> float:
    """Weigh the horizontal error most, then the height and the truth of the ellipse."""
    config, losses = load_config("default", settings), []
    for number, drive in enumerate(_drives):
        seen = drive.thinned(100 * generation + number) if generation % 2 else drive
        found = seen.figures(config, method)
        loss = np.log(found.horizontal_m) + 0.3 * np.log(found.vertical_m) + 0.25 * found.surprise
        losses.append(loss + 8 * max(LEAST_COVERAGE - found.coverage, 0.0) ** 2)
    return float(np.average(losses, weights=[1.0 if d.is_urban else 0.5 for d in _drives]))


def write_preset(settings: dict[str, float]) -> None:
    """Replace the values that configs/default.toml marks as tuned."""
    path, section, lines = PRESETS / "default.toml", "", []
    for line in path.read_text("utf-8").splitlines():
        if header := re.fullmatch(r"\[(.+)\]", line):
            section = header[1]
        elif key := re.fullmatch(r"(\w+) = .*# tuned", line):
            line = f"{key[1]} = {settings[f'{section}.{key[1]}']}  # tuned"
        lines.append(line)
    path.write_text("\n".join(lines) + "\n", "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--drives", type=Path, default=DATA / "drives")
    parser.add_argument("--write", action="store_true", help="into configs/default.toml")
    arguments = parser.parse_args()
    drives = load_drives(arguments.drives, load_config(), LONGEST_S)
    settings = None
    for method in METHODS:
        settings = tune(drives, method, settings)
        print(method, settings, flush=True)
    if arguments.write:
        write_preset(settings)


if __name__ == "__main__":
    main()
