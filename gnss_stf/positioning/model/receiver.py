"""The `[receiver]` section: what the filter has learnt in earlier logs, for `head_start`.

A value that the configuration does not let the filter learn is not read.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.config import Config
from gnss_stf.measurements.records import SIGNAL_TYPES, TYPE_LETTERS
from gnss_stf.positioning.records import DOPPLER, PHASE, Belief, Learned, SignalType
from gnss_stf.records import Table, stack
from gnss_stf.satellites.signals import BANDS

_UNCORRECTED = SIGNAL_TYPES // 2
# What a stored value is worth against the new log. The rates' errors change with the street.
_WHITE_EXPERIENCE_S, _EXPERIENCE_S, _DOPPLER_PAIRS = 30.0, 10.0, 300.0
_LEAST_EXPERIENCE_S = 5.0  # for a value to be stored
_LEAST_BIAS_SD_M = 0.5  # a bias takes up some of the day's ionosphere, orbits and reflections


def _by_type(config: Config, key: str) -> Floats:
    """Return one of the lists by signal type, with 0 where it says nothing."""
    values, stored = np.zeros(SIGNAL_TYPES), getattr(config.receiver, key)
    for name, value in zip(config.receiver.signals, stored, strict=False):
        values[TYPE_LETTERS.index(name[0]) * BANDS + int(name[1])] = value
    return values


def recall(config: Config, learned: Table[Learned]) -> None:
    """Fill a new filter's record."""
    receiver, adaptation = config.receiver, config.adaptation
    for kind, stored, usual in (
        (DOPPLER, receiver.doppler_mps, config.doppler.sigma_mps),
        (PHASE, receiver.phase_m, config.phase.sigma_m),
    ):
        if stored and adaptation.rates_s:
            learned["log_scale"][:, kind] = math.log(stored) - math.log(usual)
            learned["experience_s"][:, kind] = _EXPERIENCE_S
    if receiver.doppler_agreement:
        learned["doppler_agreement"] = min(receiver.doppler_agreement, 1.0)
        learned["doppler_pairs"] = _DOPPLER_PAIRS
    if receiver.drift_s_f and adaptation.drift_s and config.clock.s_f:
        learned["log_drift_scale"] = math.log(receiver.drift_s_f) - math.log(config.clock.s_f)
        learned["drift_experience_s"] = _EXPERIENCE_S
    if any(receiver.white_m) and adaptation.white_s:
        learned["log_white_m"] = np.log([it for it in receiver.white_m if it]).mean()


def recall_types(config: Config, kinds: Ints, types: Table[SignalType], rows: Ints) -> None:
    """Fill the rows of new types of signal."""
    white_m = _by_type(config, "white_m")[kinds % _UNCORRECTED] * bool(config.adaptation.white_s)
    types["log_white_m"][rows] = np.log(np.where(white_m > 0, white_m, 1.0))
    types["experience_s"][rows] = _WHITE_EXPERIENCE_S * (white_m > 0)


def biases_from(config: Config, origin: int) -> tuple[Floats, Floats]:
    """Return each type's bias from `origin`, and its variance. Both are 0 where it is unknown."""
    bias_m, sd_m = _by_type(config, "bias_m"), _by_type(config, "bias_sd_m")
    is_known = (sd_m > 0) & (sd_m[origin] > 0) & config.robustness.recovery
    return is_known * (bias_m - bias_m[origin]), is_known * (sd_m**2 + sd_m[origin] ** 2)


def snapshot(belief: Belief) -> Belief:
    """Return a copy of the parts that `describe` reads."""
    return belief._replace(
        mean=belief.mean.copy(),
        covariance=belief.covariance.copy(),
        types=stack([belief.types]),
        type_row=belief.type_row.copy(),
        learned=stack([belief.learned]),
    )


def _bias_between(belief: Belief, kind: int, origin: int) -> tuple[float, float]:
    """Return how much longer one type's ranges are than another's, and the variance of that."""
    row = np.zeros(len(belief.mean))
    for sign, which in ((1.0, kind), (-1.0, origin)):
        if state := belief.types["bias"][belief.type_row[which]]:
            row[state] += sign
    return float(row @ belief.mean), float(row @ belief.covariance @ row)


def describe(config: Config, beliefs: Sequence[Belief]) -> dict[str, Any]:
    """Return the section's settings that are typical of some snapshots of filters."""
    learned = stack([belief.learned for belief in beliefs])
    scales, experience_s = np.exp(learned["log_scale"]).T, learned["experience_s"].T
    drift_s_f = config.clock.s_f * np.exp(learned["log_drift_scale"])
    values: dict[str, Any] = {
        "doppler_mps": _typical(config.doppler.sigma_mps * scales[DOPPLER], experience_s[DOPPLER]),
        "doppler_agreement": _typical(learned["doppler_agreement"], experience_s[DOPPLER]),
        "phase_m": _typical(config.phase.sigma_m * scales[PHASE], experience_s[PHASE]),
        "drift_s_f": _typical(drift_s_f, learned["drift_experience_s"]),
    }
    seen = np.array([belief.type_row[:_UNCORRECTED] >= 0 for belief in beliefs])
    origin, rows = int(np.argmax(seen.sum(axis=0))), []
    for kind in np.flatnonzero(seen.any(axis=0)).tolist():
        having = [belief for belief in beliefs if belief.type_row[kind] >= 0]
        types = stack([it.types[it.type_row[kind : kind + 1]] for it in having])
        white_m = _typical(np.exp(types["log_white_m"]), types["experience_s"])
        bias = _bias(having, kind, origin) if config.robustness.recovery else (0.0, 0.0)
        if white_m or bias[1]:
            rows.append((f"{TYPE_LETTERS[kind // BANDS]}{kind % BANDS}", white_m, *bias))
    for j, key in enumerate(("signals", "white_m", "bias_m", "bias_sd_m")):
        values[key] = tuple(row[j] for row in rows)
    return {f"receiver.{key}": value for key, value in values.items()}


def _typical(values: Floats, experience_s: Floats) -> float:
    values = values[experience_s >= _LEAST_EXPERIENCE_S]
    return float(f"{max(np.median(values), 0.0):.3g}") if len(values) else 0.0


def _bias(beliefs: Sequence[Belief], kind: int, origin: int) -> tuple[float, float]:
    """Return the bias, and a deviation that covers how it differs between the snapshots."""
    found = [_bias_between(it, kind, origin) for it in beliefs if it.type_row[origin] >= 0]
    if not found:
        return 0.0, 0.0
    bias_m, variance_m2 = np.array(found).T
    weight = 1 / (variance_m2 + _LEAST_BIAS_SD_M**2)
    mean_m = float(np.average(bias_m, weights=weight))
    sd_m = math.sqrt(np.average((bias_m - mean_m) ** 2 + 1 / weight, weights=weight))
    return (round(mean_m, 2), round(sd_m, 2)) if abs(mean_m) + sd_m < 1e6 else (0.0, 0.0)
