"""Print the tables of docs/fitting.md.

    python -m benchmarks.fitting [transfer] [wrong_start] [recovery] [protocol] [timing] [sampling]

With no name, all run. The exit status is 1 if a target is missed.
"""

import argparse
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pymap3d

from benchmarks.drives import DATA, Drive, geometric_mean
from gnss_stf import pipeline
from gnss_stf.config import METHODS, Config, flatten, load_config
from gnss_stf.errors import DataError
from gnss_stf.evaluation.scoring import score
from gnss_stf.fitting.fit import fit
from gnss_stf.fitting.likelihood.estimates import Estimates
from gnss_stf.fitting.pieces import Piece, cut
from gnss_stf.fitting.plan import Plan
from gnss_stf.fitting.receiver import COLD_START_S
from gnss_stf.formats.references.read import read_reference
from gnss_stf.formats.references.trajectory import Trajectory
from gnss_stf.measurements.preparer import measure
from gnss_stf.simulation.drive import simulate
from gnss_stf.simulation.scenario import Scenario

STREET, ELEVATED = "beijing-street2-phone", "beijing-elevated2-phone"
PHONES = (STREET, ELEVATED, "gsdc-mtv-pixel5", "hk-tst21-pixel4", "hk-tst21-note8")
PAIRS = ((STREET, ELEVATED), ("hk-tst-2019", "hk-tst21-m8t"), ("hk-tst21-f9p", "hk-klt21-f9p"))
COLD_STARTS = 40
NOISES = ("stf.sigma_m", "stf.delta_m", "doppler.sigma_mps")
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


def transfer(folder: Path) -> Iterator[bool]:
    """Fit the default on one drive or half, and test on the receiver's other one."""
    default, ratios, phones = load_config(), [], []
    pairs = [[real(folder, name) for name in pair] for pair in PAIRS]
    pairs += [halves(real(folder, name)) for name in PHONES]
    columns = "No reference", "Reference", "A cold start", "All cold starts"
    heading("Fitted on", "Tested on", "Default (m)", *columns)
    for trained, tested in (pair[::way] for pair in pairs for way in (1, -1)):
        fits = [fit(cut(trained.measurements, it), default, Plan()) for it in (None, trained.truth)]
        usual_m = tested.figures(default).horizontal_m
        found = [tested.figures(it.config).horizontal_m / usual_m for it in fits]
        ratios.append([*found, *cold_start_ratios(tested, fits[0].config, default)])
        phones += [ratios[-1][2:]] * trained.name.startswith(PHONES)
        cells = [f"{ratio - 1:+z.1%}" for ratio in ratios[-1]]
        for k, it in enumerate(fits):
            cells[k] += "*" * any(p.written != p.start for p in it.parameters.values())
        row(trained.name, tested.name, f"{usual_m:.2f}", *cells)
        yield max(found) <= 1.02
    means, cold = ([*map(geometric_mean, np.transpose(it))] for it in (ratios, phones))
    row("Geometric mean", "", "", *(f"{mean - 1:+.1%}" for mean in means))
    row("Phones alone", "", "", "", "", *(f"{mean - 1:+.1%}" for mean in cold))
    yield from (max(means[:2]) < 1, max(cold) <= 0.85)


def wrong_start(folder: Path) -> Iterator[bool]:
    """Start from five times too much or too little noise, with no reference."""
    default = load_config()
    heading("Fitted on", "Tested on", "Default", "From 5 × the noise", "From 0.2 × the noise")
    for names in (pair[::way] for pair in PAIRS[:2] for way in (1, -1)):
        trained, tested = (real(folder, name) for name in names)
        usual_m, cells = tested.figures(default).horizontal_m, []
        for factor in (5.0, 0.2):
            start = load_config(default, {key: factor * flatten(default)[key] for key in NOISES})
            found = fit(cut(trained.measurements), start, Plan()).config
            before_m, after_m = (tested.figures(it).horizontal_m for it in (start, found))
            cells.append(f"{before_m:.2f} → {after_m:.2f}")
            yield after_m <= 1.2 * usual_m
        row(*names, f"{usual_m:.2f}", *cells)


def recovery(_: Path) -> Iterator[bool]:
    """Estimate the noise of 20 simulated drives of ten minutes."""
    config = load_config("paper", {"signals.systems": "GE"})
    cases = {
        "Evidence": (Plan(), SKEW_T, False),
        "Reference": (Plan(), SKEW_T, True),
        "EM": (Plan("ekf", "paper"), NORMAL, False),
    }
    heading("Estimator", "Setting", "True", "Mean", "Worst error", "The interval holds it")
    for name, (plan, noise, with_truth) in cases.items():
        scenarios = (Scenario(seed=seed, systems="GE", skew_t=noise) for seed in range(20))
        drives = (simulated(config, it, with_truth) for it in scenarios)
        found = [Estimates(pieces, config, plan, lambda *_: None) for pieces in drives]
        for key, true in (("sigma_m", noise[1]), ("delta_m", noise[2]))[: 1 + (noise[2] > 0)]:
            values = np.array([it.values[f"{plan.method}.{key}"] for it in found])
            intervals = [it.intervals[f"{plan.method}.{key}"] for it in found]
            held = sum(low <= true <= high for low, high in intervals)
            worst = np.abs(values / true - 1).max()
            row(name, key, true, f"{values.mean():.2f}", f"{worst:.0%}", f"{held} of 20")
            yield worst < 0.15 and held >= 17


def protocol(folder: Path) -> Iterator[bool]:
    """Do as the paper's Section V: fit its model on one drive, and test on another."""
    paper = load_config("paper", {"signals.systems": "GRECJ"})
    heading("Fitted on", "Tested on", *map(str.upper, METHODS))
    for names in (("hk-tst-2019", "hk-tst21-f9p"), (STREET, ELEVATED)):
        trained, tested = (real(folder, name, paper) for name in names)
        configs = paper, fit(cut(trained.measurements), paper, Plan("all")).config
        errors_m = [[tested.figures(it, one).horizontal_m for it in configs] for one in METHODS]
        row(*names, *("{:.1f} → {:.1f}".format(*pair) for pair in errors_m))
        yield errors_m[0][1] <= 1.2 * errors_m[0][0]


def timing(folder: Path) -> Iterator[bool]:
    """Time a fit of 30 minutes, with the kernels compiled."""
    config, drive = load_config(), real(folder, STREET)
    log = drive.measurements.between(0, 1800)
    fit(cut(log, most=200), config, Plan())
    heading("Reference", "Epochs", "Ranges", "CPU time", "In passes of the filter")
    for truth in (None, drive.truth):
        times_s = [time.process_time()]
        pipeline.estimate(log, config)
        times_s.append(time.process_time())
        fit(cut(log, truth), config, Plan())
        pass_s, fit_s = np.diff([*times_s, time.process_time()])
        row(bool(truth), len(log), len(log.signals), f"{fit_s:.0f} s", f"{fit_s / pass_s:.0f}")
        yield fit_s < 60


def sampling(folder: Path) -> Iterator[bool]:
    """Run particle Metropolis on the same 30 minutes."""
    pieces, start_s = cut(real(folder, STREET).measurements.between(0, 1800)), time.process_time()
    figures = fit(pieces, load_config(), Plan(estimator="paper")).methods["stf"]
    took_s, size = time.process_time() - start_s, figures["effective_sample_size"]
    heading("CPU time", "Acceptance rate", "Effective sample size")
    row(f"{took_s:.0f} s", f"{figures['acceptance_rate']:.0%}", f"{size:.0f}")
    yield took_s < 600 and size >= 100


@cache
def real(folder: Path, name: str, config: Config | None = None) -> Drive:
    """Read a drive as far as its truth goes."""
    homes = [*folder.glob(f"*drives/{name}")]
    if not homes:
        raise SystemExit(f"{folder}: no drive {name}; docs/accuracy.md says what this folder holds")
    truth, files = (
        read_reference(homes[0] / "truth.csv"),
        (homes[0] / "rover.obs", homes[0] / "nav"),
    )
    log = pipeline.load(files, config or load_config(), *truth.gps_time_s[[0, -1]])
    return Drive(name, log, truth, {"truth_sd_m": "0"})


def halves(drive: Drive) -> list[Drive]:
    log = drive.measurements
    parts = log.between(0, len(log) // 2), log.between(len(log) // 2, len(log))
    return [replace(drive, name=f"{drive.name} {k}/2", measurements=parts[k - 1]) for k in (1, 2)]


def cold_start_ratios(drive: Drive, fitted: Config, default: Config) -> list[float]:
    """Return the geometric mean of the starts' ratios of RMSE, and the ratio over all together."""
    log, errors_m = drive.measurements, []
    for first_s in np.linspace(log.tag_gps_s[0], log.tag_gps_s[-1] - COLD_START_S, COLD_STARTS):
        part = log.between(*np.searchsorted(log.tag_gps_s, [first_s, first_s + COLD_START_S]))
        with suppress(DataError):  # no fix, or no truth
            tracks = (pipeline.estimate(part, it) for it in (fitted, default))
            errors_m.append([score(it, drive.truth).figures["horizontal_rmse_m"] for it in tracks])
    after_m, before_m = np.transpose(errors_m)
    return [geometric_mean(after_m / before_m), np.linalg.norm(after_m) / np.linalg.norm(before_m)]


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main(arguments: Iterable[str] | None = None) -> int:
    known = transfer, wrong_start, recovery, protocol, timing, sampling
    studies = {study.__name__: study for study in known}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="|".join(studies))
    parser.add_argument("--data", type=Path, default=DATA)
    options = parser.parse_args(arguments)
    if unknown := set(options.names) - set(studies):
        parser.error(f"no study named {', '.join(unknown)}")
    chosen = (studies[name] for name in options.names or studies)
    missed = sum(not met for study in chosen for met in study(options.data))
    print(f"\n{missed} targets missed" if missed else "\nAll targets met")
    return int(missed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
