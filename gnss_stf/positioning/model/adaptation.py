"""Learns from the residuals how noisy the receiver is, and how much the street reflects."""

import math

from gnss_stf.compiled import subroutine
from gnss_stf.estimation.subspace import Workspace
from gnss_stf.measurements.records import Signal
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.records import (
    Channel,
    Equation,
    Learned,
    Outcome,
)
from gnss_stf.records import Table

_BEYOND_SIGMA = 0.45  # the fraction of a Student-t with ν of 1 to 2 that lies beyond its σ
_LOG_SCALES = (-1.0, 5.0)
_FULL_EPOCH = 8  # equations
_MISFIT_TIME_S = 4.0
_CLEAR_M = 10.0
_URBAN_FRACTION = 0.35  # of reflected ranges, from which on δ holds in full
_LEAST_REFLECTIONS = 0.02


@subroutine
def learn_rate_scale(
    kind: int,
    step_s: float,
    equations: Table[Equation],
    work: Workspace,
    learned: Learned,
    settings: Settings,
) -> None:
    """Move the scale of the Doppler or phase noise until the usual fraction of errors exceed it."""
    surplus = count = 0.0
    for i in range(len(equations)):
        equation = equations[i]
        leverage = work.signal_variance[i] * equation.precision * equation.exponent
        if equation.signal >= 0 and leverage < 0.7:
            error = equation.value - work.signal_mean[i]
            surplus += (error * error > equation.sigma**2 * (1.0 - leverage)) - _BEYOND_SIGMA
            count += 1.0
    weight_s = min(step_s, 1.0)
    learned.experience_s[kind] += weight_s * min(count / _FULL_EPOCH, 1.0)
    # Fast at first, as a running mean is.
    gain = weight_s * max(
        1.0 / settings.adaptation.rates_s, 4.0 / (2.0 + learned.experience_s[kind])
    )
    moved = learned.log_scale[kind] + gain * surplus / max(count, _FULL_EPOCH)
    learned.log_scale[kind] = min(max(moved, _LOG_SCALES[0]), _LOG_SCALES[1])


@subroutine
def learn_doppler_misfit(
    step_s: float,
    equations: Table[Equation],
    work: Workspace,
    signals: Table[Signal],
    channels: Table[Channel],
) -> None:
    """Follow how badly each signal's Doppler fits, from −1 for a perfect fit upwards.

    A reflection comes from another direction, so on the move its Doppler is wrong too.
    """
    gain = min(step_s / _MISFIT_TIME_S, 1.0)
    for i in range(len(equations)):
        if equations[i].signal >= 0:
            channel = channels[signals[equations[i].signal].channel]
            error = (equations[i].value - work.signal_mean[i]) / equations[i].sigma
            channel.doppler_misfit += gain * (
                min(math.log1p(error * error), 8.0) - 1.0 - channel.doppler_misfit
            )


@subroutine
def learn_reflections(
    step_s: float,
    equations: Table[Equation],
    outcomes: Table[Outcome],
    learned: Learned,
    settings: Settings,
) -> None:
    """Count the ranges that are clearly too long, less those as much too short, which are noise."""
    kept = math.exp(-step_s / settings.adaptation.reflections_s)
    learned.excess *= kept
    learned.evidence *= kept
    for i in range(len(equations)):
        residual_m = outcomes[equations[i].signal].residual_m
        learned.excess += equations[i].exponent * (
            (residual_m > _CLEAR_M) - (residual_m < -_CLEAR_M)
        )
        learned.evidence += equations[i].exponent
    # Two ranges' worth of belief in a city starts the mean.
    reflections = (learned.excess / _URBAN_FRACTION + 2.0) / (learned.evidence + 2.0)
    learned.direct_fraction = 1.0 - min(max(reflections, _LEAST_REFLECTIONS), 1.0)
