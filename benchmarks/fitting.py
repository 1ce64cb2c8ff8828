"""Print the tables of docs/fitting.md.

    python -m benchmarks.fitting [recovery] [transfer] [protocol] [timing] [--steps N]

With no name, all four run. The exit status is 1 if a target is missed.
"""

import argparse
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pymap3d

from benchmarks.drives import DATA, Drive, load_drives
from gnss_stf.config import METHODS, Config, flatten, load_config
from gnss_stf.fitting.fit import fit
from gnss_stf.fitting.pieces import Piece, cut
from gnss_stf.fitting.plan import Plan
from gnss_stf.formats.references.trajectory import Trajectory
from gnss_stf.measurements.preparer import measure
from gnss_stf.simulation.drive import simulate
from gnss_stf.simulation.scenario import Scenario

STREET, ELEVATED = "beijing-street2-phone", "beijing-elevated2-phone"
PROTOCOL = (("hk-tst-2019", "hk-tst21-f9p"), (STREET, ELEVATED))
TRANSFER = ((STREET, ELEVATED), ("hk-tst-2019", "hk-tst21-m8t"))
NOISES = ("stf.sigma_m", "stf.delta_m", "doppler.sigma_mps")
WORST_RATIO = {1.0: 1.1, 5.0: 1.2, 0.2: 1.2}  # by the factor on the starting noise
LIMITS_S = {"likelihood": 60.0, "paper": 900.0}
SKEW_T, STUDENT, NORMAL = (-1.0, 1.5, 6.0, 4.0), (0.0, 3.0, 0.0, 4.0), (0.0, 3.0, 0.0, 1e6)


def simulated(config: Config, scenario: Scenario, with_truth: bool = False) -> list[Piece]:
    """Return a simulated drive as the pieces of a fit."""
    model = "klobuchar" if config.ionosphere.model == "klobuchar" else "prior"
    drive = simulate(replace(scenario, ionosphere=model))
    tags, truth = drive.observations.tag_gps_s, None
    if with_truth:
        geodetic = np.column_stack(pymap3d.ecef2geodetic(*drive.position_ecef_m.T))
        unknown = np.full((len(tags), 3, 3), np.nan)
        truth = Trajectory("truth", "", tags, geodetic, unknown, unknown[:, 0, 0], tags > 0)
    return cut(measure(drive.observations, drive.ephemerides, config), truth)


def recovery(_: Path, steps: int) -> Iterator[bool]:
    """Fit simulated drives of ten minutes, whose noise is known."""
    config = load_config("paper", {"signals.systems": "GE"})
    cases = {
        "Evidence": (Plan(), SKEW_T, False, 10),
        "Reference": (Plan(), SKEW_T, True, 10),
        "EM": (Plan("ekf", "paper"), NORMAL, False, 10),
        "Metropolis, t": (Plan("tvbf", "paper", steps=steps), STUDENT, False, 2),
        "Metropolis, skew-t": (Plan("stf", "paper", steps=steps), SKEW_T, False, 2),
    }
    heading("Estimator", "Setting", "True", "Mean", "Worst error", "Interval holds it")
    for name, (plan, noise, with_truth, seeds) in cases.items():
        scenarios = (Scenario(seed=seed, systems="GE", skew_t=noise) for seed in range(seeds))
        fits = [fit(simulated(config, it, with_truth), config, plan) for it in scenarios]
        for key, true in (("sigma_m", noise[1]), ("delta_m", noise[2]))[: 1 + (noise[2] > 0)]:
            found = [it.parameters[f"{plan.method}.{key}"] for it in fits]
            values = np.array([it.estimate for it in found])
            held = sum(it.interval_95[0] <= true <= it.interval_95[1] for it in found)
            worst = np.abs(values / true - 1).max()
            row(name, key, true, f"{values.mean():.2f}", f"{worst:.0%}", f"{held} of {seeds}")
            yield worst < 0.15


def transfer(folder: Path, _: int) -> Iterator[bool]:
    """Fit the default on one drive with no truth, and test on the receiver's other drive."""
    default = load_config()
    drives, settings = by_name(folder, default), flatten(default)
    starts = [f"From {factor:g} × the noise" for factor in WORST_RATIO]
    heading("Fitted on", "Tested on", "Default", "Unallowed", *starts)
    for trained, tested in (pair[::way] for pair in TRANSFER for way in (1, -1)):
        pieces, usual_m = cut(drives[trained].measurements), rmse_m(drives[tested], default)
        cells = []
        for factor, worst in WORST_RATIO.items():
            start = load_config(default, {key: factor * settings[key] for key in NOISES})
            found = fit(pieces, start, Plan())
            before_m, after_m = (rmse_m(drives[tested], it) for it in (start, found.config))
            if factor == 1:
                estimates = {key: it.estimate for key, it in found.parameters.items()}
                cells.append(f"{rmse_m(drives[tested], load_config(start, estimates)):.2f}")
            cells.append(f"{before_m:.2f} → {after_m:.2f} ({after_m / usual_m - 1:+.0%})")
            yield after_m <= worst * usual_m
        row(trained, tested, f"{usual_m:.2f}", *cells)


def protocol(folder: Path, steps: int) -> Iterator[bool]:
    """Do as the paper's Section V: fit its model on one drive, and test on another."""
    paper = load_config("paper", {"signals.systems": "GRECJ"})
    drives = by_name(folder, paper)
    heading("Tested on", "Noise", *map(str.upper, METHODS), "σ, δ; t's σ; normal σ; scale")
    for trained, tested in PROTOCOL:
        blind = cut(drives[trained].measurements)
        known = cut(drives[trained].measurements, drives[trained].truth)
        configs = {
            "The paper's": paper,
            "Evidence": fit(blind, paper, Plan("all")).config,
            "Reference": fit(known, paper, Plan("all")).config,
            "EM and Metropolis": fit(known, paper, Plan("all", "paper", steps=steps)).config,
        }
        for name, it in configs.items():
            figures = [drives[tested].figures(it, method) for method in METHODS]
            cells = [f"{one.horizontal_m:.1f} / {one.vertical_m:.1f}" for one in figures]
            noise = f"{it.stf.sigma_m:.2f}, {it.stf.delta_m:.1f}; {it.tvbf.sigma_m:.1f}"
            noise += f"; {it.ekf.sigma_m:.1f}; {it.stvbf.covariance_scale:.3g}"
            row(tested, name, *cells, noise)
    yield True


def timing(folder: Path, steps: int) -> Iterator[bool]:
    """Time the first 30 minutes of a real drive, with the kernels compiled."""
    config = load_config()
    log = next(it for it in load_drives(folder, config, 1800.0) if it.name == STREET).measurements
    fit(cut(log, most=200), config, Plan())
    heading("Estimator", "Epochs", "Ranges", "CPU time", "Target", "Effective sample size")
    for estimator, limit_s in LIMITS_S.items():
        start_s = time.process_time()
        found = fit(cut(log), config, Plan(estimator=estimator, steps=steps))
        took_s, size = (
            time.process_time() - start_s,
            found.methods["stf"].get("effective_sample_size"),
        )
        times = f"{took_s:.0f} s", f"{limit_s:.0f} s"
        row(estimator, found.epochs, len(log.signals), *times, f"{size:.0f}" if size else "")
        yield took_s < limit_s


def by_name(folder: Path, config: Config) -> dict[str, Drive]:
    return {drive.name: drive for drive in load_drives(folder, config)}


def rmse_m(drive: Drive, config: Config) -> float:
    return drive.figures(config).horizontal_m


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main(arguments: Iterable[str] | None = None) -> int:
    studies = {study.__name__: study for study in (recovery, transfer, protocol, timing)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="|".join(studies))
    parser.add_argument("--steps", type=int, default=Plan.steps, help="of particle Metropolis")
    parser.add_argument("--drives", type=Path, default=DATA / "drives")
    options = parser.parse_args(arguments)
    if unknown := set(options.names) - set(studies):
        parser.error(f"no study named {', '.join(unknown)}")
    chosen = (studies[name] for name in options.names or studies)
    missed = sum(not met for study in chosen for met in study(options.drives, options.steps))
    print(f"\n{missed} targets missed" if missed else "\nAll targets met")
    return int(missed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
