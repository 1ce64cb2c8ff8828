"""What tracks are judged against: the reference, or else the default preset's smoother.

The smoother also knows what came later, and on real drives it ranks settings much as the truth
does. The distance between the tracks of two halves of the satellites does not.
"""

from dataclasses import dataclass

import numpy as np

from gnss_stf import pipeline
from gnss_stf.arrays import Floats
from gnss_stf.config import Config, flatten, load_config
from gnss_stf.fitting.pieces import Piece
from gnss_stf.formats.references.trajectory import interpolate
from gnss_stf.track import Track, enu_axes

_MOVING_MPS = 1.0
_USUAL_M = 3.0  # larger errors say less about an offset
_COPIED = ("signals.systems", "signals.bands", "signals.elevation_mask_deg", "motion.kind")


@dataclass(frozen=True)
class Yardstick:
    """Where the receiver was at each epoch of a piece, or NaN."""

    position_ecef_m: Floats
    axes: Floats
    offset_enu_m: Floats
    """What a lever arm and a datum add to a track's errors."""
    variance_enu_m2: Floats
    """The smoother's own usual error, which a filter shares on top of its distance from it."""

    def errors_enu_m(self, track: Track, end: int | None = None) -> Floats:
        """Return the errors less the offset, of a track that ends before epoch `end`."""
        end = end or len(self.axes)
        rows = slice(end - len(track), end)
        apart_m = track.position_ecef_m - self.position_ecef_m[rows]
        return np.einsum("nij,nj->ni", self.axes[rows], apart_m) - self.offset_enu_m[rows]


def yardstick_of(piece: Piece, start: Config) -> Yardstick:
    """Return a piece's. None of the start's noise has a part in it, since that may be far off."""
    preset = load_config("default", {key: flatten(start)[key] for key in _COPIED})
    smoothed = pipeline.estimate(piece.measurements, preset, smooth=True)
    axes = enu_axes(*smoothed.geodetic[:, :2].T)
    position_m = np.where(smoothed.is_fix[:, None], smoothed.position_ecef_m, np.nan)
    offset_m = np.zeros_like(position_m)
    variance_m2 = np.median(np.einsum("nii->ni", smoothed.position_covariance_enu_m2), axis=0)
    if piece.reference is not None:
        variance_m2 = np.zeros(3)
        position_m = interpolate(piece.reference, smoothed.gps_time_s)[0]
        error_m = np.einsum("nij,nj->ni", axes, smoothed.position_ecef_m - position_m)
        offset_m = _offset(error_m, np.einsum("nij,nj->ni", axes, smoothed.velocity_ecef_mps))
    before = ((len(piece.measurements) - len(smoothed), 0), (0, 0))
    return Yardstick(
        np.pad(position_m, before, constant_values=np.nan),
        np.pad(axes, (*before, (0, 0))),
        np.pad(offset_m, before),
        variance_m2,
    )


def _offset(error_enu_m: Floats, velocity_enu_mps: Floats) -> Floats:
    """Fit robustly a constant, for a datum, and one that turns with the heading, for a lever arm.

    It is fitted once, since a track that could choose its own would gain by any constant error.
    """
    known = np.isfinite(error_enu_m[:, 0])
    if not known.any():
        return np.zeros_like(error_enu_m)
    error_m, velocity = (it[:, 0] + 1j * it[:, 1] for it in (error_enu_m[known], velocity_enu_mps))
    moving = np.abs(velocity) > _MOVING_MPS
    last = np.maximum.accumulate(np.where(moving, np.arange(len(moving)), np.argmax(moving)))
    design = np.column_stack([np.ones(len(last)), np.exp(1j * np.angle(velocity[last]))])
    design[:, 1] *= moving.any()
    terms = np.array([np.median(error_m.real) + 1j * np.median(error_m.imag), 0.0])
    for _ in range(5):
        root = 1 / np.hypot(1.0, np.abs(error_m - design[known] @ terms) / _USUAL_M)
        terms = np.linalg.lstsq(design[known] * root[:, None], error_m * root, rcond=0.1)[0]
    level_m, up_m = design @ terms, np.median(error_enu_m[known, 2])
    return np.column_stack([level_m.real, level_m.imag, np.full(len(last), up_m)])
