"""Learns from the residuals how noisy the receiver is, and how much the street reflects."""

import math

from gnss_stf.compiled import subroutine
from gnss_stf.estimation.subspace import Workspace
from gnss_stf.positioning.noise import code_scales_m
from gnss_stf.positioning.records import Record, Records

_BEYOND_SIGMA = 0.45  # the share of a Student-t with ν of 1 to 2 that lies beyond its σ
_LOG_SCALES = (-1.0, 5.0)
_FULL_EPOCH = 8  # lines
_CLIP = 2.0
_URBAN_EXCESS = 0.35  # the mean from which on δ holds in full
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
def learn_reflections(
    step_s: float, lines: Records, outcomes: Records, learned: Record, p: Record
) -> None:
    """Average the weak signals' residuals in units of δ. Under open sky that mean is zero."""
    kept = math.exp(-step_s / p.adaptation_reflections_s)
    learned.excess *= kept
    learned.evidence *= kept
    for i in range(len(lines)):
        outcome = outcomes[lines[i].signal]
        sigma, delta = code_scales_m(outcome.deficit_db, p)
        total2 = sigma * sigma + delta * delta
        weight = lines[i].share * delta * delta / total2
        learned.excess += weight * min(max(outcome.residual_m / math.sqrt(total2), -_CLIP), _CLIP)
        learned.evidence += weight
    # One sample's worth of belief in a city starts the mean.
    reflections = (learned.excess / _URBAN_EXCESS + 1.0) / (learned.evidence + 1.0)
    learned.openness = 1.0 - min(max(reflections, _LEAST_REFLECTIONS), 1.0)
