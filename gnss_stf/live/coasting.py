"""Rows for the epochs that fail to come."""

import copy
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from statistics import median_low

import numpy as np

from gnss_stf.positioning.positioner import Positioner
from gnss_stf.satellites.observations import Observations
from gnss_stf.track import Track

PATIENCE_S = 2.0
"""A shorter silence is a network's ordinary delay."""
LONGEST_S = 30.0
"""By then a vehicle may have turned any corner, and no position is better than a guess."""


class Coaster:
    """Predicts with a copy of the filter, so that data which are merely late lose nothing."""

    def __init__(self) -> None:
        self._tags_gps_s: deque[float] = deque(maxlen=6)
        self._heard_s, self._done = 0.0, 0
        self._copy: Positioner | None = None

    @property
    def interval_s(self) -> float:
        """The receiver's usual step, or 0 while that is unknown."""
        steps_s = np.diff(self._tags_gps_s).tolist()
        return max(round(median_low(steps_s), 2), 0.01) if steps_s else 0.0

    def heard(self, tag_gps_s: float, now_s: float) -> None:
        """Note that an epoch has come."""
        self._tags_gps_s.append(tag_gps_s)
        self._heard_s, self._done, self._copy = now_s, 0, None

    def rows(self, positioner: Positioner, now_s: float) -> Iterator[Track]:
        """Yield the predictions that have fallen due."""
        silent_s = now_s - self._heard_s
        if silent_s < PATIENCE_S or positioner.waiting_for:
            return
        interval_s = self.interval_s
        # An epoch is given up only when it is half a step overdue.
        while interval_s and (self._done + 1.5) * interval_s <= min(silent_s, LONGEST_S):
            self._done += 1
            self._copy = self._copy or copy.deepcopy(positioner)
            tag_gps_s = np.array([self._tags_gps_s[-1] + self._done * interval_s])
            empty = Observations.empty()
            yield self._copy.push(replace(empty, tag_gps_s=tag_gps_s, epoch_start=np.zeros(2, int)))
