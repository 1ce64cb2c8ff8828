"""A run's files, read once and given to any number of Positioners a block at a time."""

import math
import os
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import IO, Any

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.config import Config
from gnss_stf.errors import DataError
from gnss_stf.formats.inputs import expand_paths, open_inputs
from gnss_stf.formats.log import Log
from gnss_stf.formats.request import Request
from gnss_stf.measurements.base_position import LONGEST_AGE_S, base_antenna_ecef_m, require_base
from gnss_stf.measurements.preparer import Preparer
from gnss_stf.measurements.records import Provenance
from gnss_stf.measurements.selection import keep_rows
from gnss_stf.positioning.positioner import Positioner
from gnss_stf.satellites.ephemerides import Ephemerides, merge_ephemerides
from gnss_stf.satellites.observations import SYSTEMS, Observations
from gnss_stf.track import Track

Display = Callable[[], AbstractContextManager[Any]]
"""Shows a step while its block lasts, and yields what takes the step's progress, or None."""

_BASE_LEAD_S = 100.0  # how far the base is kept ahead, since its time tags may need repair
_HELD_BYTES = 1 << 24


class Feed:
    """Every fault of the files is raised here, before any positioning."""

    def __init__(
        self,
        paths: Iterable[Any],
        config: Config,
        request: Request,
        reading: Display = nullcontext,
        downloading: Display = nullcontext,
    ) -> None:
        self.request = request
        of_base = expand_paths(it for it in request.base if isinstance(it, str | os.PathLike))
        with reading() as advance:
            self.log = open_inputs(
                paths, date_gps_s=request.date_gps_s, progress=advance, leave_out=of_base
            )
        next(self.log.blocks(*request.span_gps_s, rows=1))  # refuses a span with no epoch
        (first_s, last_s), (start_s, end_s) = self.log.span_gps_s, request.span_gps_s
        self.span_gps_s = (
            first_s if start_s is None else min(max(first_s, start_s), last_s),
            last_s if end_s is None else max(min(last_s, end_s), first_s),
        )
        self.ephemerides = self.log.ephemerides
        self.base: Log | None = None
        if request.base:
            with reading() as advance:
                self.base, self._base_ecef_m = self._open_base(advance)
            self.ephemerides = merge_ephemerides([self.ephemerides, self.base.ephemerides])
        if request.fetch:
            from gnss_stf.links.fetch import fetch_navigation

            with downloading() as bar:
                self.ephemerides = fetch_navigation(self.span_gps_s, config, self.ephemerides, bar)
        self.file_warnings = dict.fromkeys(self.ephemerides.warnings)
        """What the readers said of the files, as far as their blocks have been given."""
        self._excluded = np.zeros((len(SYSTEMS), 256), bool)
        for name in request.excluded:
            self._excluded[_place_of(name)] = True
        self._seen = np.zeros_like(self._excluded)
        self._spool: _Spool | None = None

    @property
    def base_files(self) -> tuple[str, ...]:
        return self.base.sources if self.base else ()

    @property
    def files(self) -> tuple[str, ...]:
        """What the folders and wildcards held."""
        return (*self.log.sources, *self.ephemerides.sources, *self.base_files)

    @property
    def excluded_in_vain(self) -> list[str]:
        """The excluded satellites and systems that no block so far has held."""
        return [name for name in self.request.excluded if not self._seen[_place_of(name)].any()]

    def blocks(self, taker: Positioner | Preparer) -> Iterator[Observations]:
        """Yield the rover's blocks, each once `taker` has the ephemerides and the base for it."""
        taker.add_ephemerides(self.ephemerides)
        base, base_until_s = self._base_blocks(), -math.inf
        for block in self.log.blocks(*self.request.span_gps_s):
            needed_s = block.tag_gps_s.max(initial=-math.inf) + _BASE_LEAD_S
            while base_until_s <= needed_s and (part := next(base, None)) is not None:
                taker.add_base(part, self._base_ecef_m)
                base_until_s = part.tag_gps_s.max(initial=base_until_s)
            self.file_warnings |= dict.fromkeys(block.warnings)
            yield self._without_excluded(block)

    def prepare(self, config: Config) -> None:
        """Do once what all estimators have in common, so that a run's time is its estimator's."""
        preparer = Preparer(config)
        self._spool = _Spool(preparer, self.blocks(preparer))

    def rows(self, positioner: Positioner) -> Iterator[Track]:
        """Push the whole log, and yield the rows as they are finished. A block may have none."""
        if self._spool:
            yield from self._spool.rows(positioner)
        else:
            yield from map(positioner.push, self.blocks(positioner))
        yield from positioner.finish()

    def _open_base(self, advance: Callable[[float], None] | None) -> tuple[Log, Floats]:
        # The rover's time dates a stream that cannot date itself.
        base = open_inputs(
            self.request.base,
            date_gps_s=self.request.date_gps_s,
            near_gps_s=self.span_gps_s[0],
            progress=advance,
        )
        require_base(self.log.sources, self.span_gps_s, base.sources, base.span_gps_s)
        given = self.request.base_ecef_m
        return base, base_antenna_ecef_m(given, base.antenna_ecef_m, base.sources)

    def _base_blocks(self) -> Iterator[Observations]:
        for block in self.base.blocks(self.span_gps_s[0] - LONGEST_AGE_S) if self.base else ():
            self.file_warnings |= dict.fromkeys(block.warnings)
            yield block

    def _without_excluded(self, block: Observations) -> Observations:
        if not self.request.excluded:
            return block
        self._seen[block.system, block.prn] = True
        gone = self._excluded[block.system, block.prn]
        return keep_rows(block, ~gone, dropped={"ranges of excluded satellites": int(gone.sum())})


def _place_of(name: str) -> tuple[int, int | slice]:
    return SYSTEMS.index(name[0]), int(name[1:]) if name[1:] else slice(None)


class _Spool:
    """Prepared blocks, which wait in a temporary file if they are many."""

    def __init__(self, preparer: Preparer, blocks: Iterable[Observations]) -> None:
        self._file: IO[bytes] = tempfile.SpooledTemporaryFile(_HELD_BYTES)  # noqa: SIM115
        self._ephemerides: list[Ephemerides] = []  # the same few objects, so not for the file
        for measurements in map(preparer.prepare, blocks):
            self._ephemerides.append(measurements.ephemerides)
            try:
                pickle.dump(replace(measurements, ephemerides=merge_ephemerides([])), self._file)
            except OSError as error:
                raise DataError(
                    f"{tempfile.gettempdir()}: cannot hold the prepared log: {error.strerror}; "
                    "name another folder in TMPDIR"
                ) from None
        preparer.finish()
        self._provenance: Provenance = preparer.provenance()

    def __del__(self) -> None:
        self._file.close()

    def rows(self, positioner: Positioner) -> Iterator[Track]:
        self._file.seek(0)
        for ephemerides in self._ephemerides:
            block = pickle.load(self._file)
            yield positioner.push_measurements(
                replace(block, ephemerides=ephemerides, provenance=self._provenance)
            )
