"""The Sun's activity at a date, for when no message tells it."""

import numpy as np

from gnss_stf.satellites.timescales import DAY_S

# The 10.7 cm flux in sfu, as quarterly means from 1996 on: the daily measurements of the National
# Research Council of Canada at Penticton, as compiled by CelesTrak.
_FLUX_SFU = (
    72, 70, 71, 75, 74, 74, 82, 94, 98, 108, 129, 136, 137, 145, 158, 175,
    181, 183, 183, 174, 164, 170, 175, 221, 204, 172, 180, 164, 134, 124, 121, 139,
    111, 99, 111, 105, 96, 93, 99, 85, 79, 82, 78, 85, 78, 74, 69, 72,
    73, 68, 66, 69, 70, 70, 69, 74, 83, 74, 80, 83, 100, 101, 110, 144,
    119, 119, 125, 118, 115, 122, 111, 143, 160, 132, 137, 156, 133, 125, 105, 109,
    99, 90, 86, 80, 76, 76, 83, 73, 70, 71, 69, 69, 71, 71, 67, 69,
    71, 69, 71, 84, 75, 77, 82, 93, 111, 127, 126, 135, 173, 155, 162, 150,
    164, 178, 215, 207, 180, 143, 150, 147, 140, 128,
)  # fmt: skip
_YEARS = 1996 + (np.arange(len(_FLUX_SFU)) + 0.5) / 4
_CYCLE_YEARS = 11.0
_GPS_EPOCH_YEAR = 1980 + 5 / 366


def flux_sfu(gps_time_s: float) -> float:
    """Return the smoothed flux. Outside the table it is the mean of its cycles at that phase."""
    year = _GPS_EPOCH_YEAR + gps_time_s / (365.25 * DAY_S)
    if _YEARS[0] <= year <= _YEARS[-1] + 0.25:
        return float(np.interp(year, _YEARS, _FLUX_SFU))
    alike = np.arange(_YEARS[0] + (year - _YEARS[0]) % _CYCLE_YEARS, _YEARS[-1], _CYCLE_YEARS)
    return float(np.interp(alike, _YEARS, _FLUX_SFU).mean())


def ionisation_sfu(gps_time_s: float) -> float:
    """Return the level that Galileo would be expected to broadcast.

    The line is fitted to some fifteen days' coefficients from 2018 to 2026.
    """
    return 1.2 * flux_sfu(gps_time_s) - 32.0
