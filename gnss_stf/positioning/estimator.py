"""Runs the filter over a whole log, restarts it where it must, and smooths after it."""

from dataclasses import dataclass

import numpy as np

from gnss_stf.compiled import announced
from gnss_stf.config import Config
from gnss_stf.errors import DataError
from gnss_stf.positioning import records
from gnss_stf.positioning.filtering import run_filter
from gnss_stf.positioning.first_fix import Fix, first_fix
from gnss_stf.positioning.lines import scratch
from gnss_stf.positioning.measurements import Measurements
from gnss_stf.positioning.motion import LONG_STEP_S
from gnss_stf.positioning.parameters import parameters, schedules
from gnss_stf.positioning.records import BIASES, CLOCK, DRIFT, VELOCITY, Belief, Log, Records

_EPOCHS_A_CALL = 5000  # Python sees Ctrl-C only between calls
_BLIND_START = 4.0  # on the velocity's deviation, where no Doppler measures it at once
_SPARES_TO_TRUST = 6  # four ranges always agree, and a fifth may by chance


@dataclass(frozen=True)
class Solution:
    """The estimator's raw results."""

    first_epoch: int
    epochs: Records
    """EPOCH records, from the first fix on."""
    outcomes: Records
    """An OUTCOME record for each of the measurements' signals."""


def run(measurements: Measurements, config: Config, method: str, smooth: bool) -> Solution:
    """Estimate every epoch's state from the first fix on."""
    first, log = forward(measurements, config, method, keep_lines=smooth)
    if smooth:
        from gnss_stf.positioning import smoothing

        work = scratch(log.jumps.shape[2], _most_lines(measurements))
        p = parameters(config, method, measurements.klobuchar, keep_lines=True)
        with announced("smoother"):
            smoothing.smooth(log, schedules(config, method), work, p)
    return Solution(first, log.epochs, log.outcomes)


def forward(
    measurements: Measurements, config: Config, method: str, keep_lines: bool
) -> tuple[int, Log]:
    """Run the filter alone. Return the epoch of the first fix, and the log from there on."""
    first, fix = _start(measurements)
    most = _most_lines(measurements)
    belief = _first_belief(measurements, config, first)
    log = _empty_log(measurements, first, len(belief.mean), most, keep_lines)
    work, updates = scratch(len(belief.mean), most), schedules(config, method)
    p = parameters(config, method, measurements.klobuchar, keep_lines)

    _restart(log, belief, 0, fix)
    k, resumed, spares = 0, True, 0
    while k < len(log.epochs):
        end = min(k + _EPOCHS_A_CALL, len(log.epochs))
        with announced("filter"):
            k = run_filter((k, end), resumed, log, belief, updates, work, p)
        if resumed := k < end:
            # The prior is vague, or the ranges contradict it. Do they agree with each other?
            epoch, again = log.epochs[k], first_fix(measurements, first + k)
            if config.robustness.recovery and (epoch["discordant"] or epoch["distrusted"]):
                spare = again.spare_satellites if again else 0
                spares = (spares if epoch["distrusted"] and spare else 0) + spare
                epoch["distrusted"] = spares < _SPARES_TO_TRUST
            if again and not epoch["distrusted"]:
                _restart(log, belief, k, again)
    if not log.epochs["satellites"].any():
        raise DataError(
            f"{', '.join(measurements.observation_files)}: no position: no range is usable above "
            f"the elevation mask of {config.signals.elevation_mask_deg:g}°"
        )
    return first, log


def _most_lines(measurements: Measurements) -> int:
    return int(np.diff(measurements.epoch_start).max()) + 1  # with the level line


def _start(measurements: Measurements) -> tuple[int, Fix]:
    for epoch in np.flatnonzero(np.diff(measurements.epoch_start) >= 4).tolist():
        if fix := first_fix(measurements, epoch):
            return epoch, fix
    files = ", ".join(measurements.observation_files)
    cause = "no epoch has four usable satellites whose ranges agree on a place on Earth"
    raise DataError("; ".join([f"{files}: no position: {cause}", *measurements.warnings]))


def _first_belief(measurements: Measurements, config: Config, first: int) -> Belief:
    """Allocate the filter's memory. `_restart` gives it its first prior."""
    signals, start = measurements.signals, config.start
    groups = int(signals["group"].max()) + 1
    states = BIASES + groups - 1
    variance = np.zeros(states)
    variance[:VELOCITY] = start.position_m**2
    variance[VELOCITY:CLOCK] = 0.0 if config.motion.kind == "static" else start.velocity_mps**2
    if config.robustness.guarded_start and _starts_blind(measurements, config, first):
        variance[VELOCITY:CLOCK] *= _BLIND_START**2
    variance[CLOCK] = variance[BIASES:] = start.clock_m**2
    variance[DRIFT] = start.drift_mps**2
    channels = np.zeros(int(signals["channel"].max()) + 1, records.CHANNEL)
    channels["epoch"] = -2
    return Belief(
        mean=np.zeros(states),
        covariance=np.zeros((states, states)),
        prior_mean=np.zeros(states),
        first_variance=variance,
        channels=channels,
        groups=np.zeros(groups, records.GROUP),
        learned=np.zeros(1, records.LEARNED),
    )


def _starts_blind(measurements: Measurements, config: Config, first: int) -> bool:
    """Tell whether the velocity's first prior matters: with no Doppler, and a short first step."""
    signals = measurements.signals[slice(*measurements.epoch_start[first : first + 2])]
    has_doppler = config.signals.doppler and np.isfinite(signals["rate_mps"]).any()
    step_s = float(np.ptp(measurements.tag_gps_s[first : first + 2]))
    return not has_doppler and step_s <= LONG_STEP_S


def _empty_log(measurements: Measurements, first: int, states: int, most: int, keep: bool) -> Log:
    """Allocate the results, and the lines of one epoch or, to `keep` them, of all."""
    signals, starts = measurements.signals, measurements.epoch_start[first:]
    epochs = np.zeros(len(starts) - 1, records.EPOCH)
    epochs["tag_gps_s"] = measurements.tag_gps_s[first:]
    epochs["step_s"][1:] = np.diff(epochs["tag_gps_s"])
    epochs["signals"] = np.column_stack([starts[:-1], starts[1:]])
    lines = 3 * most
    if keep:
        kinds = ("code_m", "rate_mps", "step_m")
        lines += len(epochs) + sum(int(np.isfinite(signals[kind]).sum()) for kind in kinds)
    return Log(
        epochs=epochs,
        signals=signals,
        outcomes=np.zeros(len(signals), records.OUTCOME),
        satellite_position_ecef_m=measurements.satellite_position_ecef_m,
        satellite_velocity_ecef_mps=measurements.satellite_velocity_ecef_mps,
        lines=np.zeros(lines, records.LINE),
        jumps=np.zeros((len(epochs) if keep else 1, 2, states)),
    )


def _restart(log: Log, belief: Belief, k: int, fix: Fix) -> None:
    """Move an epoch's prior to a fix, and add the first prior's variance to it."""
    shift = np.zeros_like(belief.mean)
    shift[:VELOCITY] = fix.position_ecef_m - belief.mean[:VELOCITY]
    shift[CLOCK] = fix.clock_m - belief.mean[CLOCK]
    belief.mean[:] += shift
    belief.covariance[:] += np.diag(belief.first_variance)
    # To the smoother, the shift is a draw from this variance: the two sides stay apart.
    log.jumps[min(k, len(log.jumps) - 1)] += shift, belief.first_variance
    log.epochs["restarted"][k] = 1
