"""Tells the user what the estimator left out, what it lacked, and where not to trust it."""

from collections.abc import Iterator

import numpy as np

from gnss_stf.arrays import Bools
from gnss_stf.config import Config
from gnss_stf.positioning.estimator import Solution
from gnss_stf.positioning.measurements import Measurements
from gnss_stf.positioning.records import DISTRUSTED, DOPPLER, GROSS, MASKED, PHASE, UNSEEN, USED
from gnss_stf.satellites.ephemerides import satellite_key
from gnss_stf.satellites.observations import SYSTEM_NAMES, SYSTEMS
from gnss_stf.satellites.timescales import describe_span

_REASONS = {
    UNSEEN: "ranges before the first fix",
    MASKED: "ranges below the elevation mask",
    GROSS: "ranges that no reflection explains",
    DISTRUSTED: "ranges of epochs that contradict themselves",
}
_LEAST_RANGES = 10  # to judge a satellite by
_WRONG_M = 500.0
_NOTABLE_SHARE = 0.05
_NOTABLE_MISFIT_M = 5.0
_USELESS_LOG_SCALE = 4.0


def dropped(measurements: Measurements, solution: Solution) -> dict[str, int]:
    """Count what was left out, by reason."""
    counts = np.bincount(solution.outcomes["fate"], minlength=USED + 1)
    return {**measurements.dropped, **{text: int(counts[fate]) for fate, text in _REASONS.items()}}


def warnings(measurements: Measurements, solution: Solution, config: Config) -> Iterator[str]:
    """Name the satellites and the stretches that are wrong or weak."""
    epochs = solution.epochs

    def stretch(marked: Bools) -> str:
        tags = epochs["tag_gps_s"][marked]
        return (
            f"{len(tags):,} of {len(epochs):,} epochs (within {describe_span(tags[0], tags[-1])})"
        )

    yield from _wrong_satellites(measurements, solution)
    distrusted = epochs["distrusted"] > 0
    if distrusted.any():
        yield (
            f"in {stretch(distrusted)} the ranges contradict each other by hundreds of metres, as "
            "when a receiver tracks noise; those rows coast"
        )
    if not config.robustness.recovery and epochs["discordant"].any():
        yield (
            f"in {stretch(epochs['discordant'] > 0)} most ranges are hundreds of metres from the "
            "track, which may be wrong there; robustness.recovery = true guards against that"
        )
    misfit = epochs["misfit_m"] > _NOTABLE_MISFIT_M
    if misfit.mean() > 0.5:
        yield (
            f"in {stretch(misfit)} most ranges fit no position, so the deviations are widened; "
            "the time tags or the ephemerides may be wrong"
        )
    for kind, name in ((DOPPLER, "Doppler"), (PHASE, "carrier phase")):
        if np.mean(epochs["log_scale"][:, kind] > _USELESS_LOG_SCALE) > 0.5:
            yield f"the {name} contradicts the ranges and counts for little; check its sign"
    few = (epochs["satellites"] < 4) & ~distrusted
    if few.mean() > _NOTABLE_SHARE:
        yield (
            f"{stretch(few)} have fewer than four usable satellites; there the track rests on the "
            "motion model, and its deviations grow"
        )
    loosened = np.count_nonzero(epochs["loosened"])
    if config.motion.kind == "static" and loosened > 2:
        yield f"the ranges left the static position {loosened} times: did the receiver move?"


def notes(measurements: Measurements, solution: Solution, config: Config) -> Iterator[str]:
    """Say what the file lacks and what that costs, and where the filter had to recover."""
    signals, wanted = measurements.signals, config.signals
    doppler, phase, cn0 = (
        np.isfinite(signals[name]).any() for name in ("rate_mps", "step_m", "cn0_dbhz")
    )
    if wanted.doppler and not doppler:
        source = "carrier phase and the code" if phase and wanted.carrier_phase else "code alone"
        yield f"no Doppler: the velocity comes from the {source}, and a city track is rougher"
    if wanted.carrier_phase and not phase and len(solution.epochs) > 1:
        yield "no continuous carrier phase: a city track is 5 to 10 % less accurate"
    if wanted.strength == "cn0" and not cn0:
        yield (
            "no C/N0: elevation stands in for it, which under open sky costs little; in a city, "
            "errors are about twice as large, and the deviations too small"
        )
    if again := np.count_nonzero((solution.epochs["restarted"] | solution.epochs["loosened"])[1:]):
        yield f"recoveries from a long gap or from lost lock: {again:,}"


def _wrong_satellites(measurements: Measurements, solution: Solution) -> Iterator[str]:
    """Name the satellites most of whose ranges no reflection explains."""
    signals, fate = measurements.signals, solution.outcomes["fate"]
    wrong = (fate == GROSS) | (np.abs(solution.outcomes["residual_m"]) > _WRONG_M)
    if not wrong.any():
        return
    key = satellite_key(signals["system"], signals["prn"])
    judged = np.bincount(key[(fate == USED) | (fate == GROSS)], minlength=256 * len(SYSTEMS))
    faults = np.bincount(key[wrong], minlength=len(judged))
    guilty = ((faults >= _LEAST_RANGES) & (2 * faults > judged)).reshape(len(SYSTEMS), 256)
    for system, prns in enumerate(map(np.flatnonzero, guilty)):
        if len(prns):
            names = ", ".join(f"{SYSTEMS[system]}{prn:02d}" for prn in prns)
            yield (
                f"{SYSTEM_NAMES[system]}: most ranges of {names} are far off and "
                "count for nothing; the ephemeris may be wrong, or the receiver on a false lock"
            )
