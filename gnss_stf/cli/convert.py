"""`gnss-stf convert`: write a receiver's log as RINEX 3, for other tools."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from gnss_stf.cli.options import Span, expand_groups
from gnss_stf.cli.printing import print_lines, print_warnings, progress
from gnss_stf.cli.run_options import Date
from gnss_stf.errors import DataError, UsageError
from gnss_stf.words import counted, counted_phrase

if TYPE_CHECKING:
    from gnss_stf.formats.log import Log
    from gnss_stf.satellites.observations import Observations

_ENDINGS = {
    "observations": re.compile(r"(\.obs|\.\d\do|_[A-Z]O\.rnx)$", re.I),
    "ephemerides": re.compile(r"(\.nav|\.\d\d[np]|_[A-Z]N\.rnx)$", re.I),
}

Logs = Annotated[
    list[Path],
    Argument(
        metavar="LOG...",
        help="The UBX, RTCM 3, Android or RINEX files of one receiver.",
        readable=False,  # our readers explain an unreadable file, with exit status 1
    ),
]
Outputs = Annotated[
    list[Path],
    Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write the observations to FILE.obs, or the ephemerides to FILE.nav. Repeatable.",
    ),
]


@expand_groups
def convert(logs: Logs, *, outputs: Outputs, date: Date = None, span: Span) -> None:
    """Write a receiver's log as RINEX 3, for other tools."""
    from gnss_stf.formats.inputs import read_parts
    from gnss_stf.formats.log import Log
    from gnss_stf.formats.output import atomic_writes, check_writable
    from gnss_stf.formats.rinex.writer import navigation_text, observation_text
    from gnss_stf.formats.times import noon_gps_s
    from gnss_stf.satellites.ephemerides import merge_ephemerides
    from gnss_stf.satellites.observations import SYSTEM_NAMES

    paths, ends_gps_s = _by_content(outputs), span.gps_s()
    check_writable(outputs, logs)
    with progress("Reading") as advance:
        parts, warnings = read_parts(logs, date_gps_s=noon_gps_s(date, "--date"), progress=advance)
    log = Log(parts) if "observations" in paths else None
    ephemerides = merge_ephemerides([it.ephemerides for it in parts if it.ephemerides is not None])
    modern = int(ephemerides.is_modern.sum()) if "ephemerides" in paths else 0
    ephemerides = ephemerides.subset(~ephemerides.is_modern)
    names = ", ".join(part.name for part in parts[:4]) + (", ..." if parts[4:] else "")
    if "ephemerides" in paths and not len(ephemerides):
        lack = f"{names}: holds no whole ephemeris, so {paths.pop('ephemerides')} is not written"
        if not paths:
            raise DataError(lack)
        warnings.append(f"{lack}; take that day's navigation file from an archive")
    comment = f"Converted from {Path(log.sources[0] if log else parts[0].name).name}"
    texts: dict[str, Iterator[str]] = {}
    lines = [("Left out", f"{modern:,} CNAV records, which RINEX 3 cannot hold")] * (modern > 0)
    if log:
        notes = next(log.blocks(*ends_gps_s, rows=1))
        warnings += notes.warnings
        texts["observations"] = observation_text(
            lambda: _with_channels(log, ends_gps_s), comment, log.antenna_ecef_m
        )
        epochs = sum(len(block.tag_gps_s) for block in log.blocks(*ends_gps_s))
        lines += [
            ("Left out", counted_phrase(count, what)) for what, count in notes.dropped.items()
        ]
        lines.append(("Wrote", f"{paths['observations']}: {counted(epochs, 'epoch')}"))
    if "ephemerides" in paths:
        warnings += ephemerides.warnings
        texts["ephemerides"] = navigation_text(ephemerides, comment)
        counts = sorted(Counter(ephemerides.system.tolist()).items())
        systems = ", ".join(f"{SYSTEM_NAMES[system]} {count:,}" for system, count in counts)
        records = counted(len(ephemerides), "record")
        lines.append(("Wrote", f"{paths['ephemerides']}: {records} ({systems})"))
    print_warnings(warnings)
    with progress("Writing"), atomic_writes([paths[content] for content in texts]) as writers:
        for write, text in zip(writers, texts.values(), strict=True):
            write(text)
    print_lines(lines)


def _by_content(outputs: list[Path]) -> dict[str, Path]:
    paths: dict[str, Path] = {}
    for path in outputs:
        content = next((it for it, ending in _ENDINGS.items() if ending.search(path.name)), None)
        if content is None:
            raise UsageError(
                f"{path}: the name must say what to write: .obs, .24o or _MO.rnx for observations, "
                "and .nav, .24p or _MN.rnx for ephemerides"
            )
        if content in paths:
            raise UsageError(f"{paths[content]} and {path} would both hold the {content}; give one")
        paths[content] = path
    return paths


def _with_channels(
    log: "Log", ends_gps_s: tuple[float | None, float | None]
) -> Iterator["Observations"]:
    """RINEX 3's header must list GLONASS's channels, which some logs have only in their orbits."""
    from gnss_stf.satellites.ephemerides import GLONASS_CHANNEL
    from gnss_stf.satellites.observations import GLONASS

    records = log.ephemerides.subset(log.ephemerides.system == GLONASS)
    pairs = zip(records.prn.tolist(), records.values[:, GLONASS_CHANNEL].tolist(), strict=True)
    channels = {slot: int(channel) for slot, channel in pairs if -7 <= channel <= 6}
    for block in log.blocks(*ends_gps_s):
        yield replace(block, glonass_channels=channels | dict(block.glonass_channels))
