"""Runs the filter, and the smoother after it, over a whole log."""

from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.config import Config
from gnss_stf.errors import DataError
from gnss_stf.positioning import records
from gnss_stf.positioning.filtering import run_filter
from gnss_stf.positioning.first_fix import Fix, first_fix
from gnss_stf.positioning.lines import scratch
from gnss_stf.positioning.measurements import Measurements
from gnss_stf.positioning.parameters import X, parameters, schedules
from gnss_stf.positioning.records import BIASES, CLOCK, DRIFT, POSITION, VELOCITY, Records

_EPOCHS_A_CALL = 5000  # Python sees Ctrl-C only between calls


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
    first, fix = _start(measurements)
    signals, starts = measurements.signals, measurements.epoch_start[first:]
    epochs = np.zeros(len(starts) - 1, records.EPOCH)
    epochs["tag_gps_s"] = measurements.tag_gps_s[first:]
    epochs["step_s"][1:] = np.diff(epochs["tag_gps_s"])
    epochs["signals"] = np.column_stack([starts[:-1], starts[1:]])
    states, most = BIASES + int(signals["group"].max()), int(np.diff(starts).max())
    p, updates = (
        parameters(config, method, measurements.klobuchar, smooth),
        schedules(config, method),
    )
    work = scratch(states, most)

    variance = np.zeros(states)
    variance[POSITION : POSITION + 3] = config.start.position_m**2
    variance[VELOCITY : VELOCITY + 3] = config.start.velocity_mps**2 * (
        config.motion.kind != "static"
    )
    variance[CLOCK] = variance[BIASES:] = config.start.clock_m**2
    variance[DRIFT] = config.start.drift_mps**2
    variance[records.IONOSPHERE] = X[2] ** 2
    mean, covariance = np.zeros(states), np.zeros((states, states))
    jumps = np.zeros((len(epochs) if smooth else 1, 2, states))
    rates = sum(np.count_nonzero(np.isfinite(signals[name])) for name in ("rate_mps", "step_m"))
    lines = np.empty((len(signals) + rates if smooth else 0) + 3 * most, records.LINE)
    channels = np.zeros(int(signals["channel"].max()) + 1, records.CHANNEL)
    channels["epoch"] = -2
    memory = np.zeros((5, states))
    memory[3] = variance
    outcomes = np.zeros(len(signals), records.OUTCOME)

    def restart(k: int, fix: Fix, added: Floats) -> None:
        jump = jumps[k if smooth else 0]
        for index, value in ((slice(POSITION, 3), fix.position_ecef_m), (CLOCK, fix.clock_m)):
            jump[0, index] += value - mean[index]
            mean[index] = value
        jump[1] += added
        covariance[np.diag_indices(states)] += added
        epochs["restarted"][k] = 1

    restart(0, fix, variance)
    k, predicted = 0, True
    while k < len(epochs):
        last = min(k + _EPOCHS_A_CALL, len(epochs))
        k = run_filter(
            k, last, predicted, epochs, signals, measurements.satellite_position_ecef_m,
            measurements.satellite_velocity_ecef_mps, mean, covariance, jumps, lines, channels,
            memory, outcomes, updates, work, p,
        )  # fmt: skip
        predicted = k < last
        if predicted and (again := first_fix(measurements, first + k)):
            restart(k, again, variance * (np.arange(states) < 8))

    if smooth:
        from gnss_stf.positioning.smoothing import run_smoother

        means, priors = np.zeros((2, len(epochs), states))
        covariances = np.zeros((len(epochs), states, states))
        once = tuple(update._replace(iterations=1, hold=True) for update in updates)
        for _ in range(int(X[23]) or updates[0].iterations):
            means[0], covariances[0] = 0.0, 0.0
            run_smoother(epochs, jumps, lines, means, covariances, priors, outcomes, once, work, p)
    return Solution(first, epochs, outcomes)


def _start(measurements: Measurements) -> tuple[int, Fix]:
    candidates = np.flatnonzero(np.diff(measurements.epoch_start) >= 4)
    for epoch in candidates:
        if fix := first_fix(measurements, epoch):
            return int(epoch), fix
    cause = (
        "the ranges of no epoch agree on a place on Earth"
        if len(candidates)
        else "no epoch has four usable satellites"
    )
    raise DataError(
        "; ".join(
            [f"{', '.join(measurements.observation_files)}: no position: {cause}"]
            + list(measurements.warnings)
        )
    )
