"""The simulated ionosphere: a model that a solver knows, and a sloping layer that it does not."""

import numpy as np
import pymap3d
from scipy.interpolate import RegularGridInterpolator

from gnss_stf.arrays import Floats
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.ionosphere import prior
from gnss_stf.satellites.ionosphere.shell import EARTH_RADIUS_M, SHELL_HEIGHT_M, obliquity

_STEP_S = 600.0
_AZIMUTHS_RAD, _ELEVATIONS_RAD = np.linspace(-np.pi, np.pi, 49), np.linspace(0, np.pi / 2, 31)


class PriorSky:
    """The prior's delays over one place, tabulated by time and direction."""

    def __init__(self, ephemerides: Ephemerides, span_gps_s: Floats, ecef_m: Floats) -> None:
        lat, lon, height_m = map(float, pymap3d.ecef2geodetic(*ecef_m, deg=False))
        times_s = np.arange(span_gps_s[0], span_gps_s[1] + _STEP_S + 1, _STEP_S)
        sky = np.meshgrid(_AZIMUTHS_RAD, _ELEVATIONS_RAD, indexing="ij")
        model = [
            prior(ephemerides, at, lat, lon).slant_l1_m(at, lat, lon, height_m, *sky)
            for at in times_s
        ]
        self._vertical_m = RegularGridInterpolator(
            (times_s, _AZIMUTHS_RAD, _ELEVATIONS_RAD), np.array(model) / obliquity(sky[1])
        )

    def slant_l1_m(self, gps_time_s: Floats, direction_enu: Floats) -> Floats:
        """Return the delay along each unit vector."""
        east, north, up = direction_enu.T
        elevation = np.arcsin(up.clip(0, 1))
        vertical_m = self._vertical_m((gps_time_s, np.arctan2(east, north), elevation))
        return np.asarray(obliquity(elevation) * vertical_m)


def sloping_l1_m(
    slope: tuple[float, float, float], offset_enu_m: Floats, direction_enu: Floats
) -> Floats:
    """Return the delay in a thin shell, of a plane that is fixed above the city.

    Antennas and unit vectors are in the city's frame. The ray is cut with the sphere, so that a
    solver's spherical trigonometry is put to the test.
    """
    radius_m = EARTH_RADIUS_M + SHELL_HEIGHT_M
    start_m = offset_enu_m + np.array([0, 0, EARTH_RADIUS_M])
    along_m = (start_m * direction_enu).sum(axis=1)
    half_chord_m = np.sqrt(along_m**2 + radius_m**2 - (start_m**2).sum(axis=1))
    east_m, north_m, up_m = (start_m + (half_chord_m - along_m)[:, None] * direction_enu).T
    arc_per_m = 1 / np.sinc(np.arctan2(np.hypot(east_m, north_m), up_m) / np.pi)
    vertical_m = slope[0] + (slope[1] * north_m + slope[2] * east_m) * arc_per_m / 1e6
    return np.asarray(vertical_m * radius_m / half_chord_m)
