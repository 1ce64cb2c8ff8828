"""One satellite's signal on its way to the antenna.

The light time is found by iteration and the rates by differences, so that a solver's closed
forms for both are put to the test.
"""

from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.compiled import kernel
from gnss_stf.satellites.atmosphere import (
    klobuchar_l1_m,
    troposphere_mapping,
    zenith_troposphere_m,
)
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.geometry import EARTH_ROTATION_RADPS, geodetic_from_ecef
from gnss_stf.satellites.orbits import broadcast_states
from gnss_stf.satellites.selection import choose_records
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS

DIFFERENCE_STEP_S = 0.01
_LOWEST_SINE = np.sin(np.radians(5.0))


@dataclass(frozen=True)
class Antenna:
    """The receiver at each epoch."""

    tag_gps_s: Floats
    clock_m: Floats
    drift_mps: Floats
    ecef_m: Floats
    velocity_ecef_mps: Floats
    above_ground_m: Floats
    """East, north and the height above the ground."""
    enu_axes: Floats
    """The local east, north and up as rows of ECEF vectors."""


@dataclass(frozen=True)
class Pass:
    """The direct path at the epochs at which the satellite is above 5°."""

    epoch: Ints
    record: Ints
    direction_enu: Floats
    range_m: Floats
    """The distance, both clocks and the troposphere: all that every band has in common."""
    rate_mps: Floats
    """Of the distance and both clocks."""
    ionosphere_l1_m: Floats
    """Of the model that the true ionosphere follows."""
    slope_l1_m: Floats | float = 0.0
    """Of the layer on top of it."""


def follow(ephemerides: Ephemerides, key: int, antenna: Antenna) -> Pass | None:
    """Follow the satellite with this key through all the epochs. None if it never rises."""
    tag_s = antenna.tag_gps_s
    record = choose_records(
        ephemerides, np.ones(len(ephemerides), bool), np.full(len(tag_s), key), tag_s
    )
    since_toe_s = tag_s - ephemerides.toe_gps_s[record] - antenna.clock_m / SPEED_OF_LIGHT_MPS
    sight_m = broadcast_states(ephemerides, record, since_toe_s)[0] - antenna.ecef_m
    distance_m = np.linalg.norm(sight_m, axis=1)
    epoch = np.flatnonzero(sight_m @ antenna.enu_axes[2] > _LOWEST_SINE * distance_m)
    if not len(epoch):
        return None
    record, distance_m, ecef_m = record[epoch], distance_m[epoch], antenna.ecef_m[epoch]

    paths_m = []
    for shift_s in (-DIFFERENCE_STEP_S, DIFFERENCE_STEP_S, 0.0):
        receiver_m = ecef_m + shift_s * antenna.velocity_ecef_mps[epoch]
        for _ in range(2):  # each round gains five digits
            flight_s = distance_m / SPEED_OF_LIGHT_MPS
            sent_s = since_toe_s[epoch] + shift_s - flight_s
            satellite_m, _, clock_m, _ = broadcast_states(ephemerides, record, sent_s)
            level_m = satellite_m[:, 0] + 1j * satellite_m[:, 1]
            level_m *= np.exp(-1j * EARTH_ROTATION_RADPS * flight_s)
            sight_m = np.column_stack([level_m.real, level_m.imag, satellite_m[:, 2]]) - receiver_m
            distance_m = np.linalg.norm(sight_m, axis=1)
        paths_m.append(distance_m - clock_m)

    direction = sight_m @ antenna.enu_axes.T / distance_m[:, None]
    delays_m = np.empty((2, len(epoch)))
    _atmosphere(ephemerides.klobuchar[0, 2:].copy(), tag_s[epoch], ecef_m, direction, delays_m)
    return Pass(
        epoch=epoch,
        record=record,
        direction_enu=direction,
        range_m=paths_m[2] + antenna.clock_m[epoch] + delays_m[0],
        rate_mps=(paths_m[1] - paths_m[0]) / (2 * DIFFERENCE_STEP_S) + antenna.drift_mps[epoch],
        ionosphere_l1_m=delays_m[1],
    )


@kernel
def _atmosphere(
    klobuchar: Floats, gps_time_s: Floats, ecef_m: Floats, direction: Floats, delays_m: Floats
) -> None:
    for i in range(len(gps_time_s)):
        lat, lon, height_m = geodetic_from_ecef(ecef_m[i, 0], ecef_m[i, 1], ecef_m[i, 2])
        azimuth, sine = np.arctan2(direction[i, 0], direction[i, 1]), min(direction[i, 2], 1.0)
        delays_m[0, i] = zenith_troposphere_m(lat, height_m) * troposphere_mapping(sine)
        delays_m[1, i] = klobuchar_l1_m(
            klobuchar, gps_time_s[i], lat, lon, azimuth, np.arcsin(sine)
        )
