"""Print the tables of docs/accuracy.md.

    python -m benchmarks.accuracy [--leave-one-out]

The option tunes again without each city in turn, which takes some minutes a city.
"""

import argparse
import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import hatanaka
import numpy as np

from benchmarks.drives import DATA, Drive, Figures, geometric_mean, load_drives
from gnss_stf import pipeline
from gnss_stf.config import METHODS, Config, estimator_name, load_config

WITHOUT = {
    "C/N0 (elevation in its place)": {"signals.strength": "elevation"},
    "Doppler and carrier phase": {"signals.doppler": False, "signals.carrier_phase": False},
    "Doppler": {"signals.doppler": False},
    "Carrier phase": {"signals.carrier_phase": False},
    "Doppler's misfit as a sign of reflection": {"doppler.roughness_db": 0.0},
    "The further bands": {"signals.bands": "primary"},
    "Shares for lasting errors": {"persistence.time_s": 0.0},
    "Lasting velocity errors": {"persistence.velocity_s": 0.0},
    "The floor and the inflation": {"persistence.floor_m": 0.0, "persistence.inflation": 1.0},
    "GLONASS's extra noise": {"persistence.glonass_m": 0.0},
    "The vehicle's motion": {"motion.kind": "unconstrained"},
    "Learning the Doppler and phase noise": {"adaptation.rates_s": 0.0},
    "Turning δ down under open sky": {"adaptation.reflections_s": 0.0},
    "Following the code's clock": {"clock.follow_code": False, "clock.s_b": 70.0},
    "The guarded start": {"robustness.guarded_start": False},
    "Recovery": {"robustness.recovery": False},
}
STATIONS = ("arlm_v211", "esbc_v305", "gsi0759_v210", "gsi3034_v304_qzss", "kms3_v400", "opec_v304")
SUMMARY = ("Horizontal", "Vertical", "In ellipse", "Worst drive")


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|---{'|--:' * (len(header) - 1)}|")
    for row in rows:
        cells = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def summary(drives: Sequence[Drive], found: Sequence[Figures]) -> list[float]:
    """Return the urban geometric means and mean coverage, and the least coverage of any drive."""
    urban = [figures for drive, figures in zip(drives, found, strict=True) if drive.is_urban]
    return [
        geometric_mean(figures.horizontal_m for figures in urban),
        geometric_mean(figures.vertical_m for figures in urban),
        float(np.mean([figures.coverage for figures in urban])),
        min(figures.coverage for figures in found),
    ]


def both(drives: Sequence[Drive], config: Config, method: str = "stf") -> list[list[Figures]]:
    """Score the filter, and then the smoother, on every drive."""
    return [[drive.figures(config, method, smooth) for drive in drives] for smooth in (False, True)]


def by_drive(title: str, drives: Sequence[Drive], found: Sequence[Sequence[Figures]]) -> None:
    keys = ("rtklib_h_rmse", "peer_h_rmse", "peer_v_rmse")
    rows = [
        [drive.name, *(float(drive.about[key]) for key in keys)]
        + [x for f in pair for x in (f.horizontal_m, f.vertical_m, f.coverage, f.deviation_m)]
        for drive, *pair in zip(drives, *found, strict=True)
    ]
    urban = np.array([row[1:] for row, drive in zip(rows, drives, strict=True) if drive.is_urban])
    means = np.exp(np.log(urban).mean(axis=0))
    means[[5, 9]] = urban[:, [5, 9]].mean(axis=0)
    ours = [f"{name} {what}" for name in ("STF", "STS") for what in ("H", "V", "in", "sd")]
    table(title, ["Drive", "RTKLIB H", "Peer H", "Peer V", *ours], [*rows, ["**Urban**", *means]])
    for name, figures in zip(("STF", "STS"), found, strict=True):
        shares = [each.vertical_coverage for each in figures]
        print(f"{name} heights inside 95 %: mean {np.mean(shares):.2f}, worst {min(shares):.2f}")


def by_method(drives: Sequence[Drive], folder: Path) -> None:
    rows = []
    for preset in ("default", "paper"):
        config = load_config(preset, {"signals.systems": "GRECJ"})
        drives = drives if preset == "default" else load_drives(folder, config)
        for method in METHODS:
            for smooth, found in enumerate(both(drives, config, method)):
                name = estimator_name(method, bool(smooth)).upper()
                rows.append([f"{name}, {preset}", *summary(drives, found)])
    table("Methods", ["Estimator, preset", *SUMMARY], rows)


def by_ingredient(folder: Path) -> None:
    rows = []
    for name, settings in {"Nothing": {}, **WITHOUT}.items():
        config = load_config("default", settings)
        drives = load_drives(folder, config)
        filtered, smoothed = (summary(drives, found) for found in both(drives, config))
        rows.append([name, *filtered, smoothed[0]])
    table("Ingredients", ["Without", *SUMMARY, "Smoothed horizontal"], rows)


def by_station(folder: Path) -> None:
    """Compare 3D RMS errors from the header's position with RTKLIB's best run of many systems."""
    lines = [line for line in (folder / "RTKLIB.tsv").read_text().splitlines() if line[:1] != "#"]
    runs = [run for run in csv.DictReader(lines, delimiter="\t") if "," in run["systems"]]
    config, rows = load_config(), []
    for name in STATIONS:
        measurements = pipeline.load([folder / "pairs" / name], config)
        header = hatanaka.decompress(
            Path(measurements.provenance.observation_files[0]).read_bytes()
        )
        known_m = np.array(re.search(rb"(?m)^(.{42}) +APPROX POS", header)[1].split(), float)
        row = [name, min(float(r["rms 3D"]) for r in runs if r["pair"] == name and r["rms 3D"])]
        for smooth in (False, True):
            error_m = (
                pipeline.estimate(measurements, config, "stf", smooth).position_ecef_m - known_m
            )
            row.append(float(np.sqrt((error_m**2).sum(axis=1).mean())))
        rows.append(row)
    table("Stations", ["Station", "RTKLIB", "STF", "STS"], rows)


def leave_one_out(drives: Sequence[Drive], folder: Path) -> None:
    from benchmarks.tune import LONGEST_S, tune

    training, urban = load_drives(folder, load_config(), LONGEST_S), []
    found: list[list[Figures]] = [[], []]
    for city in dict.fromkeys(drive.city for drive in drives if drive.is_urban):
        settings = tune([drive for drive in training if drive.city != city], "stf", None)
        held_out = [drive for drive in drives if drive.city == city]
        urban += held_out
        for gathered, new in zip(
            found, both(held_out, load_config("default", settings)), strict=True
        ):
            gathered += new
    by_drive("Each city with numbers tuned without it", urban, found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=DATA, help="holds drives/ and rinex/")
    parser.add_argument("--leave-one-out", action="store_true")
    arguments = parser.parse_args()
    folder = arguments.data / "drives"
    drives = load_drives(folder, load_config())
    by_drive("Drives", drives, both(drives, load_config()))
    by_station(arguments.data / "rinex")
    by_method(drives, folder)
    by_ingredient(folder)
    if arguments.leave_one_out:
        leave_one_out(drives, folder)


if __name__ == "__main__":
    main()
