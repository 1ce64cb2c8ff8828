"""The prior: a map where there is one, else a weighted mean of the broadcast models.

The models err in different directions, so their mean beats each. `benchmarks/ionosphere.py`
measures its errors against its deviations.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gnss_stf.arrays import Floats
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.ionosphere import climatology, klobuchar, maps, ntcm, solar
from gnss_stf.satellites.ionosphere.coefficients import klobuchar_set, nequick_set
from gnss_stf.satellites.ionosphere.shell import SHELL_HEIGHT_M
from gnss_stf.satellites.observations import BEIDOU, GPS, QZSS, SYSTEM_NAMES
from gnss_stf.satellites.timescales import describe_span

Model = Callable[[float, float, float, Floats, Floats], Floats]
"""From GPS time, latitude, longitude, azimuths and elevations to delays at L1."""

_KLOBUCHAR_WEIGHT, _NTCM_WEIGHT, _CLIMATOLOGY_WEIGHT = 1.0, 2.0, 3.0
_KLOBUCHAR_MODELS = {
    GPS: klobuchar.gps_l1_m,
    BEIDOU: klobuchar.beidou_l1_m,
    QZSS: klobuchar.gps_l1_m,
}
_ZENITH = np.zeros(1), np.full(1, np.pi / 2)

# Errors as shares of the vertical delay, by where the level of activity comes from.
_MAP_SHARE, _BROADCAST_SHARE, _GUESSED_SHARE = 0.12, 0.25, 0.33
_VERTICAL_FLOOR_M, _GRADIENT_FLOOR = 0.3, 0.15
_GRADIENT_RATIO, _CREST_GRADIENT_RATIO = 0.2, 0.2  # to the vertical error, per 1,000 km
_CREST_DEG, _CREST_WIDTH_DEG = 18.0, 12.0  # in magnetic latitude
_NOTABLE_LEVEL_SFU = 90.0  # a quiet Sun is much the same from day to day


@dataclass(frozen=True)
class Prior:
    """The ionosphere around one time and place."""

    name: str
    vertical_sd_m: float
    """How wrong the vertical delay at L1 is expected to be."""
    gradient_sd: float
    """The same for its northward or its eastward gradient, in metres per 1,000 km of the shell."""
    warning: str | None
    models: tuple[tuple[float, Model], ...]
    """With weights that sum to 1."""
    mapped: Model | None = None

    def slant_l1_m(
        self,
        gps_time_s: float,
        lat_rad: float,
        lon_rad: float,
        height_m: float,
        azimuth_rad: ArrayLike,
        elevation_rad: ArrayLike,
    ) -> Floats:
        """Return the delay of a code at L1 in each direction; below the horizon, the horizon's.

        The electrons lie far above any aircraft, so the height counts only beyond half the shell's.
        """
        azimuth, elevation = np.broadcast_arrays(azimuth_rad, np.clip(elevation_rad, 0, np.pi / 2))
        place = gps_time_s, lat_rad, lon_rad
        delay_m = _mean(self.models, *place, azimuth, elevation)
        if self.mapped is not None:  # the models go on from a regional map's edge, at its level
            scale = self.mapped(*place, *_ZENITH)[0] / _mean(self.models, *place, *_ZENITH)[0]
            mapped_m = self.mapped(*place, azimuth, elevation)
            delay_m = np.where(np.isnan(mapped_m), np.nan_to_num(scale, nan=1) * delay_m, mapped_m)
        return delay_m * min(max(1.5 - height_m / SHELL_HEIGHT_M, 0.0), 1.0)


def prior(ephemerides: Ephemerides, gps_time_s: float, lat_rad: float, lon_rad: float) -> Prior:
    """Choose the best that the navigation data offer for this time and place."""
    place = gps_time_s, lat_rad, lon_rad
    named = broadcast_models(ephemerides, *place)
    total = sum(weight for weight, _ in named.values())
    models = tuple((weight / total, model) for weight, model in named.values())
    remark = None
    for found in sorted(ephemerides.tec_maps, key=partial(maps.rank, gps_time_s)):
        mapped = partial(maps.slant_l1_m, found)
        if maps.rank(gps_time_s, found)[0] <= maps.REACH_S:
            vertical_m = float(mapped(*place, *_ZENITH)[0])
            if math.isfinite(vertical_m):
                deviations = _deviations(_MAP_SHARE, vertical_m, lat_rad, lon_rad)
                return Prior("IONEX map", *deviations, None, models, mapped)
        remark = remark or (
            f"{found.source}: its maps ({describe_span(*found.time_gps_s[[0, -1]])}) miss the "
            "log's time or place, so models stand in; add the IONEX file of the log's day"
        )

    broadcast = nequick_set(ephemerides, gps_time_s) is not None
    if not broadcast and len(named) == 2 and solar.ionisation_sfu(gps_time_s) > _NOTABLE_LEVEL_SFU:
        remark = remark or (
            "no ionosphere coefficients for this time, and the Sun is active: one band's heights "
            "may be metres off; add --fetch or an IONEX file"
        )
    share = _BROADCAST_SHARE if broadcast else _GUESSED_SHARE
    deviations = _deviations(share, float(_mean(models, *place, *_ZENITH)[0]), lat_rad, lon_rad)
    level = "Galileo's level" if broadcast else "the solar cycle's level"
    return Prior(f"mean of {', '.join(named)}, at {level}", *deviations, remark, models)


def broadcast_models(
    ephemerides: Ephemerides, gps_time_s: float, lat_rad: float, lon_rad: float
) -> dict[str, tuple[float, Model]]:
    """Return the weight and the model of each that can serve here, by name."""
    models: dict[str, tuple[float, Model]] = {}
    for system, model in _KLOBUCHAR_MODELS.items():
        if (terms := klobuchar_set(ephemerides, system, gps_time_s, lat_rad, lon_rad)) is not None:
            models[f"{SYSTEM_NAMES[system]} Klobuchar"] = _KLOBUCHAR_WEIGHT, partial(model, terms)
    if (terms := nequick_set(ephemerides, gps_time_s)) is None:
        terms = np.array([solar.ionisation_sfu(gps_time_s), 0.0, 0.0])
    models["NTCM-G"] = _NTCM_WEIGHT, partial(ntcm.slant_l1_m, float(ntcm.ionisation_sfu(*terms)))
    series = climatology.terms(climatology.local_level_sfu(terms, lat_rad, lon_rad), gps_time_s)
    weight = _CLIMATOLOGY_WEIGHT * climatology.trust(lat_rad, lon_rad)
    models["NeQuick-G climatology"] = weight, partial(climatology.slant_l1_m, series)
    return models


def _mean(
    models: tuple[tuple[float, Model], ...],
    gps_time_s: float,
    lat_rad: float,
    lon_rad: float,
    azimuth_rad: Floats,
    elevation_rad: Floats,
) -> Floats:
    sight = gps_time_s, lat_rad, lon_rad, azimuth_rad, elevation_rad
    return np.asarray(sum(weight * model(*sight) for weight, model in models))


def _deviations(
    share: float, vertical_m: float, lat_rad: float, lon_rad: float
) -> tuple[float, float]:
    """The delay carries the solar cycle and the local time. Slopes are steepest by a crest."""
    magnetic_deg = math.degrees(ntcm.magnetic_latitude_rad(np.array(lat_rad), np.array(lon_rad)))
    crest = math.exp(-0.5 * ((abs(magnetic_deg) - _CREST_DEG) / _CREST_WIDTH_DEG) ** 2)
    error_m = share * vertical_m
    slope = error_m * (_GRADIENT_RATIO + _CREST_GRADIENT_RATIO * crest)
    return math.hypot(_VERTICAL_FLOOR_M, error_m), math.hypot(_GRADIENT_FLOOR, slope)
