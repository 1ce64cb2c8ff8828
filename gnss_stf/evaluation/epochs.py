"""Which epochs a track has: its interval, how many of those due, and those that tracks share."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.errors import DataError
from gnss_stf.formats.references.trajectory import SAME_EPOCH_S, Trajectory
from gnss_stf.satellites.timescales import describe_span

Span = tuple[float | None, float | None]
"""The first and last GPS time that were asked for. An open end is None."""
OPEN: Span = (None, None)

_MOST_MISSING = 30  # the longest usual run of missing epochs under which the interval is found
_SAME_MOMENT_S = 0.5


def usual_step_s(gps_time_s: Floats) -> float:
    """Return the logging interval. The lower quartile finds it in a track full of holes."""
    return float(np.percentile(np.diff(gps_time_s), 25)) if len(gps_time_s) > 1 else 1.0


def interval_s(gps_time_s: Floats) -> float:
    """Return the logging interval, even of a track that seldom has two epochs in a row.

    It is the longest step of which nine in ten of the track's are whole multiples.
    """
    steps_s = np.diff(gps_time_s)
    if not len(steps_s):
        return 1.0
    short_s = float(np.percentile(steps_s, 25, method="lower"))
    for step_s in short_s / np.arange(1, _MOST_MISSING + 1):
        if step_s < 2 * SAME_EPOCH_S:  # below this, jitter would pass for a multiple
            break
        off_s = np.abs(steps_s - step_s * np.rint(steps_s / step_s))
        if np.mean(off_s <= min(0.1 * step_s, SAME_EPOCH_S)) >= 0.9:
            return float(step_s) if step_s < short_s else usual_step_s(gps_time_s)
    return usual_step_s(gps_time_s)


def availability(track: Trajectory, first_s: float, last_s: float) -> float:
    """Return the share of the epochs due between two times that have a fix."""
    step_s = interval_s(track.gps_time_s)
    inside = within(track.gps_time_s, (first_s - step_s / 4, last_s + step_s / 4))
    time_s = track.gps_time_s[inside]
    if not len(time_s):
        return 0.0
    # A step of up to 1.75 intervals is jitter, not a missing epoch.
    between = np.maximum(np.floor(np.diff(time_s) / step_s + 0.25), 1).sum()
    margins_s = np.array([time_s[0] - first_s, last_s - time_s[-1]])
    outside = np.floor(np.maximum(margins_s + min(SAME_EPOCH_S, step_s / 2), 0) / step_s).sum()
    return float(track.is_fix[inside].sum() / (1 + between + outside))


def closed(span: Span, gps_time_s: Floats) -> tuple[float, float]:
    """Close a span's open ends with the first and the last of these times."""
    start_s, end_s = span
    return (
        float(gps_time_s.min()) if start_s is None else start_s,
        float(gps_time_s.max()) if end_s is None else end_s,
    )


def within(gps_time_s: Floats, span: Span) -> Bools:
    first_s, last_s = closed(span, gps_time_s)
    return (gps_time_s >= first_s - SAME_EPOCH_S) & (gps_time_s <= last_s + SAME_EPOCH_S)


def take(track: Trajectory, rows: Bools | Ints) -> Trajectory:
    """Return these rows of a track."""
    values = {field.name: getattr(track, field.name) for field in fields(track)}
    columns: dict[str, Any] = {
        name: it[rows] for name, it in values.items() if isinstance(it, np.ndarray)
    }
    return replace(track, **columns)


def cut(track: Trajectory, span: Span) -> Trajectory:
    """Return the part of a track inside a span. Raises DataError if there is none."""
    if span == OPEN:
        return track
    inside = within(track.gps_time_s, span)
    if not inside.any():
        raise DataError(
            f"{track.name}: no epoch in the time span asked for; "
            f"the track covers {describe_span(*track.gps_time_s[[0, -1]])}"
        )
    return take(track, inside)


def common_rows(times_s: Sequence[Floats], usable: Sequence[Bools]) -> list[Ints]:
    """Return each track's rows at the moments at which all have a usable one.

    The moments are the slowest track's epochs. Another track offers its nearest epoch if that is
    within half of its interval and half a second, since tools tag their epochs differently.
    """
    steps_s = [interval_s(time_s) for time_s in times_s]
    moments_s = times_s[int(np.argmax(steps_s))]
    shared, rows = np.ones(len(moments_s), bool), []
    for time_s, step_s, is_usable in zip(times_s, steps_s, usable, strict=True):
        nearest = np.searchsorted((time_s[1:] + time_s[:-1]) / 2, moments_s)
        apart_s = np.abs(time_s[nearest] - moments_s)
        shared &= is_usable[nearest] & (apart_s <= min(step_s / 2, _SAME_MOMENT_S) + 1e-6)
        rows.append(nearest)
    table = np.array(rows)[:, shared]
    return list(table[:, (np.diff(table, prepend=-1) > 0).all(axis=0)])  # none counts twice
