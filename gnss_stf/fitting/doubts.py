"""What must be said about a fit: too little data, limits, and estimates that mean little."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from gnss_stf.arrays import Records
from gnss_stf.errors import DataError
from gnss_stf.fitting.accuracy import SCALES
from gnss_stf.fitting.likelihood.search import Estimate
from gnss_stf.fitting.pieces import durations_s

FEWEST_ERRORS = 200.0
_FEWEST_SECONDS = 60
_AT_LIMIT = 0.02
_NOTABLE_SCORE = 0.2
_WIDEST = math.log(10.0)
_SOUND_EFFECTIVE_SIZE = 40
_WORSE = 1.1


def require_enough(errors: Records, exponent: float) -> None:
    """Raise a DataError unless the ranges can settle a noise and its uncertainty.

    `exponent` is what the filter makes of a range whose error is all new.
    """
    seconds = durations_s(np.unique(errors["tag_gps_s"]))[1:].sum()
    worth = errors["weight"].sum() / exponent
    if worth < FEWEST_ERRORS or seconds < _FEWEST_SECONDS:
        raise DataError(
            f"too little data: {len(errors):,} ranges in {seconds:.0f} s, worth {worth:.0f} "
            f"independent errors; a fit needs {_FEWEST_SECONDS} s and {FEWEST_ERRORS:.0f}"
        )


def of_estimate(estimate: Estimate) -> Iterator[str]:
    """Name each setting that is at a limit or all but undetermined, and a chain that is short."""
    unknowns = estimate.unknowns
    limits = unknowns.values(unknowns.limits)
    at_limit = np.abs(estimate.point - unknowns.limits) < _AT_LIMIT
    for j, key in enumerate(unknowns.keys):
        if at_limit[:, j].any():
            side = int(at_limit[1, j])
            yield f"{key} is at its {('lower', 'upper')[side]} bound of {limits[side, j]:.3g}"
        elif estimate.high[j] - estimate.low[j] > _WIDEST:
            yield f"{key} is poorly determined by these data"
    effective = estimate.diagnostics.get("effective_sample_size", math.inf)
    if effective < _SOUND_EFFECTIVE_SIZE:
        yield (
            f"the intervals of {', '.join(unknowns.keys)} rest on {effective:.0f} effective draws; "
            "give more --steps"
        )


def of_score(method: str, figures: dict[str, float]) -> Iterator[str]:
    """The evidence and the score weigh outliers differently, but seldom by this much."""
    if figures["fitted_score"] < figures["start_score"] - _NOTABLE_SCORE:
        yield f"{method.upper()}'s score fell in the fit: part of the log may be faulty"


def of_scale(scale: float) -> Iterator[str]:
    """A scale of 1 is no scaling, so only the other end of the search is a limit."""
    if scale == SCALES[-1]:
        yield f"stvbf.covariance_scale is at its upper bound of {scale:g}"


def of_gain(method: str, log_gain: float) -> Iterator[str]:
    """The paper's estimates are written whatever they do to the track."""
    if log_gain < -math.log(_WORSE):
        yield (
            f"{method}: these estimates take the track {math.expm1(-log_gain):.0%} further from "
            "the smoother's; --estimator likelihood writes only what helps"
        )


def of_rmse(method: str, figures: Mapping[str, float]) -> Iterator[str]:
    """Say so if the fitted filter is worse on the very data that it was fitted to."""
    before_m, after_m = (figures[f"{name}_horizontal_rmse_m"] for name in ("start", "written"))
    if after_m > _WORSE * before_m:
        yield f"{method}: the fit raises these data's RMSE from {before_m:.2f} to {after_m:.2f} m"
