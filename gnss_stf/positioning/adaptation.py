"""Learns from the residuals how noisy the receiver is, and how much the street reflects."""

import math

from gnss_stf.compiled import subroutine
from gnss_stf.estimation.subspace import Workspace
from gnss_stf.positioning.records import Record, Records

_BEYOND_SIGMA = 0.45  # the share of a Student-t with ν of 1 to 2 that lies beyond its σ
_LOG_SCALES = (-1.0, 5.0)
_FULL_EPOCH = 8  # lines
_ROUGHNESS_TIME_S = 4.0
_CLEAR_M = 10.0
_URBAN_SHARE = 0.35  # of reflected ranges, from which on δ holds in full
_LEAST_REFLECTIONS = 0.02


@subroutine
def learn_rate_scale(
    kind: int, step_s: float, lines: Records, work: Workspace, learned: Record, p: Record
) -> None:
    """Move the scale of the Doppler or phase noise until the usual share of errors exceed it."""
    surplus = count = 0.0
    for i in range(len(lines)):
        line = lines[i]
        leverage = work.signal_variance[i] * line.precision * line.share
        if line.signal >= 0 and leverage < 0.7:
            error = line.value - work.signal_mean[i]
            surplus += (error * error > line.sigma**2 * (1.0 - leverage)) - _BEYOND_SIGMA
            count += 1.0
    weight_s = min(step_s, 1.0)
    learned.experience_s[kind] += weight_s * min(count / _FULL_EPOCH, 1.0)
    # Fast at first, as a running mean is.
    gain = weight_s * max(1.0 / p.adaptation_rates_s, 4.0 / (2.0 + learned.experience_s[kind]))
    moved = learned.log_scale[kind] + gain * surplus / max(count, _FULL_EPOCH)
    learned.log_scale[kind] = min(max(moved, _LOG_SCALES[0]), _LOG_SCALES[1])


@subroutine
def learn_roughness(
    step_s: float, lines: Records, work: Workspace, signals: Records, channels: Records
) -> None:
    """Follow how badly each signal's Doppler fits, from −1 for a perfect fit upwards.

    A reflection comes from another direction, so on the move its Doppler is wrong too.
    """
    gain = min(step_s / _ROUGHNESS_TIME_S, 1.0)
    for i in range(len(lines)):
        if lines[i].signal >= 0:
            channel = channels[signals[lines[i].signal].channel]
            error = (lines[i].value - work.signal_mean[i]) / lines[i].sigma
            channel.roughness += gain * (
                min(math.log1p(error * error), 8.0) - 1.0 - channel.roughness
            )


@subroutine
def learn_reflections(
    step_s: float, lines: Records, outcomes: Records, learned: Record, p: Record
) -> None:
    """Count the ranges that are clearly too long, less those as much too short, which are noise."""
    kept = math.exp(-step_s / p.adaptation_reflections_s)
    learned.excess *= kept
    learned.evidence *= kept
    for i in range(len(lines)):
        residual_m = outcomes[lines[i].signal].residual_m
        learned.excess += lines[i].share * ((residual_m > _CLEAR_M) - (residual_m < -_CLEAR_M))
        learned.evidence += lines[i].share
    # Two ranges' worth of belief in a city starts the mean.
    reflections = (learned.excess / _URBAN_SHARE + 2.0) / (learned.evidence + 2.0)
    learned.openness = 1.0 - min(max(reflections, _LEAST_REFLECTIONS), 1.0)
