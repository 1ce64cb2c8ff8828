"""What the page knows of each epoch of each track, and of the reference."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.evaluation.epochs import take, usual_step_s, within
from gnss_stf.evaluation.page.packing import extreme_rows, pack
from gnss_stf.evaluation.places import ellipses, is_moving
from gnss_stf.evaluation.ranges import satellites_by_system
from gnss_stf.evaluation.results import Result
from gnss_stf.evaluation.scoring import CHI2_95_1D, errors_enu_m
from gnss_stf.evaluation.side_by_side import difference
from gnss_stf.formats.references.trajectory import Trajectory
from gnss_stf.satellites.geoid import separation_m
from gnss_stf.satellites.timescales import UNIX_AT_GPS_EPOCH_S
from gnss_stf.track import Track

Columns = dict[str, Floats]

MERCATOR_RADIUS_M = 6_378_137.0  # EPSG:3857, the projection of street maps
MOST_EPOCHS = 90_000
"""Of one track: a day at 1 Hz stays whole."""
MOST_EPOCHS_IN_ALL = 200_000
_FINE_EPOCHS = 20_000  # a longer track's lengths are rounded to centimetres, not millimetres
_STEPS = {"time": 1, "gap": 1, "coasting": 1, "angle": 0.02, "geoid": 0.01, "speed": 0.01}
_PEAKED = ("horizontal", "east", "north", "up", "major", "height", "speed", "satellites", "pdop")


@dataclass(frozen=True)
class Offsets:
    """Each track's east, north and up from something that all are measured against."""

    kind: str
    """error, from the reference; scatter, from the middle of a receiver that stands still;
    difference, from the first track; or empty, where there is nothing to measure against."""
    enu_m: list[Floats]


def offsets(results: list[Result]) -> Offsets:
    first = results[0]
    if first.score:
        return Offsets("error", [it.score.error_enu_m for it in results if it.score])
    if not is_moving(first):
        geodetic = first.trajectory.geodetic
        middle = take(first.trajectory, np.zeros(1, int))
        middle.geodetic[0] = [*np.median(geodetic[:, :2], axis=0), _median(geodetic[:, 2])]
        return Offsets("scatter", [errors_enu_m(it.trajectory, middle) for it in results])
    found = [None, *(difference(result, first) for result in results[1:])]
    enu_m = [
        scored.error_enu_m if scored else np.full((len(result.trajectory), 3), np.nan)
        for result, scored in zip(results, found, strict=True)
    ]
    return Offsets("difference" if any(found) else "", enu_m)


def track_columns(result: Result, offset_enu_m: Floats, origin_lon_deg: float) -> Columns:
    """Return a track's columns, leaving out those of which nothing is known."""
    track = result.trajectory
    major_m, minor_m, angle = ellipses(track)
    bands_m = np.sqrt(CHI2_95_1D * np.einsum("nii->in", track.covariance_enu_m2))
    columns: dict[str, Any] = _path_columns(track, origin_lon_deg) | {
        **dict(zip(("east", "north", "up"), offset_enu_m.T, strict=True)),
        **dict(zip(("east_band", "north_band", "up_band"), bands_m, strict=True)),
        "horizontal": np.hypot(*offset_enu_m[:, :2].T),
        "major": major_m,
        "minor": minor_m,
        "angle": angle,
        "satellites": track.satellites,
        "coasting": 1.0 - track.is_fix,
        "geoid": separation_m(*track.geodetic[:, :2].T),
    }
    if isinstance(ours := result.track, Track):
        columns["speed"] = np.hypot(*ours.velocity_enu_mps[:, :2].T)
        columns["age"] = ours.correction_age_s
        columns |= dict(zip(("pdop", "hdop", "vdop"), ours.dop.T[1:], strict=True))
        columns |= {name: count.astype(float) for name, count in satellites_by_system(ours).items()}
    return {name: column for name, column in columns.items() if np.isfinite(column).any()}


def reference_columns(results: list[Result], origin_lon_deg: float) -> Columns:
    """Return the reference during the tracks, which for a fixed point is one row."""
    if not results[0].score:
        return {}
    reference = results[0].score.reference
    if len(reference) == 1:
        return _path_columns(reference, origin_lon_deg) | {"time": np.zeros(1)}
    return _path_columns(
        take(reference, within(reference.gps_time_s, span_gps_s(results, reference.max_gap_s))),
        origin_lon_deg,
    )


def span_gps_s(results: list[Result], margin_s: float = 0.0) -> tuple[float, float]:
    ends_s = np.array([result.trajectory.gps_time_s[[0, -1]] for result in results])
    return float(ends_s.min()) - margin_s, float(ends_s.max()) + margin_s


def packed_track(columns: Columns, most: int) -> dict[str, Any]:
    """Thin a track to `most` epochs, keeping its extremes and its gaps, and pack it."""
    time_ms = columns["time"]
    peaked = [columns[name] for name in ("x", "y", *_PEAKED, "coasting") if name in columns]
    rows = extreme_rows(peaked, len(time_ms), most)
    step_ms = 1000 * usual_step_s(time_ms / 1000)
    gaps = np.cumsum(np.diff(time_ms, prepend=time_ms[0]) > 3 * step_ms)
    kept = {name: column[rows] for name, column in columns.items()}
    kept["gap"] = np.sign(np.diff(gaps[rows], prepend=-1))  # no line leads to such a row
    fine = 0.001 if len(rows) <= _FINE_EPOCHS else 0.01
    return {
        "step_ms": step_ms,
        "is_thinned": len(rows) < len(time_ms),
        "columns": {name: pack(column, _STEPS.get(name, fine)) for name, column in kept.items()},
    }


def page_time_ms(gps_time_s: Floats) -> Floats:
    """Convert to a browser's dates, whose UTC then reads as GPS time."""
    return 1000 * (gps_time_s + UNIX_AT_GPS_EPOCH_S)


def _path_columns(track: Trajectory, origin_lon_deg: float) -> Columns:
    lat_deg, lon_deg, height_m = track.geodetic.T
    # A track that crosses the antimeridian stays in one piece.
    lon_deg = origin_lon_deg + (lon_deg - origin_lon_deg + 180) % 360 - 180
    lat = np.radians(np.clip(lat_deg, -89.99999, 89.99999))
    x, y = MERCATOR_RADIUS_M * np.radians(lon_deg), MERCATOR_RADIUS_M * np.arcsinh(np.tan(lat))
    speed_mps = np.full(len(track), np.nan)
    if len(track) > 1:
        time_s = track.gps_time_s - track.gps_time_s[0]
        speed_mps = np.cos(lat) * np.hypot(np.gradient(x, time_s), np.gradient(y, time_s))
    time_ms = page_time_ms(track.gps_time_s)
    return {"time": time_ms, "x": x, "y": y, "height": height_m, "speed": speed_mps}


def _median(values: Floats) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan
