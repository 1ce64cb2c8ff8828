"""Read a manifest: a CSV table that states each drive's files."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from unicodedata import normalize

from gnss_stf.batch import pairing
from gnss_stf.batch.drives import Drive, Fleet
from gnss_stf.batch.manifest_table import Row, parse_rows
from gnss_stf.batch.survey import Survey, survey_here
from gnss_stf.errors import DataError
from gnss_stf.formats.code_pages import ASK_FOR_UTF8, UTF8, WESTERN, is_western, readings
from gnss_stf.formats.inputs import expand_paths
from gnss_stf.formats.recognise import OBSERVATION
from gnss_stf.formats.tracks.write import log_stem
from gnss_stf.formats.whole_files import read_whole

MAX_MB = 64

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
    warnings += pairing.unmatched(reference, drives)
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


def _rows(name: str, warnings: list[str]) -> list[Row]:
    """Read the table. If it is in a code page, the names of the files that exist tell which."""
    texts = readings(read_whole(name, "manifest", MAX_MB))
    likeliest = next(iter(texts))
    rows = list(parse_rows(texts[likeliest], name, warnings))
    foreign = [(line, it) for line, row in rows for it in row.values() if not it.isascii()]
    if likeliest == UTF8 or not foreign:
        return rows
    readable, found = {}, {}
    for encoding, text in texts.items():
        with suppress(DataError):
            readable[encoding] = list(parse_rows(text, name, []))
            found[encoding] = _foreign_files(readable[encoding], Path(name).parent)
    best = [readable[it] for it, count in found.items() if count == max(found.values()) > 0]
    if best and (all(it == best[0] for it in best) or (likeliest == WESTERN and best[0] == rows)):
        return best[0]
    line, cell = foreign[0]
    if likeliest != WESTERN or not is_western(texts[WESTERN]):
        raise DataError(f"{name}: line {line}: is in an unknown code page; {ASK_FOR_UTF8}")
    if readable.get("cp1250", rows) != rows:
        warnings.append(f"{name}: line {line}: read as {cell!r}; if that is wrong, {ASK_FOR_UTF8}")
    return rows


def _foreign_files(rows: list[Row], folder: Path) -> int:
    """Count the files that exist, of those whose names are not ASCII."""
    cells = {it for _, row in rows for column, it in row.items() if column != "name"}
    files = (file for cell in cells if not cell.isascii() for file in _files(cell, folder))
    return sum(map(os.path.lexists, files))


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
