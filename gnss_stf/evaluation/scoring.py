"""A track's errors against a reference, and their statistics."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pymap3d

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.errors import DataError
from gnss_stf.evaluation.epochs import OPEN, Span, availability, closed, take
from gnss_stf.formats.references.trajectory import Trajectory, as_trajectory, interpolate
from gnss_stf.satellites.timescales import UNIX_AT_GPS_EPOCH_S, WEEK_S, describe_span, leap_seconds
from gnss_stf.track import Track, enu_axes

if TYPE_CHECKING:
    import pandas as pd

# The 95 % quantiles of χ² with one and with two degrees of freedom.
CHI2_95_1D = 3.841459
CHI2_95_2D = 5.991465
DIMENSIONS = ("horizontal", "vertical", "3d")
STATISTICS = ("rmse", "mean", "median", "p68", "p95", "max")


@dataclass(frozen=True)
class Score:
    """One row for each of the track's epochs, coasting ones included."""

    track: Trajectory
    reference: Trajectory
    error_enu_m: Floats
    """Track minus reference. NaN where there is no reference, and up is NaN without heights."""
    warnings: tuple[str, ...]
    """Those of both files, and what their comparison suggests."""
    span_gps_s: Span = OPEN
    """Availability counts this span. Where it is open, the reference's is taken."""

    @property
    def is_scored(self) -> Bools:
        return np.isfinite(self.error_enu_m[:, 0])

    def distances_m(self, dimension: str) -> Floats:
        """Return the size of the error for each epoch that has one. See `DIMENSIONS`."""
        axes = {"horizontal": [0, 1], "vertical": [2], "3d": [0, 1, 2]}[dimension]
        return _finite(np.linalg.norm(self.error_enu_m[:, axes], axis=1))

    def at(self, rows: Ints) -> "Score":
        """Return the score of some of the epochs."""
        return replace(self, track=take(self.track, rows), error_enu_m=self.error_enu_m[rows])

    def to_dataframe(self) -> "pd.DataFrame":
        """Return each epoch's time and errors, which are NaN where there is no reference."""
        import pandas as pd

        week, tow_ms = np.divmod(np.rint(self.track.gps_time_s * 1000).astype(int), WEEK_S * 1000)
        east_m, north_m, up_m = self.error_enu_m.T
        errors = {"e": east_m, "n": north_m, "u": up_m, "horizontal": np.hypot(east_m, north_m)}
        times = {"gps_week": week, "gps_tow": tow_ms / 1000}
        return pd.DataFrame(times | {f"error_{name}_m": it for name, it in errors.items()})

    @cached_property
    def figures(self) -> dict[str, Any]:
        """The statistics as `--json` prints them. One that does not exist is None."""
        timed = self.track if len(self.reference) == 1 else self.reference
        figures: dict[str, Any] = {
            "reference": self.reference.name,
            "epochs": len(self.track),
            "scored_epochs": int(self.is_scored.sum()),
            "availability": availability(self.track, *closed(self.span_gps_s, timed.gps_time_s)),
        }
        for dimension in DIMENSIONS:
            values = _statistics(self.distances_m(dimension))
            figures |= {f"{dimension}_{name}_m": values.get(name) for name in STATISTICS}
        for axis, error_m in zip(("east", "north", "up"), self.error_enu_m.T, strict=True):
            figures[f"{axis}_bias_m"] = _mean(_finite(error_m))
        horizontal, vertical = _nees(self.error_enu_m, self.track.covariance_enu_m2)
        return figures | {
            "horizontal_nees": _mean(horizontal),
            "horizontal_coverage_95": _mean(horizontal <= CHI2_95_2D),
            "vertical_nees": _mean(vertical),
            "vertical_coverage_95": _mean(vertical <= CHI2_95_1D),
        }


def score(track: Track | Trajectory, reference: Trajectory, span_gps_s: Span = OPEN) -> Score:
    """Score every epoch that the reference covers. Raises DataError if it covers none."""
    track = as_trajectory(track)
    error_enu_m = errors_enu_m(track, reference)
    if np.isnan(error_enu_m).all():
        raise DataError(f"{reference.name}: {_why_no_overlap(track, reference)}")
    doubts = [f"{reference.name}: {doubt}" for doubt in _doubts(track, reference, error_enu_m)]
    warnings = (*track.warnings, *reference.warnings, *doubts)
    return Score(track, reference, error_enu_m, warnings, span_gps_s)


def errors_enu_m(track: Trajectory, reference: Trajectory) -> Floats:
    """Resolve each error along the axes of its own place on the reference."""
    true_m, valid = interpolate(reference, track.gps_time_s, need_height=False)
    error_m = np.full_like(true_m, np.nan)
    if valid.any():
        lat_deg, lon_deg, _ = np.column_stack(pymap3d.ecef2geodetic(*true_m[valid].T)).T
        offset_m = (track.position_ecef_m - true_m)[valid]
        error_m[valid] = np.einsum("nij,nj->ni", enu_axes(lat_deg, lon_deg), offset_m)
    error_m[~(track.has_height & interpolate(reference, track.gps_time_s)[1]), 2] = np.nan
    return error_m


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _mean(values: Floats | Bools) -> float | None:
    return float(values.mean()) if len(values) else None


def _statistics(distances_m: Floats) -> dict[str, float]:
    if not len(distances_m):
        return {}
    rmse_m = np.sqrt(np.mean(distances_m**2))
    values = (rmse_m, distances_m.mean(), *np.percentile(distances_m, [50, 68, 95, 100]))
    return dict(zip(STATISTICS, map(float, values), strict=True))


def _nees(error_enu_m: Floats, covariance_enu_m2: Floats) -> tuple[Floats, Floats]:
    """Return eᵀP⁻¹e, horizontal and vertical, for the epochs with a positive definite P."""
    east, north, up = error_enu_m.T
    ee, nn, uu, en = covariance_enu_m2[:, (0, 1, 2, 0), (0, 1, 2, 1)].T
    determinant = ee * nn - en**2
    horizontal = nn * east**2 - 2 * en * east * north + ee * north**2
    horizontal /= np.where(determinant > 0, determinant, np.nan)
    return _finite(horizontal), _finite(up**2 / np.where(uu > 0, uu, np.nan))


def _why_no_overlap(track: Trajectory, reference: Trajectory) -> str:
    first_s, last_s = reference.gps_time_s[[0, -1]]
    spans = (
        f"it covers {describe_span(first_s, last_s)}, "
        f"and the track {describe_span(*track.gps_time_s[[0, -1]])}"
    )
    if np.any((track.gps_time_s >= first_s) & (track.gps_time_s <= last_s)):
        return (
            f"{spans}, but every epoch of the track falls in a gap of more than "
            f"{reference.max_gap_s:g} s; --max-gap allows longer ones"
        )
    if abs(track.gps_time_s[0] - first_s - UNIX_AT_GPS_EPOCH_S) < 1e6:
        spans += "; if its seconds count from 1980, give --reference-time gps"
    return f"does not overlap the track: {spans}"


def _doubts(track: Trajectory, reference: Trajectory, error_enu_m: Floats) -> list[str]:
    """Try the usual mistakes, and name any without which the reference fits far better."""

    def miss_m(errors_m: Floats) -> float:
        distances_m = _finite(np.hypot(errors_m[:, 0], errors_m[:, 1]))
        return float(distances_m.mean()) if len(distances_m) else np.inf

    now_m = miss_m(error_enu_m)
    if now_m > 1000:
        here_deg, there_deg = (np.median(t.geodetic[:, :2], axis=0) for t in (track, reference))
        if 10 * np.abs(here_deg - there_deg[::-1]).sum() < np.abs(here_deg - there_deg).sum():
            return ["latitude and longitude seem to be swapped; exchange those columns"]
    leap_s = int(leap_seconds(track.gps_time_s[0]))
    for shift_s, side, scale in ((leap_s, "behind", "utc"), (-leap_s, "ahead of", "gps")):
        shifted = replace(reference, gps_time_s=reference.gps_time_s + shift_s)
        errors_m = errors_enu_m(track, shifted)
        both = np.isfinite(errors_m[:, 0] + error_enu_m[:, 0])
        before_m, after_m = miss_m(error_enu_m[both]), miss_m(errors_m[both])
        if both.sum() >= 10 and after_m < before_m / 2:
            return [
                f"seems {leap_s} leap seconds {side} the track (shifted, the mean error falls from "
                f"{before_m:.1f} to {after_m:.1f} m); give --reference-time {scale}"
            ]
    far = f"is {now_m / 1000:,.0f} km or more from the track; check that it is this log's"
    return [far] if now_m > 1000 else []
