"""Learns from the residuals how noisy the receiver is, and how much the street reflects."""

import math

from gnss_stf.compiled import subroutine
from gnss_stf.estimation.subspace import Workspace
from gnss_stf.positioning.model.noise import NEPER_PER_DB
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.records import DOPPLER, Belief, Epoch, Equation, Learned, Outcome, Stretch
from gnss_stf.records import Table

# By kind of equation, the fraction of its errors that lie beyond its σ.
_BEYOND_SIGMA = (0.0, 0.35, 0.45)
_LEAST_LOG_SCALE, _MOST_LOG_SCALE = (0.0, -2.0, -1.0), 5.0
_FULL_EPOCH = 8  # equations
_MISFIT_TIME_S = 3.0
_CLEAR_M, _FEW_RANGES = 9.0, 50.0
_LEAST_REFLECTIONS = 0.02
_LOG_DRIFT_SCALES = (-4.0, 4.0)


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
            surplus += (error * error > equation.sigma**2 * (1.0 - leverage)) - _BEYOND_SIGMA[kind]
            count += 1.0
    weight_s = min(step_s, 1.0)
    learned.experience_s[kind] += weight_s * min(count / _FULL_EPOCH, 1.0)
    # Fast at first, as a running mean is.
    gain = weight_s * max(
        1.0 / settings.adaptation.rates_s, 4.0 / (2.0 + learned.experience_s[kind])
    )
    moved = learned.log_scale[kind] + gain * surplus / max(count, _FULL_EPOCH)
    learned.log_scale[kind] = min(max(moved, _LEAST_LOG_SCALE[kind]), _MOST_LOG_SCALE)


@subroutine
def learn_doppler_misfit(
    epoch: Epoch,
    equations: Table[Equation],
    work: Workspace,
    stretch: Stretch,
    belief: Belief,
    settings: Settings,
) -> None:
    """Follow how badly each Doppler fits for its C/N0, from −1 up, and how long errors last."""
    learned, doppler = belief.learned[0], settings.doppler
    gain = min(epoch.step_s / _MISFIT_TIME_S, 1.0)
    for i in range(len(equations)):
        if equations[i].signal < 0:
            continue
        channel = belief.channels[stretch.signals[equations[i].signal].channel]
        weakness = stretch.outcomes[equations[i].signal].weakness_db * NEPER_PER_DB
        error_mps = equations[i].value - work.signal_mean[i]
        error = (
            error_mps
            / doppler.sigma_mps
            * math.exp(-learned.log_scale[DOPPLER] - doppler.slope * weakness)
        )
        channel.last_misfit = min(math.log1p(error * error), 8.0) - 1.0
        channel.doppler_misfit += gain * (channel.last_misfit - channel.doppler_misfit)
        if channel.epoch == epoch.number - 1:
            agrees = 1.0 if error_mps * channel.doppler_error_mps > 0.0 else -1.0
            learned.doppler_pairs += 1.0
            step = max(1.0 / (learned.doppler_pairs + 30.0), min(epoch.step_s, 1.0) / 1000.0)
            learned.doppler_agreement += step * (agrees - learned.doppler_agreement)
        channel.doppler_error_mps = error_mps
    # The signs' agreement gives the correlation ρ, and (1 − ρ)/(1 + ρ) of a sample is new.
    correlation = math.sin(0.5 * math.pi * min(max(learned.doppler_agreement, 0.0), 0.8))
    learned.doppler_renewal = (
        doppler.exponent * ((1 - correlation) / (1 + correlation)) ** doppler.correlation
    )


@subroutine
def learn_drift_noise(
    epoch: Epoch,
    change_mps: float,
    prior: float,
    posterior: float,
    learned: Learned,
    settings: Settings,
) -> None:
    """Move the oscillator's noise until the drift's corrections fit its variances."""
    weight_s = min(epoch.step_s, 1.0)
    learned.drift_experience_s += weight_s
    gain = weight_s * max(
        1.0 / settings.adaptation.drift_s, 1.0 / (5.0 + learned.drift_experience_s)
    )
    moved = learned.log_drift_scale + gain * min((change_mps**2 + posterior) / prior - 1.0, 4.0)
    learned.log_drift_scale = min(max(moved, _LOG_DRIFT_SCALES[0]), _LOG_DRIFT_SCALES[1])


@subroutine
def learn_reflections(
    step_s: float,
    ranges: Table[Equation],
    outcomes: Table[Outcome],
    learned: Learned,
    settings: Settings,
) -> None:
    """Count the ranges that are clearly too long, and those as much too short."""
    adaptation = settings.adaptation
    kept = math.exp(-step_s / adaptation.reflections_s)
    learned.too_long *= kept
    learned.too_short *= kept
    learned.evidence *= kept
    for i in range(len(ranges)):
        residual_m = outcomes[ranges[i].signal].residual_m
        exponent = ranges[i].exponent / settings.persistence.exponent
        learned.too_long += exponent * (residual_m > _CLEAR_M)
        learned.too_short += exponent * (residual_m < -_CLEAR_M)
        learned.evidence += exponent
    # Two ranges' worth of belief in a city starts the mean.
    excess = learned.too_long / adaptation.urban_fraction
    reflections = min(max((excess + 2.0) / (learned.evidence + 2.0), _LEAST_REFLECTIONS), 1.0)
    # The skew gives way where ranges are as often too short, but not for a few: a wrong position
    # makes them so too, and needs the skew to be put right.
    one_sided = max(1.0 - learned.too_short / (learned.too_long + _FEW_RANGES), 0.05)
    learned.direct_fraction = 1.0 - reflections * one_sided**adaptation.symmetry
