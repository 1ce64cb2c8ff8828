"""Find the table in a text: its separator, its header below any title, and its rows."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from gnss_stf.formats.references.headerless import names_by_content
from gnss_stf.formats.references.names import position_roles, role_of
from gnss_stf.formats.references.rows import LayoutError

HEADER_LINES = 200
_SAMPLE_LINES = 20
BLANKS = " "
_SEPARATORS = ("\t", ";", "|", ",", BLANKS)
_COMMENT = re.compile(r'[ "]*(%|//|#(?!N/A|[A-Z/0]+[!?]))')  # but not a spreadsheet's #VALUE!
_STARTS_AS_NUMBER = re.compile(r"\W*[NSEW]?\W*\d")

Split = Callable[[str], list[str]]


@dataclass(frozen=True)
class Table:
    """The columns that are of use, as text, by their role (see `names`)."""

    names: dict[str, str]
    cells: dict[str, Sequence[str]]
    line: Sequence[int]
    damaged_lines: list[int] = field(default_factory=list)


def find_table(lines: list[str]) -> Table | None:
    """Read the table under the first header that names a position, or one with no header."""
    misfit = None
    for number, line in enumerate(lines[:HEADER_LINES]):
        for separator, names in _ways_to_split_header(line.lstrip("#%/")[:10_000]):
            if position_roles([role_of(name) for name in names]):
                table = read_rows(lines, number + 1, names, separator)
                may_be_prose = separator == BLANKS or _COMMENT.match(line)
                if len(table.line) > len(table.damaged_lines) or not may_be_prose:
                    return table
                misfit = table
    return _headerless(lines) or misfit


def read_rows(lines: list[str], start: int, names: list[str], separator: str) -> Table:
    """Read the lines from index `start` on. One whose cells do not fit the names is damaged."""
    roles, split = [role_of(name) for name in names], _splitter(separator)
    position = position_roles(roles)
    for role in (*position, "ellipsoidal" if "ellipsoidal" in roles else "height"):
        if roles.count(role) > 1:
            twins = " and ".join([n for n, r in zip(names, roles, strict=True) if r == role][:2])
            raise LayoutError(f"line {start}: the columns {twins} say the same; rename one")
    wanted = {role: roles.index(role) for role in roles if role}
    # Between blanks a missing cell leaves no mark, and moves all that follow it.
    needed = len(names) if separator == BLANKS else max(wanted.values()) + 1
    first_axis = wanted[position[0]]
    columns: list[list[str]] = [[] for _ in wanted]
    numbered, damaged = list[int](), list[int]()
    for number, line in enumerate(lines[start:], start + 1):
        if _COMMENT.match(line) or not line.strip(' \t,;|"\x1a\0'):
            continue
        cells = split(line)
        if len(cells) == len(names) + 4 and position == ("lat", "lon"):
            cells = _join_degrees_minutes_seconds(cells, wanted["lat"], wanted["lon"])
        if position == ("lat", "lon"):
            _attach_hemispheres(cells, wanted["lat"], wanted["lon"])
        if not numbered and not any(map(_STARTS_AS_NUMBER.match, cells)):
            continue  # units, or a rule under the header
        fits = len(cells) >= needed and not any(cells[len(names) :])
        if fits and number == len(lines):
            fits = not _is_cut(cells, names, [*map(split, lines[start:-1][-50:])])
        if not fits:
            damaged.append(number)
        elif cells[first_axis] != names[first_axis]:  # files that were joined repeat the header
            numbered.append(number)
            for column, index in zip(columns, wanted.values(), strict=True):
                column.append(cells[index])
    return Table(
        names={role: names[index] for role, index in wanted.items()},
        cells=dict(zip(wanted, columns, strict=True)),
        line=numbered,
        damaged_lines=damaged,
    )


def _splitter(separator: str) -> Split:
    def split(line: str) -> list[str]:
        cells: Iterable[str] = line.split(separator)
        if '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error:
                return []
        return [cell.strip() for cell in cells]

    return str.split if separator == BLANKS else split


def _ways_to_split_header(line: str) -> Iterator[tuple[str, list[str]]]:
    for separator in _SEPARATORS[:-1]:
        yield separator, _splitter(separator)(line)
    yield BLANKS, re.sub(r"\s(?=[(\[])", "", line).split()  # a unit belongs to the name before it
    yield BLANKS, re.split(r"\s\s+", line.strip())  # names of several words


def _join_degrees_minutes_seconds(cells: list[str], *columns: int) -> list[str]:
    """Between blanks, as in UrbanNav's files, each angle takes three cells."""
    joined = list(cells)
    for index in sorted(columns):
        degrees, minutes, _ = angle = joined[index : index + 3]
        if not (degrees.lstrip("+-").isdecimal() and minutes.isdecimal()):
            return cells
        joined[index : index + 3] = [" ".join(angle)]
    return joined


def _attach_hemispheres(cells: list[str], lat: int, lon: int) -> None:
    """Loggers put N or S, and E or W, into a column of its own after the angle."""
    if cells[lat + 1 : lat + 2] in (["N"], ["S"]) and cells[lon + 1 : lon + 2] in (["E"], ["W"]):
        cells[lat] += cells[lat + 1]
        cells[lon] += cells[lon + 1]


def _is_cut(cells: list[str], names: list[str], before: list[list[str]]) -> bool:
    """Tell if a last line with no line end stops short, be it in the middle of a number."""

    def decimals(row: list[str]) -> int:
        return len(re.sub(r"^[^.,]*", "", row[-1]))

    usual = {decimals(row) for row in before if row}
    is_short = len(before) > 2 and len(usual) == 1 and decimals(cells) < min(usual)
    return is_short or len(cells) < len(names)


def _headerless(lines: list[str]) -> Table | None:
    """Read from the first line whose cells are a time and a position, or a lone position."""
    for start, line in enumerate(lines[:HEADER_LINES]):
        if not _STARTS_AS_NUMBER.match(line) or _COMMENT.match(line):
            continue
        sample = lines[start : start + _SAMPLE_LINES]
        for separator in _SEPARATORS:
            split = _splitter(separator)
            rows = [split(it.strip().rstrip(separator)[:10_000]) for it in sample]
            if names := names_by_content(rows):
                # A damaged first row is not to pass for a title.
                while start and _STARTS_AS_NUMBER.match(above := lines[start - 1]):
                    if above.count(separator) != line.count(separator):
                        break
                    start -= 1
                table = read_rows(lines, start, names, separator)
                has_times = names[0] not in ("lat", "x")
                if has_times or (len(table.line) == 1 and not table.damaged_lines):
                    return table
    return None
