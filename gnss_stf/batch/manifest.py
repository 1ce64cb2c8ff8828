"""Read a manifest: a CSV table that states each drive's files."""

import csv
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from unicodedata import normalize

from gnss_stf.batch import pairing
from gnss_stf.batch.drives import Drive, Fleet
from gnss_stf.batch.survey import Survey, survey_here
from gnss_stf.errors import DataError
from gnss_stf.formats.inputs import expand_paths
from gnss_stf.formats.recognise import OBSERVATION
from gnss_stf.formats.source import read_text
from gnss_stf.formats.tracks.write import log_stem

_COLUMNS = {
    **dict.fromkeys(("observations", "observation", "obs"), "observations"),
    **dict.fromkeys(("navigation", "nav"), "navigation"),
    **dict.fromkeys(("reference", "truth"), "reference"),
    "name": "name",
}
_SEPARATORS = ",;\t|"
_HEADER_LINES = 50
_POINT = re.compile(r"[-+\d.]+([, ]+[-+\d.]+){1,2}")


def read_manifest(
    path: str | os.PathLike[str],
    navigation: Sequence[str] = (),
    reference: str | None = None,
    survey: Survey = survey_here,
) -> Fleet:
    """Return the drives of a manifest, whose paths count from its own folder.

    The archives in `navigation` serve the rows that name no navigation file, and the pattern in
    `reference` those that name no reference. A file that is missing fails its own drive later.
    """
    folder, warnings = Path(path).parent, list[str]()
    drives, lines = list[Drive](), dict[str, int]()
    for line, row in _rows(os.fspath(path), warnings):
        try:
            drive = _drive(row, folder)
            if (earlier := lines.setdefault(drive.name.casefold(), line)) != line:
                raise DataError(
                    f"the name {drive.name} is taken by line {earlier}; "
                    "give each drive its own, in the column name"
                )
        except DataError as error:
            raise DataError(f"{path}: line {line}: {error}") from None
        if reference is not None and drive.reference is None:
            truth = pairing.find_reference(drive.observations[0], reference, warnings)
            drive = replace(drive, reference=truth)
        drives.append(drive)
    if not drives:
        raise DataError(f"{path}: lists no drive below its header")
    archive = pairing.read_archive(navigation, survey, warnings)
    logs = dict(survey(p for it in drives if not it.navigation for p in it.observations))
    for index, drive in enumerate(drives):
        if not drive.navigation:
            found = [logs[it] for it in drive.observations]
            spans = [it.span_gps_s for it in found if it.kind == OBSERVATION]
            chosen = pairing.distinct(p for span in spans for p in archive.covering(span))
            problem = pairing.foreseen_problem(found[0], chosen) if len(found) == 1 else ""
            drives[index] = replace(drive, navigation=chosen, problem=drive.problem or problem)
    return Fleet(sorted(drives, key=lambda drive: drive.name), warnings)


def _rows(name: str, warnings: list[str]) -> Iterator[tuple[int, dict[str, str]]]:
    lines = read_text(name).split("\n")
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


def _drive(row: dict[str, str], folder: Path) -> Drive:
    observations, navigation = (
        _files(row.get(it, ""), folder) for it in ("observations", "navigation")
    )
    if not observations:
        raise DataError("names no observation file")
    reference = row.get("reference")
    is_file = reference is not None and not _POINT.fullmatch(reference)
    if reference and is_file:
        reference = _path(reference, folder)
    named = [*observations, *navigation, *([reference] if reference and is_file else [])]
    missing = (f"{it}: no such file" for it in named if not os.path.exists(it))  # noqa: PTH110
    name = _checked(row["name"]) if "name" in row else _name_of(observations[0], folder)
    return Drive(name, observations, navigation, reference, next(missing, ""))


def _files(cell: str, folder: Path) -> tuple[str, ...]:
    """Expand a file, a folder or a wildcard, or several with ; or | between them."""
    files = []
    parts = [cell] if os.path.lexists(_path(cell, folder)) else re.split("[;|]", cell)
    for path in (_path(part.strip(), folder) for part in parts if part.strip()):
        try:
            files += expand_paths([path]) or [path]
        except DataError:
            files.append(path)
    return tuple(files)


def _path(text: str, folder: Path) -> str:
    """Allow for the backslashes of Windows, and for the decomposed accents of macOS."""
    portable = text.replace("\\", "/")
    spellings = (text, portable, *(normalize(form, portable) for form in ("NFC", "NFD")))
    paths = [str(folder / os.path.expanduser(it)) for it in spellings]  # noqa: PTH111 (never raises)
    return next(filter(os.path.lexists, paths), paths[1])


def _name_of(log: str, folder: Path) -> str:
    path = Path(log)
    inside = path.relative_to(folder) if path.is_relative_to(folder) else path
    folders = [part for part in inside.parts[:-1] if part not in ("..", inside.anchor)]
    return "/".join([*folders, log_stem(log)])


def _checked(name: str) -> str:
    path = PurePosixPath(normalize("NFC", name).replace("\\", "/"))
    if path.is_absolute() or not path.parts or ".." in path.parts or re.match(r"\w:", name):
        raise DataError(f"the name {name} is no path below the output folder")
    return str(path)
