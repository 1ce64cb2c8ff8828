"""The Sun's activity at a date, for when no message tells it."""

import numpy as np

from gnss_stf.satellites.timescales import DAY_S

# The 10.7 cm flux in sfu, as half-year means from 1996 on: the daily measurements of the National
# Research Council of Canada at Penticton, as compiled by CelesTrak.
_FLUX_SFU = (
    71, 73, 74, 88, 103, 133, 141, 166, 182, 179, 169, 200, 188, 172, 129, 131, 105, 108, 95, 94,
    80, 82, 76, 71, 70, 68, 70, 71, 79, 81, 104, 127, 119, 121, 118, 127, 146, 146, 129, 107,
    94, 83, 76, 78, 71, 69, 71, 68, 70, 77, 76, 88, 119, 131, 164, 156, 171, 211, 161, 149, 134,
)  # fmt: skip
_YEARS = 1996.25 + np.arange(len(_FLUX_SFU)) / 2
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

    The line is fitted to fifteen days' coefficients from 2018 to 2026.
    """
    return 1.2 * flux_sfu(gps_time_s) - 32.0
