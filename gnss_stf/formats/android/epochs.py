"""Group rows into epochs. Nothing marks an epoch's end but the start of the next."""

from collections import Counter

import numpy as np

from gnss_stf.arrays import Bools, Ints
from gnss_stf.formats.android.rows import ROW, Rows
from gnss_stf.satellites.timescales import WEEK_S, calendar_seconds

MAX_EPOCH_ROWS = 1000
"""A phone tracks about a hundred signals at most."""

NO_TIME = "rows from before the phone knew the time"

_SAME_EPOCH_NS = 5_000_000
_ROLLOVER_NS = 1024 * WEEK_S * 10**9
_FIRST_NS = int(calendar_seconds(2016, 1, 1)) * 10**9  # Android had no raw measurements before


def received_ns(rows: Rows) -> Ints:
    """Return the GPS time of reception as the phone reports it, short of `bias_ns`."""
    return rows["time_ns"] - rows["full_bias_ns"]


def _follows(rows: Rows, before: Rows) -> Bools:
    """Say which rows have the time of the row before, on the phone's clock and on GPS's."""
    own_ns = np.diff(rows["time_ns"], prepend=before["time_ns"])
    gps_ns = np.diff(received_ns(rows), prepend=received_ns(before))
    return np.maximum(np.abs(own_ns), np.abs(gps_ns)) <= _SAME_EPOCH_NS


class Epochs:
    """Holds back the rows of the last epoch until it is known to be whole."""

    def __init__(self, dropped: Counter[str]) -> None:
        self._dropped = dropped
        self._open = self._lone = np.empty(0, ROW)
        self._last = np.zeros(1, ROW)

    def feed(self, rows: Rows, *, is_last: bool) -> tuple[Rows, Ints]:
        """Return the rows of whole epochs, and for each the number of its epoch among them."""
        rows = np.concatenate([self._open, self._in_company(self._dated(rows), is_last)])
        epoch = np.cumsum(~_follows(rows, rows[:1]), dtype=np.int64)
        excess = np.arange(len(rows)) - np.searchsorted(epoch, epoch) >= MAX_EPOCH_ROWS
        if excess.any():
            self._dropped[f"rows beyond {MAX_EPOCH_ROWS:,} in an epoch"] += int(excess.sum())
            rows, epoch = rows[~excess], epoch[~excess]
        end = len(rows) if is_last or not len(rows) else np.searchsorted(epoch, epoch[-1])
        self._open = rows[end:].copy()
        return rows[:end], epoch[:end]

    def _dated(self, rows: Rows) -> Rows:
        """Mend the bias of chipsets that give it the wrong sign, or miss the week's rollover."""
        bias_ns = rows["full_bias_ns"]
        bias_ns[bias_ns > _FIRST_NS - _ROLLOVER_NS] *= -1
        time_ns = received_ns(rows)
        bias_ns[(time_ns < _FIRST_NS) & (time_ns + _ROLLOVER_NS >= _FIRST_NS)] -= _ROLLOVER_NS
        is_dated = received_ns(rows) >= _FIRST_NS
        self._dropped[NO_TIME] += len(rows) - int(is_dated.sum())
        return rows[is_dated]

    def _in_company(self, rows: Rows, is_last: bool) -> Rows:
        """Leave out a row whose time neither neighbour shares: damage must not split an epoch."""
        rows = np.concatenate([self._lone, rows])
        follows = _follows(rows, self._last)
        end = len(rows) if is_last or follows[-1:].all() else len(rows) - 1
        self._lone = rows[end:].copy()
        if end:
            self._last = rows[end - 1 : end].copy()
        keep = (follows | np.append(follows[1:], False))[:end]
        self._dropped["rows that are alone at their time"] += end - int(keep.sum())
        return rows[:end][keep]
