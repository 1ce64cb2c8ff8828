"""Delays in the ionosphere (Klobuchar) and in the troposphere (Saastamoinen)."""

import math

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.ionosphere.coefficients import KLOBUCHAR_LIMITS
from gnss_stf.satellites.observations import BEIDOU
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS
from gnss_stf.satellites.timescales import DAY_S, WEEK_S

FALLBACK_KLOBUCHAR = (
    1.118e-8, -7.451e-9, -5.961e-8, 1.192e-7, 1.167e5, -2.294e5, -1.311e5, 1.049e6,
)  # fmt: skip
"""What GPS broadcast on 2004-01-01, at middling solar activity. RTKLIB falls back on the same."""

_TROPOPAUSE_M = 11_000.0


def klobuchar_coefficients(
    ephemerides: Ephemerides, gps_time_s: float
) -> tuple[Floats, str | None]:
    """Return α0 to α3 and β0 to β3 for a time, and a warning if they are only the fallback.

    Of the sets from within a week, GPS's go before QZSS's regional ones, and then the nearest.
    """
    system, time_s = ephemerides.klobuchar[:, :2].T
    sets, age_s = ephemerides.klobuchar[:, 2:], np.abs(time_s - gps_time_s)
    valid = (np.abs(sets) <= KLOBUCHAR_LIMITS).all(axis=1) & sets[:, :4].any(axis=1)
    valid &= (age_s <= WEEK_S) & (system != BEIDOU)  # whose model is another
    if valid.any():
        return sets[np.lexsort((*sets.T, age_s, system, ~valid))[0]].copy(), None
    return np.array(FALLBACK_KLOBUCHAR), (
        "the navigation data hold no GPS ionosphere (Klobuchar) coefficients for this time; "
        "using those of an average day, which can put the height off by a few metres"
    )


@subroutine
def klobuchar_l1_m(
    coefficients: Floats,
    gps_time_s: float,
    lat_rad: float,
    lon_rad: float,
    azimuth_rad: float,
    elevation_rad: float,
) -> float:
    """Return the ionosphere's delay of a code at L1 (IS-GPS-200, Figure 20-4).

    It scales with the inverse square of the frequency. Below the horizon it is the horizon's.
    """
    elevation = max(elevation_rad, 0.0) * (1 / math.pi)  # the model's angles are in semicircles
    earth_angle = 0.0137 / (elevation + 0.11) - 0.022
    lat = min(max(lat_rad * (1 / math.pi) + earth_angle * math.cos(azimuth_rad), -0.416), 0.416)
    lon = lon_rad * (1 / math.pi) + earth_angle * math.sin(azimuth_rad) / math.cos(lat * math.pi)
    lat += 0.064 * math.cos((lon - 1.617) * math.pi)
    days = 0.5 * lon + gps_time_s * (1 / DAY_S)
    local_s = (days - np.floor(days)) * DAY_S
    c = coefficients
    amplitude_s = max(c[0] + lat * (c[1] + lat * (c[2] + lat * c[3])), 0.0)
    period_s = max(c[4] + lat * (c[5] + lat * (c[6] + lat * c[7])), 72_000.0)
    phase = 2 * math.pi * (local_s - 50_400.0) / period_s
    delay_s = 5e-9
    if abs(phase) < 1.57:
        delay_s += amplitude_s * (1 - phase * phase * (0.5 - phase * phase * (1 / 24)))
    low = 0.53 - elevation
    return SPEED_OF_LIGHT_MPS * (1 + 16 * low * low * low) * delay_s


@subroutine
def zenith_troposphere_m(lat_rad: float, height_m: float) -> float:
    """Return Saastamoinen's zenith delay in the standard atmosphere at 70 % humidity.

    It is constant below −1 km, and above the tropopause it decays as the pressure does.
    """
    level_m = min(max(height_m, -1000.0), _TROPOPAUSE_M)
    kelvin = 288.15 - 6.5e-3 * level_m
    pressure_hpa = 1013.25 * (kelvin / 288.15) ** 5.2559
    vapour_hpa = 0.7 * 6.108 * math.exp((17.15 * kelvin - 4684.0) / (kelvin - 38.45))
    dry_m = 0.0022768 * pressure_hpa / (1 - 0.00266 * math.cos(2 * lat_rad) - 2.8e-7 * level_m)
    wet_m = 0.002277 * (1255.0 / kelvin + 0.05) * vapour_hpa
    return (dry_m + wet_m) * math.exp(-max(height_m - _TROPOPAUSE_M, 0.0) / 6341.6)


@subroutine
def troposphere_mapping(sin_elevation: float) -> float:
    """Return slant over zenith delay (Black and Eisner, 1984): 22.4 at the horizon and below."""
    sine = max(sin_elevation, 0.0)
    return 1.001 / math.sqrt(0.002001 + sine * sine)
