"""What the user is told: the status display's lines, the log of events, and the summary."""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from gnss_stf.links.server import Server
from gnss_stf.live.coasting import LONGEST_S, PATIENCE_S
from gnss_stf.live.loop import Feed, Loop
from gnss_stf.satellites.ephemerides import satellite_key
from gnss_stf.satellites.observations import SYSTEM_NAMES
from gnss_stf.satellites.timescales import describe_span, to_datetime, utc_from_gps
from gnss_stf.track import Track
from gnss_stf.words import counted, counted_phrase

Line = tuple[str, str]

_VERDICT_S = 6.0  # so long a stream may run before it is blamed for having no ranges
_EPHEMERIDES_S = 60.0  # and so long before it is blamed for having no ephemerides
_NO_EPHEMERIDES = "sends no ephemerides; turn on UBX-RXM-SFRBX or RTCM 1019, or add --fetch"


def status_lines(loop: Loop) -> list[Line]:
    """Return (label, text) lines. The first text opens with fix, coasting, no data or waiting."""
    session = loop.session
    lines = [("Status", _state(loop))]
    if session.latest is not None:
        lines += _solution(session.latest)
    if session.epoch_at_s is not None:
        lines.append(("Age of data", f"{time.monotonic() - session.epoch_at_s:.1f} s"))
    if session.base:
        age_s = math.nan if session.latest is None else session.latest.correction_age_s[-1]
        none = f"none; the base {session.base.lacks}" if session.base.lacks else "none"
        lines.append(("Corrections", f"{age_s:.1f} s old" if math.isfinite(age_s) else none))
    for feed in sorted(loop.feeds, key=lambda feed: feed is not loop.rover):
        lines.append(("Source" if feed is loop.rover else "Base", _link(feed)))
    for sink in session.outputs.sinks:
        clients = f", {counted(sink.clients, 'client')}" if isinstance(sink, Server) else ""
        lines.append(("Output", sink.name + clients))
    return lines


def summary_lines(loop: Loop) -> list[Line]:
    """Return what a run has done, at its end."""
    session, counts = loop.session, loop.session.counts
    if session.latest is None:
        return []
    info = session.positioner.info
    kinds = {"coasting": counts.coasting, "differential": counts.differential}
    rows = ", ".join([f"{counts.rows:,}", *(f"{n:,} {kind}" for kind, n in kinds.items() if n)])
    recorded = [feed.recording for feed in loop.feeds if feed.recording and feed.received_bytes]
    files = [it for it in session.outputs.sinks if not isinstance(it, Server)]
    return [
        ("Estimator", info.estimator.upper()),
        ("Rows", f"{rows}; {describe_span(counts.first_gps_s, session.latest.gps_time_s[-1])}"),
        *(
            ("Dropped", counted_phrase(count, reason))
            for reason, count in info.dropped.items()
            if count
        ),
        *(("Wrote", file.name) for file in [*files, *recorded]),
    ]


class Announcer:
    """Says each change once, for a log or above the display."""

    def __init__(self, loop: Loop, warn: Callable[[str], None], note: Callable[[str], None]):
        self._loop, self._warn, self._note = loop, warn, note
        self._down: set[str] = set()
        self._started_s = self._looked_s = time.monotonic()
        self._state = ""

    def __call__(self) -> None:
        loop, now_s = self._loop, time.monotonic()
        for feed in loop.feeds:
            name = feed.link.name
            if feed.trouble and name not in self._down:
                self._down.add(name)
                self._note(f"{name}: {feed.trouble}{'' if feed.has_ended else '; trying again'}")
            elif not feed.trouble and name in self._down:
                self._down.remove(name)
                self._note(f"{name}: connected")
        if now_s - self._looked_s < 1:
            return
        self._looked_s = now_s
        state = _state(loop)
        kind = state.partition(":")[0].partition(",")[0]
        if kind != self._state:
            self._state = kind
            self._note(state)
        for feed in loop.feeds:
            if not feed.trouble and (fault := self._fault(feed, now_s)):
                self._warn(f"{feed.link.name}: {fault}")

    def _fault(self, feed: Feed, now_s: float) -> str:
        loop, session = self._loop, self._loop.session
        running_s = now_s - (feed.first_byte_s or self._started_s)
        if feed is not loop.rover:
            # Stations tell their position only now and then.
            return session.base.lacks if session.base and running_s > _EPHEMERIDES_S else ""
        if loop.reader and loop.reader.lacks:
            return loop.reader.lacks if running_s > _VERDICT_S else ""
        is_starved = session.positioner.waiting_for.startswith("ephemerides")
        never = session.ephemerides_at_s is None and running_s > _EPHEMERIDES_S
        return _NO_EPHEMERIDES if is_starved and never else ""


def _state(loop: Loop) -> str:
    session, rover, now_s = loop.session, loop.rover, time.monotonic()
    if session.latest is not None:
        silent_s = now_s - (session.epoch_at_s or now_s)
        if rover and silent_s > max(LONGEST_S, 2 * session.interval_s):
            return "no data: too long to coast, so no position goes out"
        if session.latest.is_fix[-1]:
            is_differential = math.isfinite(session.latest.correction_age_s[-1])
            return "fix, differential" if is_differential else "fix"
        return f"coasting: no {'data' if rover and silent_s > PATIENCE_S else 'usable range'}"
    if rover and not rover.received_bytes:
        return "waiting for the source's first bytes"
    if rover and loop.reader and loop.reader.lacks:
        is_early = now_s - (rover.first_byte_s or now_s) < PATIENCE_S
        return "waiting for ranges" + ("" if is_early else f": the source {loop.reader.lacks}")
    return f"waiting for {session.positioner.waiting_for or 'the lag to pass'}"


def _solution(rows: Track) -> Iterator[Line]:
    lat_deg, lon_deg, height_m = rows.geodetic[-1]
    east_m2, north_m2, up_m2 = np.diag(rows.position_covariance_enu_m2[-1])
    utc = to_datetime(round(float(utc_from_gps(rows.gps_time_s[-1])), 1) + 1e-3)
    yield "Time", f"{utc:%Y-%m-%d %H:%M:%S}.{utc.microsecond // 100_000} UTC"
    yield "Position", f"{lat_deg:.7f}°, {lon_deg:.7f}°, {height_m:.1f} m above the ellipsoid"
    yield (
        "Deviation",
        f"{(east_m2 + north_m2) ** 0.5:.1f} m horizontal, {up_m2**0.5:.1f} m vertical",
    )
    yield "Speed", f"{math.hypot(*rows.velocity_enu_mps[-1, :2]):.1f} m/s"
    ranges = rows.residuals
    own = ranges.epoch == len(rows) - 1
    used = np.unique(satellite_key(ranges.system, ranges.prn)[own & (ranges.weight > 0)])
    by_system = zip(SYSTEM_NAMES, np.bincount(used // 256), strict=False)
    systems = ", ".join(f"{name} {count}" for name, count in by_system if count)
    yield "Satellites", f"{len(used)}: {systems}" if systems else "0"
    has_skew = np.isfinite(ranges.excess_path_m[own]).any()
    reflected = f"{ranges.is_reflected[own].sum()} of {counted(own.sum(), 'range')}"
    yield "Reflected", reflected if has_skew else "-"


def _link(feed: Feed) -> str:
    if feed.trouble and feed.retry_at_s:
        wait_s = max(0, math.ceil(feed.retry_at_s - time.monotonic()))
        return f"{feed.link.name}: {feed.trouble}; next try in {wait_s} s"
    if feed.trouble:
        return f"{feed.link.name}: {feed.trouble}"
    recorded = f", recorded in {feed.recording.name}" if feed.recording else ""
    return f"{feed.link.name}, {feed.received_bytes / 1000:,.0f} kB{recorded}"
