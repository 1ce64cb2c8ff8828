"""A base station's codes less all that the rover's model explains: range and atmosphere."""

import math
from dataclasses import dataclass

import numpy as np
from pymap3d import ecef2geodetic

from gnss_stf.arrays import Floats, Ints
from gnss_stf.compiled import kernel, subroutine
from gnss_stf.config import Config
from gnss_stf.measurements.records import Measurements, Signal
from gnss_stf.records import Float32, Table, stack, table
from gnss_stf.satellites.atmosphere import (
    klobuchar_coefficients,
    troposphere_mapping,
    zenith_troposphere_m,
)
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.geometry import geodetic_from_ecef, range_and_rate
from gnss_stf.satellites.ionosphere import prior
from gnss_stf.satellites.ionosphere.klobuchar import gps_l1_m

# The ionosphere's prior is slow to evaluate, so it is tabulated by time, azimuth and elevation.
_KNOT_S = 300.0
_GRID_RAD = np.meshgrid(
    np.linspace(-math.pi, math.pi, 25), np.linspace(0, math.pi / 2, 46), indexing="ij"
)


class Residual:
    """One signal of the base at one epoch."""

    residual_m: float  # the base's clock is in
    azimuth_rad: Float32
    elevation_rad: Float32
    ionosphere_m: Float32  # the prior's delay at L1
    correction_m: Float32  # once smoothed, and without the clock
    noise_m: Float32  # the deviation of the base's own error in that
    signal: Signal


@dataclass(frozen=True)
class Residuals:
    """Epoch k holds `rows[epoch_start[k]:epoch_start[k + 1]]`."""

    tag_gps_s: Floats
    epoch_start: Ints
    rows: Table[Residual]

    @staticmethod
    def empty() -> "Residuals":
        """Return a run of no epochs."""
        return Residuals(np.empty(0), np.zeros(1, np.int64), table(Residual, 0))

    def after(self, count: int) -> "Residuals":
        """Return what follows the first epochs."""
        start = self.epoch_start[count:]
        return Residuals(self.tag_gps_s[count:], start - start[0], self.rows[int(start[0]) :])

    def followed_by(self, later: "Residuals") -> "Residuals":
        """Put two runs end to end."""
        if not len(self.tag_gps_s):
            return later
        return Residuals(
            np.append(self.tag_gps_s, later.tag_gps_s),
            np.append(self.epoch_start, later.epoch_start[1:] + len(self.rows)),
            stack([self.rows, later.rows]),
        )


class RangeModel:
    """What the codes should be at the base's antenna, by the models that the rover uses."""

    def __init__(self, antenna_ecef_m: Floats, config: Config) -> None:
        self._antenna_ecef_m = antenna_ecef_m
        self._klobuchar_only = config.ionosphere.model == "klobuchar"
        self._first_tag_s = math.inf  # as for the rover, it chooses Klobuchar's coefficients
        self._tables: dict[int, Floats] = {}

    def residuals(self, base: Measurements) -> Residuals:
        """Return the residuals of the base's next epochs."""
        self._first_tag_s = min(self._first_tag_s, base.tag_gps_s[0])
        before, share = np.divmod(base.tag_gps_s / _KNOT_S, 1)
        knots = np.union1d(before, before + 1).astype(np.int64)
        self._tables = {knot: self._table(knot, base.ephemerides) for knot in knots.tolist()}
        place = share + knots.searchsorted(before).astype(float)
        rows = table(Residual, len(base.signals))
        _fill(
            base.epoch_start, base.signals, base.satellite_position_ecef_m,
            base.satellite_velocity_ecef_mps, self._antenna_ecef_m,
            place, np.array(list(self._tables.values())), rows,
        )  # fmt: skip
        return Residuals(base.tag_gps_s, base.epoch_start, rows)

    def _table(self, knot: int, ephemerides: Ephemerides) -> Floats:
        if knot in self._tables:
            return self._tables[knot]
        lat_rad, lon_rad, height_m = map(float, ecef2geodetic(*self._antenna_ecef_m, deg=False))
        place = knot * _KNOT_S, lat_rad, lon_rad
        if self._klobuchar_only:
            terms, _ = klobuchar_coefficients(ephemerides, self._first_tag_s)
            return gps_l1_m(terms, *place, *_GRID_RAD)
        return prior(ephemerides, *place).slant_l1_m(*place, height_m, *_GRID_RAD)


@kernel
def _fill(
    epoch_start: Ints, signals: Table[Signal], position_m: Floats, velocity_mps: Floats,
    antenna_m: Floats, place: Floats, delays_m: Floats, rows: Table[Residual],
) -> None:  # fmt: skip
    """`place` is each epoch's fractional index into `delays_m`."""
    x, y, z = antenna_m[0], antenna_m[1], antenna_m[2]
    lat, lon, height_m = geodetic_from_ecef(x, y, z)
    sin_lat, cos_lat, sin_lon, cos_lon = math.sin(lat), math.cos(lat), math.sin(lon), math.cos(lon)
    zenith_m = zenith_troposphere_m(lat, height_m)
    satellite, range_m, azimuth, elevation, delay_m = -1, 0.0, 0.0, 0.0, 0.0
    for k in range(len(place)):
        for i in range(epoch_start[k], epoch_start[k + 1]):
            signal, row = signals[i], rows[i]
            if signal.satellite != satellite:
                satellite = signal.satellite
                range_m, _, ux, uy, uz = range_and_rate(
                    position_m, velocity_mps, satellite, x, y, z, 0.0, 0.0, 0.0
                )
                outward = cos_lon * ux + sin_lon * uy
                up = cos_lat * outward + sin_lat * uz
                azimuth = math.atan2(cos_lon * uy - sin_lon * ux, cos_lat * uz - sin_lat * outward)
                elevation = math.asin(min(max(up, -1.0), 1.0))
                range_m += zenith_m * troposphere_mapping(up)
                delay_m = _interpolated(
                    delays_m,
                    place[k],
                    (azimuth / (2 * math.pi) + 0.5) * (delays_m.shape[1] - 1),
                    elevation / (math.pi / 2) * (delays_m.shape[2] - 1),
                )
            row.residual_m = signal.code_m - range_m - delay_m * signal.dispersion
            row.azimuth_rad, row.elevation_rad, row.ionosphere_m = azimuth, elevation, delay_m
            row.signal = signal


@subroutine
def _interpolated(values: Floats, a: float, b: float, c: float) -> float:
    """Interpolate linearly at fractional indices."""
    c = max(c, 0.0)
    if not a + b + c >= 0:
        return math.nan
    i, j = min(int(a), values.shape[0] - 2), min(int(b), values.shape[1] - 2)
    k, total = min(int(c), values.shape[2] - 2), 0.0
    for corner in range(8):
        p, q, r = i + (corner & 1), j + (corner >> 1 & 1), k + (corner >> 2)
        total += (1 - abs(a - p)) * (1 - abs(b - q)) * (1 - abs(c - r)) * values[p, q, r]
    return total
