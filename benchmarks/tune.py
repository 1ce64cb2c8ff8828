"""Tune the default preset's numbers for position error on the drives with ground truth.

    python -m benchmarks.tune [--write] [--methods stf,tvbf,ekf,stvbf] [--afresh]

STF is tuned with the settings that all methods share, and each other method's own noise after it.
The search is CMA-ES, seeded, from the preset or `--afresh` from the round numbers below. Every
second generation sees thinned copies of the drives, so that the result does not lean on
particular satellites, and every one sees new cold starts of the phones.
"""

import argparse
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import cma
import numpy as np

from benchmarks.drives import DATA, Drive, load_drives
from gnss_stf.config import METHODS, flatten, load_config
from gnss_stf.config.reading import PRESETS
from gnss_stf.errors import DataError


class Range(NamedTuple):
    """A round start, one step of the search, and the limits. Above 0, steps are logarithmic."""

    start: float
    step: float
    low: float
    high: float


SHARED = {
    "motion.vehicle.horizontal_q": Range(1.0, 0.2, 0.6, 2.0),
    "persistence.time_s": Range(80.0, 0.4, 5.0, 300.0),
    "persistence.distance_m": Range(8.0, 0.4, 2.0, 200.0),
    "persistence.velocity_s": Range(2.0, 0.5, 0.5, 30.0),
    "persistence.exponent": Range(0.5, 0.3, 0.1, 1.0),
    "persistence.fading": Range(6.0, 0.4, 1.0, 30.0),
    "white.first_m": Range(1.5, 0.3, 0.5, 4.0),
    "adaptation.urban_fraction": Range(0.5, 0.3, 0.1, 1.0),
    "adaptation.symmetry": Range(1.0, 0.5, 0.3, 4.0),
    "doppler.slope": Range(1.5, 0.15, 0.5, 3.0),
    "doppler.roughness_db": Range(2.0, 0.8, 0.0, 10.0),
    "doppler.reflected_odds": Range(0.1, 0.6, 0.01, 1.0),
    "doppler.reflected_slope": Range(1.5, 0.5, 0.0, 4.0),
    "doppler.reflected_sigmas": Range(2.0, 0.3, 1.0, 20.0),
    "doppler.reflected_speed": Range(1.0, 0.4, 0.1, 2.0),
    "doppler.exponent": Range(1.0, 0.25, 0.2, 2.0),
    "doppler.correlation": Range(0.3, 0.2, 0.0, 1.0),
    "white.slope": Range(0.7, 0.2, 0.0, 1.5),
    "white.renewal": Range(0.6, 0.25, 0.0, 0.9),
    "symptoms.code_low_db": Range(5.0, 3.0, 0.0, 20.0),
    "symptoms.code_jitter_db": Range(1.0, 0.7, -5.0, 5.0),
    "symptoms.code_coasting_db": Range(30.0, 15.0, 0.0, 100.0),
    "symptoms.code_misfit_db": Range(2.0, 0.8, 0.0, 10.0),
    "symptoms.doppler_fade": Range(0.5, 0.25, 0.0, 2.0),
    "symptoms.doppler_low_db": Range(5.0, 3.0, 0.0, 20.0),
    "symptoms.doppler_jitter_db": Range(0.0, 0.5, -5.0, 5.0),
    "symptoms.doppler_coasting_db": Range(15.0, 10.0, 0.0, 100.0),
}
OWN = {
    "sigma_m": Range(1.0, 0.3, 0.2, 10.0),
    "sigma_slope": Range(0.7, 0.25, 0.1, 3.0),
    "delta_m": Range(1.0, 0.4, 0.05, 10.0),
    "delta_slope": Range(2.0, 0.12, 0.5, 5.0),
    "nu": Range(2.0, 0.3, 1.0, 10.0),
    "centring": Range(0.6, 0.2, 0.3, 1.0),
}
POPULATION, GENERATIONS_A_KEY = 12, 1.5
LONGEST_S, COLD_STARTS = 1200.0, 24
LEAST_COVERAGE = 0.94  # the smoother, which is not run here, covers a little less
WEIGHTS = {"urban": 1.0, "phone": 0.6, "city": 0.6, "open": 0.2}


def tune(
    drives: Sequence[Drive], method: str, afresh: bool = False, effort: float = 1.0
) -> dict[str, float]:
    """Tune a method's noise, and with STF's the shared settings."""
    known, drives = flatten(load_config()), [drive for drive in drives if drive.kind in WEIGHTS]
    ranges = {f"{method}.{key}": span for key, span in OWN.items() if f"{method}.{key}" in known}
    ranges |= SHARED if method == "stf" else {}
    start, step, low, high = np.array(list(ranges.values())).T
    start = start if afresh else np.array([known[key] for key in ranges])

    def settings(point: np.ndarray) -> dict[str, float]:
        values = np.where(low > 0, start * np.exp(step * point), start + step * point)
        rounded = (float(f"{value:.3g}") for value in np.clip(values, low, high))
        return dict(zip(ranges, rounded, strict=True))

    options = {"seed": 1, "popsize": POPULATION, "CMA_diagonal": True, "verbose": -9}
    search = cma.CMAEvolutionStrategy(np.zeros(len(ranges)), 0.7 if afresh else 0.5, options)
    centres, phones = [], [drive for drive in drives if drive.kind == "phone"]
    for generation in range(round(effort * GENERATIONS_A_KEY * len(ranges))):
        seen = [
            drive.thinned(100 * generation + number) if generation % 2 else drive
            for number, drive in enumerate(drives)
        ]
        random = np.random.default_rng(generation)
        cold = [
            phone.started(int(random.integers(len(phone.measurements) - 90)), 25.0 * (number % 2))
            for phone in phones
            for number in range(COLD_STARTS // len(phones))
        ]
        points = search.ask()
        losses = [_loss(seen, cold, settings(x), method) for x in points]
        # A slight pull to the start settles what the drives leave open.
        search.tell(points, [y + 0.001 * x @ x for x, y in zip(points, losses, strict=True)])
        centres.append(search.mean.copy())
    return settings(np.mean(centres[-len(centres) // 4 :], axis=0))


def _loss(
    drives: Sequence[Drive], cold: Sequence[Drive], settings: dict[str, float], method: str
) -> float:
    """Weigh the horizontal error most, then the height and the truth of the ellipse."""
    config, losses = load_config("default", settings), []
    for drive in drives:
        found = drive.figures(config, method)
        loss = np.log(found.horizontal_m) + 0.3 * np.log(found.vertical_m) + 0.2 * found.surprise
        losses.append(loss + 10 * max(LEAST_COVERAGE - found.coverage, 0.0) ** 2)
    total = np.average(losses, weights=[WEIGHTS[drive.kind] for drive in drives])
    for drive in cold:
        with suppress(DataError):  # too few strong signals for any position
            found = drive.figures(config, method)
            total += 0.1 * (0.5 * found.surprise + np.log1p(found.wild)) / len(cold)
    return float(total)


def write_preset(settings: dict[str, float]) -> None:
    """Replace those of the values that configs/default.toml marks as tuned."""
    path, section, lines = PRESETS / "default.toml", "", []
    for line in path.read_text("utf-8").splitlines():
        if header := re.fullmatch(r"\[(.+)\]", line):
            section = header[1]
        elif (
            key := re.fullmatch(r"(\w+) = .*# tuned", line)
        ) and f"{section}.{key[1]}" in settings:
            line = f"{key[1]} = {settings[f'{section}.{key[1]}']}  # tuned"
        lines.append(line)
    path.write_text("\n".join(lines) + "\n", "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=DATA, help="holds the folders of drives")
    parser.add_argument("--methods", default=",".join(METHODS))
    parser.add_argument("--afresh", action="store_true", help="start from round numbers")
    parser.add_argument("--write", action="store_true", help="into configs/default.toml")
    arguments = parser.parse_args()
    drives = load_drives(arguments.data, load_config(), LONGEST_S)
    for method in arguments.methods.split(","):
        settings = tune(drives, method, arguments.afresh)
        print(method, settings, flush=True)
        if arguments.write:
            write_preset(settings)


if __name__ == "__main__":
    main()
