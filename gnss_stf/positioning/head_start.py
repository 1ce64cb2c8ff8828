"""Starts a track from what `[receiver]` has stored, as far as the log bears that out.

Biases may change when a receiver restarts, and a filter that believed them would put much of the
change into its position. So the track's own filter never sees them. For the first minute a second
one runs from the stored values, and each row is the mean of the two under their probabilities.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.config import Config
from gnss_stf.measurements.records import Measurements
from gnss_stf.positioning.filter import Filter
from gnss_stf.positioning.model import receiver
from gnss_stf.positioning.records import USED, Outcome, Stretch
from gnss_stf.positioning.recovery.first_fix import Fix
from gnss_stf.positioning.rows import RowMaker
from gnss_stf.records import Table, stack
from gnss_stf.track import RunInfo, Track

_WHOLE_S, _END_S = 30.0, 60.0  # between these, the second filter's share falls to nothing
_HIGHEST_SHARE = 0.85  # few ranges cannot show a change, so the ellipse always allows for one
_INDEPENDENT_EPOCHS = 2.0  # what a minute's ranges are worth, since their errors last
_OVERFIT_S = 7.0  # for so long, a free bias gains a unit of log-density by fitting the noise
_NU = 3.0
_WORST_SURPRISE = 15.0  # also of a range that is left out
_MIXED = ("gps_time_s", "clock_m", "drift_mps", "position_ecef_m", "velocity_ecef_mps")


class HeadStart:
    """Makes the filter's rows, from the first fix on, in place of a `RowMaker`."""

    def __init__(self, config: Config, method: str, rows: RowMaker) -> None:
        self._config, self._method, self._rows = config, method, rows
        self._informed: _InformedFilter | None = None
        self._first_gps_s, self._lead, self._compared = np.nan, 0.0, 0
        self.is_over = False

    def make(self, block: Measurements, own: Stretch, clock_type: int, info: RunInfo) -> Track:
        """Return the rows of `own`, which the track's filter has made of a part of `block`."""
        tags = own.epochs["tag_gps_s"]
        if self._informed is None:
            self._informed = _InformedFilter(self._config, self._method, clock_type)
            self._first_gps_s = tags[0]
        count = int(np.searchsorted(tags, self._first_gps_s + _END_S))
        self.is_over = count < len(tags)
        first = int(np.searchsorted(block.tag_gps_s, tags[0]))
        parts = list(self._informed.push(block.between(first, first + count)))
        if not parts:
            return self._rows.make(own, info)

        # It may have found its first fix later.
        other = Track.join([self._rows.make(part, info) for part in parts])
        rows, theirs = slice(count - len(other), count), stack([part.outcomes for part in parts])
        bounds = own.epochs["signals"][rows]
        ours = own.outcomes[bounds[0, 0] : bounds[-1, 1]]
        epoch = np.repeat(np.arange(len(other)), bounds[:, 1] - bounds[:, 0])
        lead = np.bincount(epoch, _surprise(ours) - _surprise(theirs), len(other)).astype(float)
        kinds = own.signals["signal_type"][bounds[0, 0] : bounds[-1, 1]]
        known = self._informed.count_known(epoch, kinds, len(other))
        share = self._share(lead, known, tags[rows] - self._first_gps_s)
        apart_m = np.where(theirs["fate"] == USED, theirs["residual_m"] - ours["residual_m"], 0.0)
        ours["residual_m"] += share[epoch] * apart_m
        return _mix(self._rows.make(own, info), rows, other, share)

    def _share(self, lead: Floats, known_biases: Ints, age_s: Floats) -> Floats:
        """Weigh the second filter by how much better it has explained the ranges, on average."""
        total = np.cumsum(np.r_[self._lead, lead])[1:]
        mean = total / (self._compared + 1 + np.arange(len(lead)))
        self._lead, self._compared = total[-1], self._compared + len(lead)
        log_odds = _INDEPENDENT_EPOCHS * (mean + known_biases / (1 + age_s / _OVERFIT_S))
        probability = 0.5 + 0.5 * np.tanh(0.5 * log_odds)
        return _HIGHEST_SHARE * probability * np.interp(age_s, (_WHOLE_S, _END_S), (1.0, 0.0))


class _InformedFilter(Filter):
    """Takes the stored biases off the ranges, and starts from the stored noise."""

    def __init__(self, config: Config, method: str, clock_type: int) -> None:
        super().__init__(config, method, keep_equations=False)
        receiver.recall(config, self.belief.learned)
        self._clock_type = clock_type
        self._bias_m, self._bias_m2 = receiver.biases_from(config, clock_type)
        self._add_types(np.array([clock_type]))

    def push(self, block: Measurements) -> Iterator[Stretch]:
        signals = block.signals.copy()
        signals["code_m"] -= self._bias_m[signals["signal_type"]]
        return super().push(replace(block, signals=signals))

    def count_known(self, epoch: Ints, kinds: Ints, epochs: int) -> Ints:
        """Return how many stored biases the signals of each epoch have between them."""
        is_seen = np.zeros((epochs, len(self._bias_m2)), bool)
        is_seen[epoch, kinds] = self._bias_m2[kinds] > 0
        return np.maximum(is_seen.sum(axis=1) - 1, 0)

    def _fix(self, block: Measurements, epoch: int) -> Fix | None:
        """The types whose biases are known share one clock, which leaves more ranges to spare."""
        block = block.between(epoch, epoch + 1)
        signals = block.signals.copy()
        signals["signal_type"][self._bias_m2[signals["signal_type"]] > 0] = self._clock_type
        return super()._fix(replace(block, signals=signals), 0)

    def _add_types(self, kinds: Ints) -> None:
        known_rows = len(self.belief.types)
        super()._add_types(kinds)
        types, states, type_row = self.belief.types, self.belief.states, self.belief.type_row
        new = np.flatnonzero(type_row >= known_rows)
        receiver.recall_types(self.config, new, types, type_row[new])
        stored = np.flatnonzero((type_row > 0) & (self._bias_m2 > 0))
        types["started"][type_row[stored]] = True
        states["first_variance"][types["bias"][type_row[stored]]] = self._bias_m2[stored]


def _surprise(outcomes: Table[Outcome]) -> Floats:
    """Return each residual's negative log-density under a Student-t that is wider above zero."""
    is_used = outcomes["fate"] == USED
    short_m = np.where(is_used, outcomes["sigma_m"], 1.0).astype(float)
    long_m, residual_m = np.hypot(short_m, outcomes["delta_m"]), outcomes["residual_m"]
    z = residual_m / np.where(residual_m > 0, long_m, short_m)
    surprise = np.log(short_m + long_m) + 0.5 * (_NU + 1) * np.log1p(z * z / _NU)
    return np.where(is_used, np.minimum(surprise, _WORST_SURPRISE), _WORST_SURPRISE)


def _mix(track: Track, rows: slice, other: Track, share: Floats) -> Track:
    """Give some rows the mean and covariance of a mixture with the other track, in place."""
    weight = share[:, None, None]
    for mean, covariance in (
        ("position_ecef_m", "position_covariance_m2"),
        ("velocity_ecef_mps", "velocity_covariance_m2ps2"),
    ):
        apart, ours = getattr(other, mean) - getattr(track, mean)[rows], getattr(track, covariance)
        spread = (1 - weight) * apart[:, :, None] * apart[:, None, :]
        ours[rows] += weight * (getattr(other, covariance) - ours[rows] + spread)
    for name in _MIXED:
        ours = getattr(track, name)
        ours[rows] += (share * (getattr(other, name) - ours[rows]).T).T
    return track
