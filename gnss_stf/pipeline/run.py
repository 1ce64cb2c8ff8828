"""One estimator's pass over a log: its rows as the user asked for them, and what to say of it."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.errors import DataError, said_once
from gnss_stf.pipeline.feed import Feed
from gnss_stf.positioning.positioner import Positioner
from gnss_stf.track import RunInfo, Track, enu_axes

_CLOCK_ERROR_S = 0.025  # how far before a round time a receiver's epoch for it may lie
_ADVICE_TO_FETCH = re.compile("add --fetch,? or ")


class Thinning:
    """Keeps the row at each multiple of an interval of GPS time, or the one just after it."""

    def __init__(self, interval_s: float, step_s: float) -> None:
        self._interval_s, self._step_s = interval_s, step_s
        self._last_multiple = -math.inf

    def kept(self, gps_time_s: Floats) -> Bools:
        """Mark the next rows that stay."""
        early_s = min(_CLOCK_ERROR_S, self._step_s / 2)
        multiple, late_s = np.divmod(gps_time_s + early_s, self._interval_s)
        is_first = np.diff(multiple, prepend=self._last_multiple) > 0
        self._last_multiple = multiple.max(initial=self._last_multiple)
        return is_first & (late_s < self._step_s + early_s / 2)


class Run:
    """Take its `blocks` once, and then its `info`.

    Make the positioner before the feed, so that a first run compiles it while the files are read.
    """

    def __init__(self, feed: Feed, positioner: Positioner) -> None:
        self.feed, self._positioner = feed, positioner
        self._thinning, self._thinned = None, 0
        if interval_s := feed.request.interval_s:
            steps_s = np.diff(feed.log.tags_gps_s())
            if len(steps_s) and (step_s := float(np.median(steps_s))) < 0.99 * interval_s:
                self._thinning = Thinning(interval_s, step_s)

    def blocks(self, progress: Callable[[float], None] | None = None) -> Iterator[Track]:
        """Yield blocks of at least one row. Their `info` names the files, and has no counts."""
        first_s, last_s = self.feed.span_gps_s
        about, finished = None, 0.0
        for block in self.feed.rows(self._positioner):
            if len(block) and last_s > first_s:
                finished = (block.gps_time_s[-1] - first_s) / (last_s - first_s)
            if self._thinning:
                kept = self._thinning.kept(block.gps_time_s)
                self._thinned += len(block) - int(kept.sum())
                block = block.subset(kept)
            if len(block):
                about = about or replace(self.info, input_epochs=0, dropped={}, warnings=())
                yield replace(self._at_marker(block), info=about)
            if progress:  # A smoother finishes its rows well after it has read them.
                progress((self.feed.log.fraction_read + finished) / 2)
        if about is None:
            raise DataError(
                f"{', '.join(self.feed.log.sources)}: no row falls on a multiple of "
                f"{self.feed.request.interval_s:g} s; give a shorter --interval"
            )

    def whole(self) -> Track:
        """Return all rows as one track."""
        blocks = list(self.blocks())
        return Track.join(blocks, self.info)

    @property
    def info(self) -> RunInfo:
        """How the rows so far were made.

        Warnings about the track come before those about faults of the files, which were got round.
        """
        info, of_files = self._positioner.info, self.feed.file_warnings
        thinned = {"rows between the multiples of the interval": self._thinned}
        warnings = said_once([*(it for it in info.warnings if it not in of_files), *of_files])
        if self.feed.request.fetch:  # What it could bring has come.
            warnings = [_ADVICE_TO_FETCH.sub("add ", it) for it in warnings]
        return replace(
            info,
            dropped={**info.dropped, **(thinned if self._thinned else {})},
            warnings=tuple(warnings),
            notes=(*info.notes, *self._notes()),
        )

    def _at_marker(self, block: Track) -> Track:
        if not self.feed.request.at_marker:
            return block
        axes = enu_axes(*block.geodetic.T[:2])
        offset_ecef_m = self.feed.log.antenna_offset_enu_m @ axes
        return replace(block, position_ecef_m=block.position_ecef_m - offset_ecef_m)

    def _notes(self) -> Iterator[str]:
        if absent := self.feed.excluded_in_vain:
            yield f"excluded, but not in the log: {', '.join(absent)}"
        sides = zip(self.feed.log.antenna_offset_enu_m, ("east", "north", "up"), strict=True)
        offset = ", ".join(f"{it:.3f} m {side}" for it, side in sides if round(it, 3))
        if self.feed.request.at_marker and offset:
            yield f"the track is the marker's, from which the antenna is {offset}"
        elif self.feed.request.at_marker:
            yield "the log gives no antenna offset, so the marker is taken to be the antenna"
        elif offset:
            yield f"the track is the antenna's, {offset} from the marker; --marker takes that off"
