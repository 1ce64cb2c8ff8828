"""A base station for a rover in real time: a stream as it comes, or a file kept in step."""

import math
from collections import deque
from contextlib import suppress

from gnss_stf.arrays import Floats
from gnss_stf.errors import DataError
from gnss_stf.formats.log import Log
from gnss_stf.live.decoding import StreamReader
from gnss_stf.measurements.base_position import LONGEST_AGE_S, base_antenna_ecef_m
from gnss_stf.positioning.positioner import Positioner
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import Observations

_MOST_UNDATED_BYTES = 1 << 18
_MOST_WAITING_EPOCHS, _MOST_WAITING_RECORDS = 300, 1000
_FILE_BLOCK_ROWS = 2000
_FILE_AHEAD_S = 100.0  # as in `run`, since a file's time tags may need repair
_NO_ANTENNA = "has not told its position (RTCM 1005 or 1006); give --base-position"


class BaseStream:
    """Its newest data wait here for the rover's next epoch, however long that takes.

    MSM has no week, so unless a date is known, nothing is decoded before the rover's first.
    """

    def __init__(self, name: str, antenna_ecef_m: Floats | None, date_gps_s: float | None) -> None:
        self.name, self._antenna_ecef_m = name, antenna_ecef_m
        self._is_surveyed = antenna_ecef_m is not None
        self._reader = None if date_gps_s is None else StreamReader(name, date_gps_s)
        self._undated = b""
        self._ephemerides: deque[Ephemerides] = deque(maxlen=_MOST_WAITING_RECORDS)
        self._epochs: deque[tuple[Observations, Floats]] = deque(maxlen=_MOST_WAITING_EPOCHS)

    @property
    def lacks(self) -> str:
        """Why it corrects nothing, to follow its name, if that is known."""
        if self._reader is None:
            return ""
        return self._reader.lacks or (_NO_ANTENNA if self._antenna_ecef_m is None else "")

    def feed(self, data: bytes) -> None:
        """Take the next bytes."""
        if self._reader is None:
            self._undated = (self._undated + data)[-_MOST_UNDATED_BYTES:]
            return
        for step in self._reader.feed(data):
            if step.ephemerides is not None:
                self._ephemerides.append(step.ephemerides)
            if step.antenna_ecef_m is not None and not self._is_surveyed:
                with suppress(DataError):  # It may tell a position that is not on the ground.
                    self._antenna_ecef_m = base_antenna_ecef_m(None, step.antenna_ecef_m, ())
            if step.observations is not None and self._antenna_ecef_m is not None:
                self._epochs.append((step.observations, self._antenna_ecef_m))

    def advance(self, tag_gps_s: float, positioner: Positioner) -> None:
        """Prepare for the rover's epoch of this time."""
        if self._reader is None:
            self._reader = StreamReader(self.name, tag_gps_s)
            self.feed(self._undated)
            self._undated = b""
        while self._ephemerides:
            positioner.add_ephemerides(self._ephemerides.popleft())
        while self._epochs:
            positioner.add_base(*self._epochs.popleft())


class BaseFile:
    """Its epochs are added as the rover's time reaches them."""

    lacks = ""

    def __init__(self, log: Log, antenna_ecef_m: Floats | None) -> None:
        self._antenna_ecef_m = base_antenna_ecef_m(antenna_ecef_m, log.antenna_ecef_m, log.sources)
        self._ephemerides, self._blocks = log.ephemerides, log.blocks(rows=_FILE_BLOCK_ROWS)
        self._until_gps_s = -math.inf

    def advance(self, tag_gps_s: float, positioner: Positioner) -> None:
        """Prepare for the rover's epoch of this time."""
        if self._until_gps_s == -math.inf:
            positioner.add_ephemerides(self._ephemerides)
        while self._until_gps_s <= tag_gps_s + _FILE_AHEAD_S:
            block = next(self._blocks, None)
            self._until_gps_s = math.inf if block is None else block.tag_gps_s[-1]
            if block is not None and self._until_gps_s >= tag_gps_s - LONGEST_AGE_S:
                positioner.add_base(block, self._antenna_ecef_m)
