"""Say what a file is and what time it covers, for a batch to pair its files."""

import math
import os
from contextlib import closing
from dataclasses import dataclass

from gnss_stf.errors import DataError
from gnss_stf.formats.part_reader import PartReader
from gnss_stf.formats.recognise import (
    IONEX,
    IONOSPHERE,
    NAVIGATION,
    OBSERVATION,
    OTHER,
    RINEX,
    recognise,
)
from gnss_stf.formats.rinex.obs_epochs import stretches
from gnss_stf.formats.source import Source, open_sources


@dataclass(frozen=True)
class Identity:
    """What a file is, for pairing observations with their navigation data."""

    kind: str
    """One of "observation", "navigation", "ionosphere" or "other": the first that it holds."""
    version: float | None = None
    span_gps_s: tuple[float, float] | None = None
    has_navigation: bool = False
    remark: str = ""
    """For "other", a message that says what the file is instead."""
    format: str = RINEX


def identify(path: str | os.PathLike[str]) -> Identity:
    """Say what a file is and what time it covers. Of RINEX observations, only the tags are read.

    Never raises DataError: a file that cannot be used is of the kind "other".
    """
    found: list[Identity] = []
    try:
        with closing(open_sources(path)) as sources:
            for source in sources:
                found += _identify(source)
    except DataError as error:
        return Identity(OTHER, remark=str(error))
    has_navigation = any(it.kind == NAVIGATION for it in found)
    for kind in (OBSERVATION, NAVIGATION, IONOSPHERE):
        if same := [it for it in found if it.kind == kind]:
            times_s = [time_s for it in same for time_s in it.span_gps_s or ()]
            span_s = (min(times_s), max(times_s)) if times_s else None
            return Identity(kind, same[0].version, span_s, has_navigation, format=same[0].format)
    return found[0] if found else Identity(OTHER, remark=f"{os.fspath(path)}: an empty archive")


def _identify(source: Source) -> list[Identity]:
    content = recognise(source)
    if content.kind == OBSERVATION:
        source.skip_to_tail()
        times_s: list[float] = []
        for stretch in stretches(source):
            times_s += [time_s for _, time_s, _ in stretch.epochs if not math.isnan(time_s)]
            del times_s[1:-1]
        span_s = (min(times_s), max(times_s)) if times_s else None
        return [Identity(OBSERVATION, content.version, span_s)]
    if content.kind == OTHER:
        return [Identity(OTHER, content.version, remark=f"{source.name} {content.remark}")]
    found = []
    for part in PartReader().read_source(source):
        if part.recording is not None or part.is_undated:
            span_s = part.recording.span_gps_s if part.recording else None
            found.append(Identity(OBSERVATION, part.version, span_s, format=part.format))
        # A receiver's log may have caught the ionosphere's coefficients, and no whole ephemeris.
        if (span_s := part.navigation_span_gps_s) or (part.format == RINEX and not part.recording):
            kind = IONOSPHERE if part.format == IONEX else NAVIGATION
            found.append(Identity(kind, part.version, span_s, format=part.format))
    return found
