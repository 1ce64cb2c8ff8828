"""Print the tables of docs/accuracy.md.

    python -m benchmarks.accuracy [drives starts reflections stations methods ingredients]
    python -m benchmarks.accuracy receivers

The last tunes again without each receiver in turn, which takes some minutes a receiver.
"""

import argparse
import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import hatanaka
import numpy as np

from benchmarks.drives import DATA, Drive, Figures, geometric_mean, load_drives
from benchmarks.reflections import judge_reflections
from gnss_stf import pipeline
from gnss_stf.config import METHODS, Config, estimator_name, flatten, load_config

WITHOUT = {
    "C/N0 (elevation in its place)": {"signals.strength": "elevation"},
    "Doppler and carrier phase": {"signals.doppler": False, "signals.carrier_phase": False},
    "Doppler": {"signals.doppler": False},
    "Carrier phase": {"signals.carrier_phase": False},
    "The further bands": {"signals.bands": "primary"},
    "The symptoms beside C/N0": {
        key: 0.0 for key in flatten(load_config()) if "symptoms" in key or "roughness" in key
    },
    "White noise, and with it jitter and coasting": {"adaptation.white_s": 0.0},
    "A reflection's Doppler error": {"doppler.reflected_odds": 0.0},
    "Learning the Doppler and phase noise": {"adaptation.rates_s": 0.0},
    "Learning the oscillator": {"adaptation.drift_s": 0.0},
    "Tempering lasting errors": {"persistence.time_s": 0.0},
    "Lasting velocity errors": {"persistence.velocity_s": 0.0},
    "The variance factors": {"persistence.caution": 0.0},
    "The combined prior (Klobuchar in its place)": {"ionosphere.model": "klobuchar"},
    "The ionosphere's states": {"ionosphere.uncertainty": 0.0},
    "The vehicle's motion": {"motion.kind": "unconstrained"},
    "Following the code's clock": {"clock.follow_code": False, "clock.s_b": 70.0},
}
# The headers' positions, but for gsi3034, whose header is 4 m from its surveyed antenna.
STATIONS = ("arlm_v211", "esbc_v305", "gsi0759_v210", "gsi3034_v304_qzss", "kms3_v400", "opec_v304")
SURVEYED_ECEF_M = {"gsi3034_v304_qzss": (-3959400.631, 3385704.533, 3667523.111)}
RECEIVERS = {
    "UNISOC": "beijing",
    "Pixel": "pixel",
    "Note 8": "note8",
    "u-blox": "m8t|f9p|ublox|2019",
}
SUMMARY = ("Urban H", "Urban V", "Phones H", "Least in")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|---{'|--:' * (len(header) - 1)}|")
    for row in rows:
        cells = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def in_cities(data: Path, config: Config) -> list[Drive]:
    return [drive for drive in load_drives(data, config) if drive.kind in ("urban", "phone")]


def summary(drives: Sequence[Drive], found: Sequence[Figures]) -> list[float]:
    """Return the geometric means by kind, and the least coverage of any drive."""
    urban, phones = (
        [figures for drive, figures in zip(drives, found, strict=True) if drive.kind == kind]
        for kind in ("urban", "phone")
    )
    return [
        geometric_mean(figures.horizontal_m for figures in urban),
        geometric_mean(figures.vertical_m for figures in urban),
        geometric_mean(figures.horizontal_m for figures in phones),
        min(figures.coverage for figures in found),
    ]


def drives(data: Path) -> None:
    config, rows, urban = load_config(), [], []
    for drive in load_drives(data, config):
        keys = ("rtklib_h_rmse", "causal_peer_h_rmse", "peer_h_rmse", "own_h_rmse")
        row: list = [drive.name, *(drive.about[key] or "–" for key in keys)]
        for found in (drive.figures(config, smooth=smooth) for smooth in (False, True)):
            row += [found.horizontal_m, found.vertical_m, found.coverage, found.deviation_m]
        rows.append([*row, drive.figures(config, lag_s=30).horizontal_m])
        urban += [rows[-1]] * drive.is_urban
    means = [
        geometric_mean(float(row[i]) for row in urban) if i != 4 else "–" for i in range(1, 14)
    ]
    ours = [f"{name} {what}" for name in ("Filter", "Smoother") for what in ("H", "V", "in", "sd")]
    header = ["Drive", "RTKLIB", "Causal peer", "Any peer", "Own fix", *ours, "Lag 30 H"]
    table(header, [*rows, ["**Urban**", *means]])


def starts(data: Path) -> None:
    config, rows = load_config(), []
    for drive in (it for it in load_drives(data, config) if it.kind == "phone"):
        for least_dbhz in (0, 25):
            firsts = range(0, len(drive.measurements) - 90, 10)
            found = [drive.started(first, least_dbhz).figures(config) for first in firsts]
            rows.append([
                drive.name, least_dbhz or "–", len(found),
                geometric_mean(it.horizontal_m for it in found),
                float(np.mean([it.coverage for it in found])), sum(it.wild for it in found),
            ])  # fmt: skip
    table(["Phone", "Mask, dB-Hz", "Starts", "H", "In", "Wild rows"], rows)


def reflections(data: Path) -> None:
    config = load_config()
    header = ["Drive", "Called reflected", "Of those, under 5 m", "Overstated by, m"]
    header += ["Found of those over 20 m", "Mean probability", "Truly over 10 m"]
    table(header, ([it.name, *judge_reflections(it, config)] for it in in_cities(data, config)))


def methods(data: Path) -> None:
    rows = []
    for preset in ("default", "paper"):
        config = load_config(preset, {"signals.systems": "GRECJ"})
        chosen = in_cities(data, config)
        for method in METHODS:
            for smooth in (False, True):
                found = [drive.figures(config, method, smooth) for drive in chosen]
                name = estimator_name(method, smooth).upper()
                rows.append([f"{name}, {preset}", *summary(chosen, found)])
    table(["Estimator, preset", *SUMMARY], rows)


def ingredients(data: Path) -> None:
    rows, usual = [], in_cities(data, load_config())
    for name, settings in {"Nothing": {}, **WITHOUT}.items():
        config = load_config("default", settings)
        chosen = usual if config.signals == load_config().signals else in_cities(data, config)
        rows.append([name, *summary(chosen, [drive.figures(config) for drive in chosen])])
    table(["Without", *SUMMARY], rows)


def stations(data: Path) -> None:
    """Compare 3D RMS errors with RTKLIB's best run of many systems."""
    folder = data / "rinex"
    lines = [line for line in (folder / "RTKLIB.tsv").read_text().splitlines() if line[:1] != "#"]
    runs = [run for run in csv.DictReader(lines, delimiter="\t") if "," in run["systems"]]
    config, rows = load_config(), []
    for name in STATIONS:
        measurements = pipeline.load([folder / "pairs" / name], config)
        log = Path(measurements.provenance.observation_files[0])
        header = re.search(rb"(?m)^(.{42}) +APPROX POS", hatanaka.decompress(log.read_bytes()))
        known_m = np.array(SURVEYED_ECEF_M.get(name) or header[1].split(), float)
        theirs = min(float(r["rms 3D"]) for r in runs if r["pair"] == name and r["rms 3D"])
        row = [name, "–" if name in SURVEYED_ECEF_M else theirs]
        for smooth in (False, True):
            track = pipeline.estimate(measurements, config, "stf", smooth)
            row.append(float(np.sqrt(((track.position_ecef_m - known_m) ** 2).sum(axis=1).mean())))
        rows.append(row)
    table(["Station", "RTKLIB", "Filter", "Smoother"], rows)


def receivers(data: Path) -> None:
    from benchmarks.tune import LONGEST_S, tune

    usual = load_config()
    training, chosen = load_drives(data, usual, LONGEST_S), in_cities(data, usual)

    def rows() -> Iterable[list]:
        for name, pattern in RECEIVERS.items():
            others = [drive for drive in training if not re.search(pattern, drive.name)]
            config = load_config("default", tune(others, "stf", afresh=True, effort=0.5))
            own = [drive for drive in chosen if re.search(pattern, drive.name)]
            row = [name, len(own)]
            for smooth in (False, True):
                for settings in (usual, config):
                    found = [drive.figures(settings, smooth=smooth) for drive in own]
                    row.append(geometric_mean(figures.horizontal_m for figures in found))
                row.append(min(figures.coverage for figures in found))
            yield row

    columns = ("H, default", "H, left out", "least in")
    header = [f"{name} {what}" for name in ("Filter", "Smoother") for what in columns]
    table(["Receiver", "Drives", *header], rows())


def main() -> None:
    quick = (drives, starts, reflections, stations, methods, ingredients)
    tables = {it.__name__: it for it in (*quick, receivers)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(tables)}")
    parser.add_argument("--data", type=Path, default=DATA, help="holds the folders of drives")
    arguments = parser.parse_args()
    for name in arguments.tables or [it.__name__ for it in quick]:
        print(f"\n{name}")
        tables[name](arguments.data)


if __name__ == "__main__":
    main()
