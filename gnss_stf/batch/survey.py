"""List the files below a folder, and learn from its content what each one is."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from gnss_stf.executors import Executor, Failure
from gnss_stf.formats.compression import PACKED_ENDING
from gnss_stf.formats.inputs import identify
from gnss_stf.formats.recognise import NAVIGATION, OBSERVATION, OTHER, RINEX

STATE_FILE = ".gnss-stf-batch"
"""Marks a batch's output folder."""
UNREADABLE = "unreadable"
"""The kind of a file that could hold anything."""

_OBSERVATION_NAME = re.compile(
    r"(\.(\d\d[od]|obs|crx|ubx|rtcm3?)|(?<!_[A-Z][NM])\.rnx)" + PACKED_ENDING, re.I
)
_NAVIGATION_NAME = re.compile(r"(\.(\d\d[nglpqcfb]|nav)|_[A-Z]N\.rnx)" + PACKED_ENDING, re.I)
_OUTPUT_NAME = re.compile(r"\.(csv|pos|gpx|kml|geojson|nmea|html|png|svg|pdf)$")
_NEEDS_CONVERTING = re.compile("convert it|unpack it")


@dataclass(frozen=True, slots=True)
class Found:
    """What pairing needs to know about a file."""

    kind: str
    span_gps_s: tuple[float, float] | None = None
    has_navigation: bool = False
    remark: str = ""
    """Why a file that looks as if it mattered cannot be used."""
    format: str = RINEX

    @property
    def is_undated(self) -> bool:
        return self.format != RINEX and self.span_gps_s is None


Survey = Callable[[Iterable[str]], Iterable[tuple[str, Found]]]
"""Examines files, and yields them in any order."""


def examine(path: str) -> Found:
    """Classify a file. A log that cannot be read stays a log, so that its failure is reported."""
    identity = identify(path)
    if identity.kind != OTHER:
        return Found(
            identity.kind, identity.span_gps_s, identity.has_navigation, "", identity.format
        )
    is_error = identity.remark.startswith(f"{path}: ")  # and not a description
    has_log_name = _OBSERVATION_NAME.search(path) or _NAVIGATION_NAME.search(path)
    if is_error or (has_log_name and identity.version is None):
        return _unusable(path, identity.remark)
    return Found(OTHER, remark=identity.remark if _NEEDS_CONVERTING.search(identity.remark) else "")


def survey_here(paths: Iterable[str]) -> Iterator[tuple[str, Found]]:
    """Examine files in this process."""
    return ((path, examine(path)) for path in paths)


def survey_on(executor: Executor, paths: Iterable[str]) -> Iterator[tuple[str, Found]]:
    """Examine files side by side, since a compressed log tells its span only when unpacked."""
    for path, found in executor.map(examine, paths):
        if isinstance(found, Failure):
            yield path, _unusable(path, f"{path}: {found.message}")
        else:
            yield path, found


def files_below(
    folder: Path, warnings: list[str], above: tuple[Path, ...] = (), is_output: bool = False
) -> Iterator[str]:
    """Yield the files at any depth, following links. Hidden ones and batches' outputs stay out."""
    real = Path(os.path.realpath(folder))
    if any(seen.is_relative_to(real) for seen in above):  # A link that leads back up.
        return
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208 (a Path for each name takes memory)
    except OSError as error:
        warnings.append(f"skipped {folder}: cannot be read: {error.strerror}")
        return
    is_output |= STATE_FILE in names
    for path in (str(folder / name) for name in names if not name.startswith(".")):
        if os.path.isdir(path):  # noqa: PTH112 (Path's methods can raise)
            yield from files_below(Path(path), warnings, (*above, real), is_output)
        elif is_output and _OUTPUT_NAME.search(path):
            continue
        elif os.path.isfile(path) or not os.path.exists(path):  # noqa: PTH110, PTH113
            yield path  # A broken link is to be reported, and a pipe would block.


def _unusable(path: str, remark: str) -> Found:
    """Where the content says nothing, the name has to."""
    if _OBSERVATION_NAME.search(path):
        return Found(OBSERVATION, remark=remark)
    return Found(NAVIGATION if _NAVIGATION_NAME.search(path) else UNREADABLE, remark=remark)
