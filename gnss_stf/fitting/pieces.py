"""The data of a fit: stretches of logs, so few that time and memory have a limit."""

from dataclasses import dataclass, replace

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.formats.references.trajectory import Trajectory, interpolate
from gnss_stf.measurements.records import Measurements

MOST_EPOCHS = 6000
_LONGEST_PIECE = 2000  # epochs
_CLOCK_S = 0.1


@dataclass(frozen=True)
class Piece:
    """Consecutive epochs of one log, on which the filter starts afresh."""

    measurements: Measurements
    reference: Trajectory | None = None


def cut(
    measurements: Measurements, reference: Trajectory | None = None, most: int = MOST_EPOCHS
) -> list[Piece]:
    """Return a log whole if it has no more than `most` epochs, or else evenly spread parts.

    What lies before or after the reference is left out.
    """
    wanted = np.diff(measurements.epoch_start) >= 4
    if reference is not None:
        wanted &= _is_covered(measurements.tag_gps_s, reference)
    if not wanted.any():
        return []
    begin, last = np.flatnonzero(wanted)[[0, -1]]
    count = -(-min(last + 1 - begin, most) // _LONGEST_PIECE)
    edges = np.linspace(begin, last + 1, count + 1).astype(int)
    spare = np.maximum(np.diff(edges) - most // count, 0)
    spans = zip(edges[:-1] + spare // 2, edges[1:] - (spare + 1) // 2, strict=True)
    return [
        Piece(_between(measurements, first, end), reference)
        for first, end in spans
        if wanted[first:end].any()
    ]


def durations_s(tag_gps_s: Floats) -> Floats:
    """Return the time since the epoch before. A gap is not data."""
    steps_s = np.diff(tag_gps_s)
    usual_s = np.median(steps_s) if len(steps_s) else 0.0
    return np.minimum(np.diff(tag_gps_s, prepend=tag_gps_s[:1] - usual_s), 10 * usual_s)


def _is_covered(tag_gps_s: Floats, reference: Trajectory) -> Bools:
    """A time tag is off by the receiver's clock, so it may just miss a sparse reference's row."""
    rows = np.searchsorted(reference.gps_time_s, tag_gps_s - _CLOCK_S).clip(max=len(reference) - 1)
    is_near = np.abs(reference.gps_time_s[rows] - tag_gps_s) <= _CLOCK_S
    return interpolate(reference, np.where(is_near, reference.gps_time_s[rows], tag_gps_s))[1]


def _between(whole: Measurements, first: int, end: int) -> Measurements:
    """Copy the epochs, so that the whole log can be freed."""
    part = whole.between(first, end)
    signals = part.signals.copy()
    rows, signals["satellite"] = np.unique(signals["satellite"], return_inverse=True)
    return replace(
        part,
        tag_gps_s=part.tag_gps_s.copy(),
        signals=signals,
        satellite_position_ecef_m=whole.satellite_position_ecef_m[rows],
        satellite_velocity_ecef_mps=whole.satellite_velocity_ecef_mps[rows],
    )
