"""One run's course, whatever its source: steps in, rows out, and what there is to tell."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from gnss_stf.formats.decoding import Decoded
from gnss_stf.formats.tracks.nmea import Nmea
from gnss_stf.live.base import BaseFile, BaseStream
from gnss_stf.live.coasting import Coaster
from gnss_stf.live.outputs import Outputs
from gnss_stf.positioning.positioner import Positioner
from gnss_stf.track import Track


@dataclass
class Counts:
    """What has been written."""

    rows: int = 0
    coasting: int = 0
    differential: int = 0
    first_gps_s: float = math.nan


class Session:
    """Rows leave in order of time. Where a prediction has gone out, a late fix does not follow."""

    def __init__(
        self,
        positioner: Positioner,
        outputs: Outputs,
        warn: Callable[[str], None],
        base: BaseStream | BaseFile | None = None,
    ) -> None:
        self.positioner, self.outputs, self.base, self._warn = positioner, outputs, base, warn
        self.counts = Counts()
        self.latest: Track | None = None
        """The block that was written last."""
        self.last_fix: Track | None = None
        self.epoch_at_s: float | None = None
        """When the last epoch came, by `time.monotonic`. The next is the same for ephemerides."""
        self.ephemerides_at_s: float | None = None
        self._coaster, self._predicted_until_gps_s = Coaster(), -math.inf

    @property
    def interval_s(self) -> float:
        """The receiver's usual step, or 0 while that is unknown."""
        return self._coaster.interval_s

    def take(self, step: Decoded) -> None:
        """Use the source's next step."""
        if step.ephemerides is not None:
            self.positioner.add_ephemerides(step.ephemerides)
            self.ephemerides_at_s = time.monotonic()
        if (block := step.observations) is None:
            return
        if len(block.tag_gps_s):
            self.epoch_at_s = time.monotonic()
            self._coaster.heard(block.tag_gps_s[-1], self.epoch_at_s)
            if self.base:
                self.base.advance(block.tag_gps_s[-1], self.positioner)
        self._write(self.positioner.push(block))
        for warning in block.warnings:
            self._warn(warning)

    def coast(self) -> None:
        """Write predictions for the epochs that are overdue."""
        for rows in self._coaster.rows(self.positioner, time.monotonic()):
            if self._write(rows):
                self._predicted_until_gps_s = rows.gps_time_s[-1] + self.interval_s / 2

    def finish(self) -> None:
        """Write the rows that a lag held back. Raises DataError if there was no position."""
        for rows in self.positioner.finish():
            self._write(rows)
        for warning in self.positioner.info.warnings:
            self._warn(warning)

    def gga(self) -> bytes:
        """Return the last fix as a caster wants it, or b"". Any thread may ask."""
        if (fix := self.last_fix) is None:
            return b""
        return [line for line in Nmea().append(fix) if line[3:6] == "GGA"][-1].encode()

    def _write(self, rows: Track) -> bool:
        if len(rows) and rows.gps_time_s[0] <= self._predicted_until_gps_s:
            rows = _from_row(rows, int((rows.gps_time_s <= self._predicted_until_gps_s).sum()))
        if not len(rows):
            return False
        self.outputs.write(rows)
        counts, self.latest = self.counts, rows
        if rows.is_fix[-1]:
            self.last_fix = rows
        if not counts.rows:
            counts.first_gps_s = rows.gps_time_s[0]
        counts.rows += len(rows)
        counts.coasting += len(rows) - int(rows.is_fix.sum())
        counts.differential += sum(map(math.isfinite, rows.correction_age_s))
        return True


def _from_row(track: Track, first: int) -> Track:
    def cut(record: Any, start: int) -> Any:
        values = {it.name: getattr(record, it.name) for it in fields(record)}
        arrays = {name: it for name, it in values.items() if isinstance(it, np.ndarray)}
        return replace(record, **{name: it[start:] for name, it in arrays.items()})

    ranges = cut(track.residuals, int(np.searchsorted(track.residuals.epoch, first)))
    return replace(cut(track, first), residuals=replace(ranges, epoch=ranges.epoch - first))
