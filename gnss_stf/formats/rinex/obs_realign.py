"""Save what is certain of a RINEX 2 epoch whose lines do not match its list of satellites.

Only its place says whose a line is, so one line lost or added moves every later value to another
satellite or another type.
"""

import re

import numpy as np

from gnss_stf.arrays import Bools, Ints
from gnss_stf.formats.rinex.obs_fields import BLANK, DAMAGED, Lines

LIST_COLUMN, IDS_PER_LINE, FIELDS_PER_LINE = 32, 12, 5
SHORT_DAMAGE_BYTES = 400
"""Damage of less than this is taken to hide no epoch line, if the count of lines is right."""

_SOUND_LIST = re.compile(rb".{32}[ A-Z\d.-]{0,48}\s*")  # with the receiver's clock offset


def realign(
    line: Ints, lines: Lines, count: int, widths: Ints, is_cut: bool
) -> tuple[Ints, Ints, int | None]:
    """Return the line that lists each certain record, its own lines, and the line of the fault.

    `line` are all lines of the epoch, and `widths` the number of fields on each line of a record.
    """
    height, listing = len(widths), max(1, -(-count // IDS_PER_LINE))
    wanted = count * height
    listed = line[lines.state[line] != BLANK][:listing]
    lists = [lines.text[lines.start[it] : lines.end[it]].tobytes() for it in listed]
    nothing = line[:0], np.empty((0, height), np.int64), int(line[0])
    if any(text[:LIST_COLUMN].strip() for text in lists[1:]):
        return nothing
    if len(line) >= 2 * (listing + wanted) - 1 and not lines.state[line[1::2]].any():
        line = line[::2]  # A blank line follows every line.
    listed_on = np.repeat(listed, IDS_PER_LINE)
    body = line[line > listed[-1]]
    if not (lines.state[body] == DAMAGED).any():
        body = _without_spare_blanks(body, lines.state[body] == BLANK, wanted, height)
    damaged = np.flatnonzero(lines.state[body[: wanted + 1]] == DAMAGED)
    fault = int(body[damaged[0]]) if len(damaged) else int(line[0])
    damage_bytes = (lines.end[body] - lines.start[body])[damaged].sum()
    if len(body) == wanted and damage_bytes < SHORT_DAMAGE_BYTES:
        certain = count
    elif not all(map(_SOUND_LIST.fullmatch, lists)):
        return nothing
    elif len(damaged):
        certain = damaged[0] // height
    elif is_cut and len(body) < wanted:
        certain = -(-len(body) // height)  # The absent lines of the last record may be blank ones.
    else:
        return nothing  # A line is lost or added, and nothing shows where.
    is_whole = len(body) == wanted and not len(damaged)
    body = np.append(body, np.full(height, -1))[: certain * height].reshape(-1, height)
    if ((lines.fields.counts(body) > widths) & (body >= 0)).any():
        return nothing  # A line has more fields than its place allows, so the lines have moved.
    return listed_on[:certain], body, None if is_whole else fault


def _without_spare_blanks(body: Ints, is_blank: Bools, wanted: int, height: int) -> Ints:
    """A blank line is data in RINEX 2. Spare ones are taken to lie between records."""
    spare = len(body) - wanted
    if spare <= 0 or is_blank.sum() < spare:
        return body
    if is_blank.sum() == spare:
        return body[~is_blank]
    kept: list[int] = []
    for line, blank in zip(body.tolist(), is_blank.tolist(), strict=True):
        if blank and spare and len(kept) % height == 0:
            spare -= 1
        else:
            kept.append(line)
    return np.array(kept, np.int64)
