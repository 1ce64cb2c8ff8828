"""Assign the lines of a stretch to epochs and satellites, and leave out what cannot be trusted.

Damage can swallow an epoch line, or in RINEX 2 shift the lines against the list of satellites.
A sound line is therefore kept only where its epoch and its satellite are certain.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.formats.rinex.obs_epochs import Stretch
from gnss_stf.formats.rinex.obs_fields import BLANK, DAMAGED, SOUND, Lines, scan_lines
from gnss_stf.formats.rinex.obs_header import ANY_SYSTEM
from gnss_stf.formats.rinex.obs_realign import (
    FIELDS_PER_LINE,
    IDS_PER_LINE,
    LIST_COLUMN,
    SHORT_DAMAGE_BYTES,
    realign,
)

_ID_WIDTH = 3
_ONE_LINE = 1 << 20
_SPACE, _MINUS, _ZERO, _A, _Z = b" -0AZ"


@dataclass(frozen=True)
class Records:
    """The satellite records of a stretch."""

    tag_gps_s: Floats
    epoch: Ints
    satellite: Ints
    """The system's letter as an ASCII code, times 256, plus the number."""
    lines: Ints
    """The lines of each record, with -1 for one that is absent."""
    fields_per_line: int
    faults: list[tuple[int, int]]
    """The line of each fault, and the number of records that it cost."""
    unnamed: Sequence[int] = ()
    """The lines of records that are whole, but for a satellite's name that cannot be used."""


@dataclass(frozen=True)
class _Epochs:
    """Epoch k has its own line at `line[k]`, and those after it up to `stop[k]`."""

    tag_gps_s: Floats
    line: Ints
    stop: Ints
    count: Ints


def find_records(stretch: Stretch) -> tuple[Lines, Records]:
    """Read a stretch's lines and frame its records."""
    is_old = stretch.header.version < 3
    lines = scan_lines(stretch.text, 0 if is_old else _ID_WIDTH, stretch.is_cut)
    # The empty first line stands for an event with no lines, to which any strays belong.
    offset, tag_gps_s, count = np.array([(0, np.nan, 0), *stretch.epochs]).T
    line = np.searchsorted(lines.start, offset.astype(np.int64))
    stop = np.append(line[1:], len(lines.start))
    count = count.astype(np.int64)
    is_data = ~np.isnan(tag_gps_s)
    epochs = _Epochs(tag_gps_s[is_data], line[is_data], stop[is_data], count[is_data])
    records = (_frame_2 if is_old else _frame_3)(stretch, lines, epochs)
    for k in np.flatnonzero(~is_data & (line + count + 1 < stop)):
        first = line[k] + count[k] + 1
        if len(strays := np.flatnonzero(lines.state[first : stop[k]])):
            records.faults.append((first + strays[0], -(-len(strays) // records.lines.shape[1])))
    return lines, records


def _frame_3(stretch: Stretch, lines: Lines, epochs: _Epochs) -> Records:
    """RINEX 3 and 4: a record is one line, which starts with its satellite."""
    epoch, place = _expand(epochs.stop - epochs.line - 1)
    line = epochs.line[epoch] + 1 + place
    filled = lines.state[line] != BLANK
    epoch, line = epoch[filled], line[filled]
    satellite = _satellites(stretch, lines, line, 0)
    has_long_name = _has_long_name(lines, line)
    satellite[has_long_name] = 0
    keep = (lines.state[line] == SOUND) & (satellite > 0)
    start = np.searchsorted(epoch, np.arange(len(epochs.line) + 1))
    irregular = np.diff(start) != epochs.count
    keep &= ~(lines.is_odd[line] & irregular[epoch])
    # Where the count is right, a record with a strange name hides no epoch line.
    is_unnamed = (has_long_name | (lines.state[line] == SOUND)) & ~keep & ~irregular[epoch]
    unnamed = line[is_unnamed].tolist()
    count_of = epochs.count - np.bincount(epoch[is_unnamed], minlength=len(epochs.line))
    epoch, line, satellite, keep = (it[~is_unnamed] for it in (epoch, line, satellite, keep))
    start = np.searchsorted(epoch, np.arange(len(epochs.line) + 1))
    irregular[epoch[~keep]] = True
    faults = []
    for k in np.flatnonzero(irregular):
        own, count = slice(start[k], start[k + 1]), count_of[k]
        keep[own] &= ~_has_spare_fields(stretch, lines, line[own], satellite[own])
        sound = keep[own].copy()
        lengths = lines.end[line[own]] - lines.start[line[own]]
        keep[own][_certain(satellite[own], sound, lengths, count) :] = False
        where = epochs.line[k] if sound.all() else line[own][sound.argmin()]
        faults.append((where, max(count, len(sound)) - keep[own].sum()))
    return Records(
        epochs.tag_gps_s, epoch[keep], satellite[keep], line[keep, None], _ONE_LINE, faults, unnamed
    )


def _has_long_name(lines: Lines, line: Ints) -> Bools:
    """Find names such as R100 and J193, which push the rest of their line out of its columns."""
    at = lines.start[line]
    letter, *digits, after = (lines.text.take(at + k, mode="clip") for k in range(_ID_WIDTH + 2))
    is_name = (letter >= _A) & (letter <= _Z) & (np.max(np.array(digits) - _ZERO, axis=0) <= 9)
    return is_name & ((after == _SPACE) | (after == _MINUS))


def _has_spare_fields(stretch: Stretch, lines: Lines, line: Ints, satellite: Ints) -> Bools:
    """A lost sector splices two lines into one, whose columns may still be in place."""
    types = [len(stretch.header.types.get(chr(it >> 8), ())) for it in satellite.tolist()]
    return lines.fields.counts(line) > np.array(types)


def _certain(satellite: Ints, sound: Bools, lengths: Ints, count: int) -> int:
    """Return how many of the lines after an epoch line surely belong to it."""
    _, first_seen = np.unique(np.where(sound, satellite, 0), return_index=True)
    is_repeat = sound.copy()
    is_repeat[first_seen] = False
    if not is_repeat.any():
        # Damage as long as an epoch can leave the count right by chance.
        is_short = lengths[~sound].sum() < max(SHORT_DAMAGE_BYTES, lengths[sound].sum() / 2)
        if sound.all() or (is_short and count in (len(sound), sound.sum())):
            return len(sound)
    return min(count, int((is_repeat | ~sound).argmax()))


def _frame_2(stretch: Stretch, lines: Lines, epochs: _Epochs) -> Records:
    """RINEX 2: the satellites are listed first, and only its place says whose a line is."""
    types = len(stretch.header.types.get(ANY_SYSTEM, ()))
    height = max(1, -(-types // FIELDS_PER_LINE))
    widths = np.minimum(FIELDS_PER_LINE, types - FIELDS_PER_LINE * np.arange(height))
    listing = np.maximum(1, -(-epochs.count // IDS_PER_LINE))
    is_regular = epochs.line + listing + epochs.count * height == epochs.stop
    epoch, place = _expand(np.where(is_regular, epochs.count, 0))
    listed_on: Ints = epochs.line[epoch] + place // IDS_PER_LINE
    body = ((epochs.line + listing)[epoch] + place * height)[:, None] + np.arange(height)
    satellite = _satellites(stretch, lines, listed_on, _list_column(place))
    is_regular[epoch[(satellite == 0) | (lines.state[body] == DAMAGED).any(axis=1)]] = False
    keep = is_regular[epoch]
    parts = [(epoch[keep], satellite[keep], body[keep])]
    faults = []
    for k in np.flatnonzero(~is_regular):
        line = np.arange(epochs.line[k], epochs.stop[k])
        is_cut = stretch.is_last and epochs.stop[k] == len(lines.start)
        listed_on, body, fault = realign(line, lines, epochs.count[k], widths, is_cut)
        satellite = _satellites(stretch, lines, listed_on, _list_column(np.arange(len(body))))
        keep = (satellite > 0) & ~((lines.state[body] == DAMAGED) & (body >= 0)).any(axis=1)
        parts.append((np.full(keep.sum(), k), satellite[keep], body[keep]))
        if fault is not None or not keep.all():
            held = max(epochs.count[k], np.count_nonzero(lines.state[line[listing[k] :]]) // height)
            faults.append((line[0] if fault is None else fault, held - keep.sum()))
    epoch, satellite, body = map(np.concatenate, zip(*parts, strict=True))
    return Records(epochs.tag_gps_s, epoch, satellite, body, FIELDS_PER_LINE, faults)


def _list_column(place: Ints) -> Ints:
    return LIST_COLUMN + _ID_WIDTH * (place % IDS_PER_LINE)


def _satellites(stretch: Stretch, lines: Lines, line: Ints, column: Ints | int) -> Ints:
    """Read satellite names such as G05, "G 5" and " 5". An unreadable one gives 0."""
    at = lines.start[line] + column
    letter, tens, units = (lines.text.take(at + k, mode="clip") for k in range(_ID_WIDTH))
    own = stretch.header.system
    letter[letter == _SPACE] = ord("G" if own == "M" else own)
    tens[tens == _SPACE] = _ZERO
    tens, units = tens - _ZERO, units - _ZERO  # Unsigned, so any other character gives above 9.
    number = 10 * tens + units
    readable = (letter >= _A) & (letter <= _Z) & (tens <= 9) & (units <= 9) & (number > 0)
    readable &= at + _ID_WIDTH <= lines.end[line]
    return (letter.astype(np.int64) * 256 + number) * readable


def _expand(counts: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes, return each member's group and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]
