"""Keep parsed observations out of memory, and give them back in order of time.

Rows go to a temporary file as they are read. Only an index of the epochs stays in memory, and
sorting, joining and cutting work on that index.
"""

import tempfile
import weakref
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from gnss_stf.arrays import Floats
from gnss_stf.errors import DataError
from gnss_stf.formats.compression import scratch_folder
from gnss_stf.formats.observation_order import (
    is_first_of_tag,
    strays,
    without_repeated_epochs,
    without_repeated_signals,
)
from gnss_stf.formats.station import Station
from gnss_stf.satellites.observations import ROW_COLUMNS, Observations
from gnss_stf.words import counted

BLOCK_ROWS = 50_000
MEMORY_BYTES = 16 << 20
"""A log whose rows take less never touches the disk: two hours of 60 signals at 1 Hz."""

Index = NDArray[np.void]
"""For each epoch, its tag and where its rows are in the store."""

_ENTRY = np.dtype([("tag_gps_s", np.float64), ("first_row", np.int64), ("rows", np.int32)])
_ROW = np.dtype(list(ROW_COLUMNS.items()))


class RowStore:
    """The rows of any number of files, in the order in which they were read."""

    def __init__(self) -> None:
        self._folder = scratch_folder()
        self._file = tempfile.SpooledTemporaryFile(MEMORY_BYTES, dir=self._folder)  # noqa: SIM115
        weakref.finalize(self, _discard, self._file)
        self._rows = 0
        self._failure = ""

    def append(self, block: Observations) -> Index:
        """Store a block's rows, and return the entries that find them again."""
        rows = np.empty(len(block.code_m), _ROW)
        for name in ROW_COLUMNS:
            rows[name] = getattr(block, name)
        try:
            self._file.seek(self._rows * _ROW.itemsize)
            self._file.write(rows.view(np.uint8).data)
            self._file.flush()
        except OSError as error:
            self._failure = error.strerror or "it cannot be written"
        self.check()
        index = np.empty(len(block.tag_gps_s), _ENTRY)
        index["tag_gps_s"] = block.tag_gps_s
        index["first_row"] = self._rows + block.epoch_start[:-1]
        index["rows"] = np.diff(block.epoch_start)
        self._rows += len(rows)
        return index

    def check(self) -> None:
        """Raise if rows were lost, which is no fault of the file that was being read."""
        if self._failure:
            raise DataError(
                f"a long log needs a temporary file in {self._folder or tempfile.gettempdir()}: "
                f"{self._failure}; set TMPDIR to a folder with more room"
            )

    def read(self, index: Index) -> Observations:
        """Return these epochs, in this order."""
        start = np.concatenate(([0], np.cumsum(index["rows"], dtype=np.int64)))
        rows = np.empty(start[-1], _ROW)
        # Epochs that lie side by side in the store are read at once.
        shift = index["first_row"] - start[:-1]
        runs = np.flatnonzero(np.diff(shift, prepend=shift[:1] - 1)).tolist()
        for first, stop in pairwise([*runs, len(index)]):
            self._file.seek(int(index["first_row"][first]) * _ROW.itemsize)
            self._file.readinto(rows[start[first] : start[stop]].view(np.uint8).data)
        columns: dict[str, Any] = {name: rows[name].copy() for name in ROW_COLUMNS}
        return Observations(index["tag_gps_s"].copy(), start, **columns)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # A full disk was reported when it happened.
        file.close()


@dataclass(frozen=True)
class Recording:
    """The observations of one file or of several."""

    store: RowStore
    index: Index
    """In order of time. Of epochs with the same tag, the first has priority."""
    notes: Observations
    """No epochs, only what holds for them all: channels, sources, counts and warnings."""
    station: Station

    @property
    def span_gps_s(self) -> tuple[float, float]:
        """The first and the last time tag."""
        return float(self.index["tag_gps_s"][0]), float(self.index["tag_gps_s"][-1])

    def distinct_tags_gps_s(self) -> Floats:
        """Return the time tag of every epoch that `blocks` gives."""
        return self.index["tag_gps_s"][is_first_of_tag(self.index["tag_gps_s"])]

    def between(self, start_gps_s: float, end_gps_s: float) -> "Recording":
        """Keep the epochs of a span, its ends included. There may be none."""
        tag_gps_s = np.ascontiguousarray(self.index["tag_gps_s"])
        first, stop = (
            tag_gps_s.searchsorted(start_gps_s),
            tag_gps_s.searchsorted(end_gps_s, "right"),
        )
        return replace(self, index=self.index[first:stop])

    def blocks(self, rows: int = BLOCK_ROWS) -> Iterator[Observations]:
        """Yield whole epochs, about so many rows at a time. The first block has the warnings."""
        index, notes = self.index, self.notes
        block_of = np.cumsum(np.maximum(index["rows"], 1), dtype=np.int64) // rows
        cuts = (np.flatnonzero(np.diff(block_of)) + 1).tolist()
        del block_of
        unfinished: list[Observations] = []
        for first, stop in pairwise([0, *cuts, len(index)]):
            block = Observations.join([*unfinished, self.store.read(index[first:stop])])
            block, unfinished = without_repeated_epochs(block), []
            if stop < len(index) and index["tag_gps_s"][stop] == block.tag_gps_s[-1]:
                last = len(block.tag_gps_s) - 1
                block, unfinished = block.epochs(0, last), [block.epochs(last, last + 1)]
            arrays = ("tag_gps_s", "epoch_start", *ROW_COLUMNS)
            yield replace(notes, **{name: getattr(block, name) for name in arrays})
            notes = replace(notes, dropped={}, warnings=())

    def whole(self) -> Observations:
        """Return all epochs as one block."""
        return Observations.join(list(self.blocks()))


class Recorder:
    """Takes one file's epochs in the order in which they were logged."""

    def __init__(self, name: str, store: RowStore) -> None:
        self._name, self._store = name, store
        self._index = bytearray()
        self._notes = Observations.empty(sources=(name,))
        self._repeated_signals = 0

    @property
    def tag_gps_s(self) -> Floats:
        """The tags so far."""
        return np.frombuffer(self._index, _ENTRY)["tag_gps_s"].copy()

    @property
    def has_ranges(self) -> bool:
        """Whether any epoch so far holds a row."""
        return bool(np.frombuffer(self._index, _ENTRY)["rows"].any())

    @property
    def notes(self) -> Observations:
        """All but the epochs."""
        return self._notes

    def add(self, block: Observations) -> None:
        """Take a block, whose epochs may be out of order or repeated."""
        distinct = without_repeated_signals(block)
        self._repeated_signals += len(block.code_m) - len(distinct.code_m)
        self._index += self._store.append(distinct).tobytes()
        self._notes = Observations.join([self._notes, replace(block.epochs(0, 0), sources=())])

    def finish(self, station: Station) -> Recording:
        """Sort the epochs, and leave out those whose tag is damaged."""
        name, index = self._name, np.frombuffer(self._index, _ENTRY)
        dropped, warnings = Counter(self._notes.dropped), list(self._notes.warnings)
        if not self.has_ranges:
            what = "no pseudorange of a supported system" if len(index) else "no epoch"
            causes = [it.removeprefix(f"{name}: ") for it in warnings]
            raise DataError("; ".join([f"{name}: holds {what}", *causes]))
        if (np.diff(index["tag_gps_s"]) <= 0).any():
            is_stray = strays(index["tag_gps_s"])
            if count := int(is_stray.sum()):
                dropped["epochs with a time tag out of sequence"] += count
                warnings.append(
                    f"{name}: left out {counted(count, 'epoch')} tagged out of sequence"
                )
            index = index[~is_stray]
            order = np.argsort(index["tag_gps_s"], kind="stable")
            index = index[order]
            is_first = is_first_of_tag(index["tag_gps_s"])
            if (np.diff(order[is_first]) < 0).any():
                warnings.append(f"{name}: the epochs are not in order of time, and were sorted")
            dropped["repeated epochs"] += int((~is_first).sum())
        if not dropped["repeated epochs"]:
            dropped["repeated signals"] += self._repeated_signals
        notes = replace(self._notes, dropped=dict(+dropped), warnings=tuple(warnings))
        return Recording(self._store, index, notes, station)
