"""Find a manifest's rows in its text, however a spreadsheet laid them out."""

import csv
from collections.abc import Iterator

from gnss_stf.errors import DataError

Row = tuple[int, dict[str, str]]

_COLUMNS = {
    **dict.fromkeys(("observations", "observation", "obs"), "observations"),
    **dict.fromkeys(("navigation", "nav"), "navigation"),
    **dict.fromkeys(("reference", "truth"), "reference"),
    "name": "name",
}
_SEPARATORS = ",;\t|"
_HEADER_LINES = 50


def parse_rows(text: str, name: str, warnings: list[str]) -> Iterator[Row]:
    """Yield each row's line number, and its cells by column."""
    lines = text.split("\n")
    start, separator, header = _header(lines, name)
    columns = [_column(cell) for cell in header]
    if twice := [column for column in columns if column and columns.count(column) > 1]:
        raise DataError(f"{name}: line {start}: two columns give the {twice[0]}")
    if unknown := [cell for cell in header if cell.strip() and not _column(cell)]:
        warnings.append(f"{name}: line {start}: columns that are not used: {', '.join(unknown)}")
    rest = (line + "\n" for line in lines[start:])
    reader = csv.reader(rest, delimiter=separator, skipinitialspace=True)
    try:
        for raw in reader:
            line, cells = start + reader.line_num, [cell.strip() for cell in raw]
            if not any(cells) or cells[0].startswith("#") or raw == header:
                continue
            if any(cells[len(header) :]):
                raise DataError(
                    f"{name}: line {line}: has more cells than the header; "
                    f"put quotes round a cell that holds {separator!r}"
                )
            row = {c: cell for c, cell in zip(columns, cells, strict=False) if c and cell}
            if any("\n" in cell or "\0" in cell for cell in row.values()):
                raise DataError(
                    f"{name}: line {line}: a cell holds a line break or a NUL; is a quote open?"
                )
            yield line, row
    except csv.Error as error:
        raise DataError(f"{name}: line {start + reader.line_num}: {error}") from None


def _header(lines: list[str], name: str) -> tuple[int, str, list[str]]:
    """Return the header's line number, separator and cells. A title may stand above it."""
    if "RINEX VERS" in lines[0]:
        raise DataError(f"{name}: is a RINEX file; give its folder, or use `gnss-stf run`")
    for number, line in enumerate(lines[:_HEADER_LINES], 1):
        for separator in _SEPARATORS:
            cells = next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True))
            if "observations" in map(_column, cells):
                return number, separator, cells
    if name.lower().endswith((".xlsx", ".xls", ".ods")):
        raise DataError(f"{name}: is a workbook; save the sheet as CSV")
    raise DataError(
        f"{name}: is neither a folder nor a manifest, which is a CSV table with the header "
        "name,observations,navigation,reference"
    )


def _column(cell: str) -> str:
    return _COLUMNS.get(cell.strip().lower(), "")
