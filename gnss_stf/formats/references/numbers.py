"""Numbers and angles as people and spreadsheets write them. What cannot be read is NaN."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from gnss_stf.arrays import Floats

_NUMBER = r"(\d+(?:\.\d*)?)"
_ANGLE = re.compile(
    rf"([NSEW]?)\s*([-+]?){_NUMBER}(?:[°od:\s]+{_NUMBER}(?:['′’m:\s]+{_NUMBER})?)?"
    r"[°o'′’\"”\s]*([NSEW]?)"
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}


def decimal_mark(coordinates: Sequence[str]) -> str:
    """Tell a file's decimal mark from cells that have decimals, as coordinates do."""
    commas = sum(cell.rfind(",") > cell.rfind(".") for cell in coordinates)
    return "," if 2 * commas > sum(map(bool, coordinates)) else "."


def numbers(cells: Sequence[str], mark: str = ".") -> Floats:
    """Read a column. The other mark, a space or an apostrophe may group the thousands."""
    return _column(cells, mark, _number)


def angles_deg(cells: Sequence[str], mark: str = ".") -> Floats:
    """Read decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere."""
    return _column(cells, mark, _angle_deg)


def plain(cell: str) -> str:
    """Replace typographic spaces, digits and minus signs, and a spreadsheet's text marks."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
        cell = cell.replace("\u200b", "").replace("\ufeff", "")
    return cell.strip().removeprefix("'").removeprefix("=").strip('"')


def _column(cells: Sequence[str], mark: str, read: Callable[[str, str], float]) -> Floats:
    try:
        values = np.array(cells, float) if mark == "." else None
    except ValueError:
        values = None
    if values is None:
        values = np.array([read(plain(cell), mark) for cell in cells], float)
    # No quantity here is that large, not even nanoseconds since 1970, and squares stay finite.
    return np.where(np.abs(values) < 1e20, values, np.nan)


def _number(text: str, mark: str) -> float:
    text = text.removesuffix("m").removesuffix("s").rstrip()
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped[1][0], "")
    try:
        return float(text.replace(mark, "."))
    except ValueError:
        return math.nan


def _angle_deg(text: str, mark: str) -> float:
    match = _ANGLE.fullmatch(text.replace(mark, "."))
    if not match:
        return _number(text, mark)
    before, sign, degrees, minutes, seconds, after = match.groups("0")
    if max(float(minutes), float(seconds)) > 60:
        return math.nan
    size = float(degrees) + float(minutes) / 60 + float(seconds) / 3600
    return -size if sign == "-" or (before or after) in ("S", "W") else size
