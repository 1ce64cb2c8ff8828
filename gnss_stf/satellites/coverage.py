"""Tells the user where the navigation data do not cover the observations, and what would."""

from collections.abc import Iterable, Iterator

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.errors import DataError
from gnss_stf.satellites.ephemerides import Ephemerides, satellite_key
from gnss_stf.satellites.observations import SYSTEM_NAMES, SYSTEMS, Observations
from gnss_stf.satellites.plausibility import in_semicircles, plausible
from gnss_stf.satellites.selection import AFTER_TOE_S
from gnss_stf.satellites.signals import signal_name
from gnss_stf.satellites.states import (
    DROP_REASONS,
    IMPLAUSIBLE,
    MISSING,
    STALE,
    USABLE,
    SatelliteStates,
)
from gnss_stf.satellites.timescales import DAY_S, WEEK_S, describe_span, to_datetime

_ERA_S = 1024 * WEEK_S
_NOTABLE_SHARE = 0.1  # a receiver always tracks a few satellites whose message it has not read


def navigation_warnings(
    observations: Observations, ephemerides: Ephemerides, states: SatelliteStates
) -> tuple[str, ...]:
    """Say which systems lack navigation data, or have wrong ones, and which file would serve."""
    if not len(states.status):
        return ()
    return (
        *_gaps(observations, ephemerides, states),
        *_rejections(observations, ephemerides, states),
        *_unknown_channels(observations, states),
    )


def require_overlap(
    observations: Observations, ephemerides: Ephemerides, states: SatelliteStates
) -> None:
    """Raise a DataError that names the files and the cause if no range at all is usable."""
    if (states.status == USABLE).any():
        return
    observed = _listing(observations.sources) or "the observations"
    if not len(states.status):
        raise DataError(f"{observed}: no pseudoranges to work with")
    counts = np.bincount(states.status)
    causes = navigation_warnings(observations, ephemerides, states) or [
        _listing(f"{count} {DROP_REASONS[code]}" for code, count in enumerate(counts) if count)
    ]
    navigation = _listing(ephemerides.sources) or "no navigation file"
    raise DataError(f"no range of {observed} can be used with {navigation}: {'; '.join(causes)}")


def _gaps(
    observations: Observations, ephemerides: Ephemerides, states: SatelliteStates
) -> Iterator[str]:
    lacking = (states.status == MISSING) | (states.status == STALE)
    totals = np.bincount(observations.system, minlength=len(SYSTEMS))
    counts = np.bincount(observations.system[lacking], minlength=len(SYSTEMS))
    systems = np.flatnonzero(counts > _NOTABLE_SHARE * totals)
    if not len(systems):
        return
    absent = [system for system in systems if system not in ephemerides.system]
    parts = [f"no navigation data for {_listing(SYSTEM_NAMES[s] for s in absent)}"] * bool(absent)
    rows = lacking & np.isin(observations.system, systems)
    if apart := _spans_apart(observations, ephemerides):
        parts.append(apart)
    else:
        for system in sorted(set(systems) - set(absent)):
            toe_s = ephemerides.toe_gps_s[ephemerides.system == system]
            prns = np.unique(observations.prn[rows & (observations.system == system)])
            parts.append(
                f"{SYSTEM_NAMES[system]} navigation data are missing or stale for "
                f"{counts[system] / totals[system]:.0%} of its ranges "
                f"({_listing(f'{SYSTEMS[system]}{prn:02d}' for prn in prns)}; "
                f"the records span {describe_span(toe_s.min(), toe_s.max())})"
            )
    yield "; ".join([*parts, _remedy(_times_s(observations, rows))])


def _spans_apart(observations: Observations, ephemerides: Ephemerides) -> str | None:
    """Describe both spans if no record comes near the observations."""
    span_s = ephemerides.span_gps_s
    first_s, last_s = observations.tag_gps_s[[0, -1]]
    if span_s is None or _near(observations, ephemerides).any():
        return None
    text = (
        f"the observations span {describe_span(first_s, last_s)}, "
        f"but the navigation data span {describe_span(*span_s)}"
    )
    apart_s = abs(np.median(ephemerides.toe_gps_s) - (first_s + last_s) / 2)
    eras = round(apart_s / _ERA_S)
    if eras and abs(apart_s - eras * _ERA_S) < WEEK_S:
        text += (
            f": they are {1024 * eras} weeks apart, so one was converted with the wrong GPS week "
            "rollover and must be converted again with the right date"
        )
    return text


def _rejections(
    observations: Observations, ephemerides: Ephemerides, states: SatelliteStates
) -> Iterator[str]:
    """Report the implausible records that cost ranges, because no sound one could stand in."""
    rows = states.status == IMPLAUSIBLE
    if not rows.any():
        return
    lost = satellite_key(observations.system[rows], observations.prn[rows])
    rejected = ~plausible(ephemerides) & _near(observations, ephemerides)
    rejected &= np.isin(satellite_key(ephemerides.system, ephemerides.prn), lost)
    semicircles = in_semicircles(ephemerides)
    pairs = np.column_stack([ephemerides.source, ephemerides.system])
    for source, system in np.unique(pairs[rejected], axis=0):
        records = rejected & (pairs == (source, system)).all(axis=1)
        opening = f"{ephemerides.sources[source]}: left out"
        if semicircles[records].any():
            yield (
                f"{opening} the {SYSTEM_NAMES[system]} records, whose angles are in semicircles "
                f"where RINEX has radians; {_remedy(observations.tag_gps_s)}"
            )
        else:
            names = (f"{SYSTEMS[system]}{prn:02d}" for prn in np.unique(ephemerides.prn[records]))
            yield (
                f"{opening} {records.sum()} implausible {SYSTEM_NAMES[system]} "
                f"record{'s' * int(records.sum() > 1)} ({_listing(names)})"
            )


def _unknown_channels(observations: Observations, states: SatelliteStates) -> Iterator[str]:
    rows = np.flatnonzero((states.status == USABLE) & ~states.frequency_known)
    if len(rows):
        signal = signal_name(observations.system[rows[0]], observations.band[rows[0]])
        names = _listing(f"R{prn:02d}" for prn in np.unique(observations.prn[rows]))
        yield f"no file gives the {signal} channel of {names}: using the code alone"


def _near(observations: Observations, ephemerides: Ephemerides) -> Bools:
    """Return which records are within their age limit of the observations' span."""
    toe_s, reach_s = ephemerides.toe_gps_s, AFTER_TOE_S[ephemerides.system]
    first_s, last_s = observations.tag_gps_s[[0, -1]]
    return (toe_s >= first_s - reach_s) & (toe_s <= last_s + reach_s)


def _times_s(observations: Observations, rows: Bools) -> Floats:
    """Return the tags of the epochs that hold any of these rows."""
    before = np.append(0, np.cumsum(rows))[observations.epoch_start]
    return observations.tag_gps_s[np.diff(before) > 0]


def _remedy(gps_time_s: Floats) -> str:
    days = [to_datetime(day * DAY_S) for day in np.unique(gps_time_s // DAY_S)]
    files = _listing(f"BRDC00IGS_R_{day:%Y%j}0000_01D_MN.rnx.gz" for day in days)
    return (
        f"for {_listing(f'{day:%Y-%m-%d}' for day in days)}, add the IGS daily broadcast "
        f"file{'s' * (len(days) > 1)} {files}"
    )


def _listing(items: Iterable[str], most: int = 6) -> str:
    words = list(items)
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
