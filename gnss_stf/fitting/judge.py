"""Judges a configuration by its track and its ellipse, a minute at a time."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gnss_stf import pipeline
from gnss_stf.arrays import Bools, Floats
from gnss_stf.config import Config
from gnss_stf.evaluation.scoring import CHI2_95_2D
from gnss_stf.fitting.pieces import Piece, durations_s
from gnss_stf.fitting.yardstick import Yardstick, yardstick_of
from gnss_stf.track import Track

_BLOCK_S = 60.0  # longer than most errors of a track last
FEWEST_BLOCKS, _MOST_BLOCKS = 5, 40
_VERTICAL_WEIGHT, _ELLIPSE_WEIGHT = 0.3, 0.25
_WORST_NEES = 20.0
_TOO_WIDE = 0.2  # of a true ellipse's mean NEES; well under 1, as the next street may be worse
_FINE_M2 = 0.01  # no yardstick is better
# A gain differs between two drives by more than the blocks of either show: by this much in 10 min.
_BETWEEN_DRIVES, _DRIVE_S = 0.06, 600.0

# What is summed over the epochs of a block.
SECONDS, HORIZONTAL, VERTICAL, NEES, WHOLE_NEES, COVERED = range(6)


class Gain(NamedTuple):
    """By how much something falls, in its logarithm, and the standard error of that."""

    mean: float
    error: float


class Judge:
    """Positions the pieces once for each configuration, and keeps the sums by block."""

    def __init__(self, pieces: Sequence[Piece], start: Config) -> None:
        self.pieces, self.has_reference = pieces, pieces[0].reference is not None
        self.yardsticks = [yardstick_of(piece, start) for piece in pieces]
        known = np.concatenate([np.isfinite(it.position_ecef_m[:, 0]) for it in self.yardsticks])
        tags = (piece.measurements.tag_gps_s for piece in pieces)
        self._seconds = np.concatenate([*map(durations_s, tags)]) * known
        elapsed_s = np.cumsum(self._seconds)
        self.blocks = int(np.clip(elapsed_s[-1] // _BLOCK_S, FEWEST_BLOCKS, _MOST_BLOCKS))
        self._block = np.minimum(elapsed_s / elapsed_s[-1] * self.blocks, self.blocks - 1) // 1
        self._sums: dict[tuple[Config, str], Floats] = {}

    def sums(self, config: Config, method: str) -> Floats:
        """Return a row for each block, with the columns that are named above."""
        if (config, method) not in self._sums:
            tracks = (pipeline.estimate(it.measurements, config, method) for it in self.pieces)
            terms = np.concatenate([*map(_terms, tracks, self.yardsticks)])
            sums = np.zeros((self.blocks, terms.shape[1]))
            np.add.at(sums, self._block.astype(int), terms * self._seconds[:, None])
            self._sums[config, method] = sums
        return self._sums[config, method]

    def gain(self, before: Floats, after: Floats, blocks: Bools | None = None) -> Gain:
        """Weigh the horizontal RMSE most, then the vertical one and the truth of the ellipse."""
        chosen = slice(None) if blocks is None else blocks
        return _gain(self._loss, before[chosen], after[chosen])

    def _loss(self, means: Floats) -> Floats:
        # The offset may be the track's own error, so each fault must show with or without it.
        narrow = np.log(np.maximum(means[:, NEES] / 2, 1.0))
        wide = np.log(np.clip(means[:, WHOLE_NEES] / 2 / _TOO_WIDE, 1e-9, 1.0)) * self.has_reference
        size = _log_rmse(means, HORIZONTAL) + _VERTICAL_WEIGHT * _log_rmse(means, VERTICAL)
        return np.asarray(size + _ELLIPSE_WEIGHT * (narrow**2 + wide**2))


def horizontal_gain(before: Floats, after: Floats) -> Gain:
    """Return the gain in the horizontal RMSE alone."""
    return _gain(partial(_log_rmse, column=HORIZONTAL), before, after)


def coverage(sums: Floats) -> float:
    """Return how often the 95 % ellipse holds the reference, with its offset."""
    return float(_means(sums)[0, COVERED])


def _means(sums: Floats) -> Floats:
    """Return the means over all blocks, and then without each."""
    totals = sums.sum(axis=0) - np.pad(sums, ((1, 0), (0, 0)))
    return np.asarray(totals / np.maximum(totals[:, [SECONDS]], 1e-9))


def _log_rmse(means: Floats, column: int) -> Floats:
    return 0.5 * np.log(np.maximum(means[:, column], 0.0) + _FINE_M2)


def _gain(loss: Callable[[Floats], Floats], before: Floats, after: Floats) -> Gain:
    """The error is the jackknife's over the blocks, with what no single drive shows."""
    gains = loss(_means(before)) - loss(_means(after))
    if not gains.any():
        return Gain(0.0, 0.0)
    unseen = _BETWEEN_DRIVES**2 * _DRIVE_S / max(before[:, SECONDS].sum(), 1.0)
    return Gain(float(gains[0]), float(np.sqrt((len(before) - 1) * gains[1:].var() + unseen)))


def _terms(track: Track, yardstick: Yardstick) -> Floats:
    error_m = yardstick.errors_enu_m(track)
    axes = yardstick.axes[-len(track) :, :2]
    inverse = np.linalg.inv(axes @ track.position_covariance_m2 @ axes.mT + _FINE_M2 * np.eye(2))
    both_m = np.array([error_m, error_m + yardstick.offset_enu_m[-len(track) :]])[..., :2]
    nees = np.minimum(np.einsum("kni,nij,knj->kn", both_m, inverse, both_m), _WORST_NEES)
    east_m2, north_m2, up_m2 = (error_m**2 + yardstick.variance_enu_m2).T
    squares = east_m2 + north_m2, up_m2
    terms = np.column_stack([np.ones(len(track)), *squares, *nees, nees[1] <= CHI2_95_2D])
    terms[np.isnan(terms).any(axis=1)] = 0.0
    return np.pad(terms, ((len(yardstick.axes) - len(track), 0), (0, 0)))
