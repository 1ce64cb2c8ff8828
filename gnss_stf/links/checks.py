"""Is a download the navigation file that was asked for, and what does it cover?"""

import re
from contextlib import closing
from pathlib import Path

import numpy as np

from gnss_stf.errors import DataError
from gnss_stf.formats.recognise import NAVIGATION, recognise
from gnss_stf.formats.rinex.nav import parse_navigation
from gnss_stf.formats.source import open_sources
from gnss_stf.links.hosts import LinkError
from gnss_stf.satellites.ephemerides import Ephemerides, merge_ephemerides
from gnss_stf.satellites.observations import SYSTEMS
from gnss_stf.satellites.selection import AFTER_TOE_S, BEFORE_TOE_S
from gnss_stf.satellites.timescales import (
    DAY_S,
)

Span = tuple[float, float]

_PROBE_S = 1800
_DAMAGED = "damaged navigation records"
_FEWEST_SATELLITES = 4


def read_day(path: Path, day: int, name: Path) -> Ephemerides:
    """Read a file, or raise LinkError unless it is whole and holds records of that day."""
    parts = []
    try:
        with closing(open_sources(path)) as sources:
            for source in sources:
                content = recognise(source)
                text = source.whole(source.text()) if content.kind == NAVIGATION else b""
                if source.faults:
                    raise LinkError("cut short")
                if not text:
                    page = "web page" in content.remark
                    raise LinkError("sent a web page, as for a login" if page else "not RINEX nav")
                parts.append(parse_navigation(text, str(name)))
                if parts[-1].warnings and _ends_in_mid_record(text, parts[-1]):
                    raise LinkError("cut short")
    except LinkError:
        raise
    except DataError:
        raise LinkError("sent a damaged file") from None
    found = merge_ephemerides(parts)
    # A day's file also has a few records from the edges of its neighbours.
    if not len(found) or abs(np.median(found.toe_gps_s) - (day + 0.5) * DAY_S) > 0.55 * DAY_S:
        raise LinkError("sent no records of that day")
    return found


def _ends_in_mid_record(text: bytes, read: Ephemerides) -> bool:
    """Tell a cut from damage further up, which the archive's own copy has too."""
    last = re.search(rb"\n ?\S.*(\n  .*)*\s*\Z", text[-2000:])
    if not last:
        return True
    without = parse_navigation(text[: -len(last[0])], "")
    return without.dropped.get(_DAMAGED, 0) < read.dropped.get(_DAMAGED, 0)


def covered_systems(ephemerides: Ephemerides, span_s: Span) -> set[str]:
    """Return the systems of which enough satellites have a fresh record throughout a span."""
    times_s = np.append(np.arange(*span_s, _PROBE_S), span_s[1])
    covered = set()
    for system, letter in enumerate(SYSTEMS):
        own = ephemerides.system == system
        age_s = times_s[:, None] - ephemerides.toe_gps_s[own]
        fresh = (age_s >= -BEFORE_TOE_S[system]) & (age_s <= AFTER_TOE_S[system])
        if all(len(set(ephemerides.prn[own][row])) >= _FEWEST_SATELLITES for row in fresh):
            covered.add(letter)
    return covered
