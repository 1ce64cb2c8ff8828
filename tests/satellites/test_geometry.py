import numpy as np
import pymap3d
import pytest
from scipy.spatial.transform import Rotation

from gnss_stf.satellites.geometry import geodetic_from_ecef, range_and_rate
from gnss_stf.satellites.orbits import broadcast_states
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS as C
from tests.satellites.helpers import first, sample


@pytest.mark.parametrize("lat_deg", [-90, -33.3, 0, 45, 89.999])
@pytest.mark.parametrize("height_m", [-430, 0, 9000, 100_000])
def test_geodetic_coordinates_invert_the_closed_form(lat_deg, height_m):
    ecef_m = pymap3d.geodetic2ecef(lat_deg, -118.2, height_m)
    lat_rad, lon_rad, found_m = geodetic_from_ecef(*ecef_m)
    back_m = pymap3d.geodetic2ecef(lat_rad, lon_rad, found_m, deg=False)
    assert np.linalg.norm(np.subtract(back_m, ecef_m)) < 1e-4


def test_the_earths_centre_has_finite_coordinates():
    assert np.isfinite(geodetic_from_ecef(0.0, 0.0, 0.0)).all()


@pytest.mark.parametrize("name", ["G", "R", "E", "C01", "J"])
@pytest.mark.parametrize("velocity_mps", [(0.0, 0.0, 0.0), (150.0, -220.0, 90.0)])
def test_range_and_rate_agree_with_the_light_time_and_its_derivative(name, velocity_mps):
    """The Earth's turn adds millimetres a second to the rate, so a wrong sign would show."""
    record, start_m = first(sample(), name), np.array(pymap3d.geodetic2ecef(30, 125, 40))

    def light_path(time_s):
        receiver_m, distance_m = start_m + time_s * np.array(velocity_mps), 0.0
        for _ in range(5):
            state = broadcast_states(record, np.array([0]), np.array([time_s - distance_m / C]))
            turn = Rotation.from_euler("z", -7.2921151467e-5 * distance_m / C)
            distance_m = np.linalg.norm(turn.apply(state[0][0]) - receiver_m)
        return distance_m, state

    distance_m, state = light_path(0.0)
    range_m, rate_mps, *unit = range_and_rate(*state[:2], 0, *start_m, *velocity_mps)
    assert range_m == pytest.approx(distance_m, abs=1e-3)
    assert rate_mps == pytest.approx((light_path(0.05)[0] - light_path(-0.05)[0]) / 0.1, abs=2e-5)
    assert np.dot(unit, state[0][0] - start_m) == pytest.approx(distance_m, abs=60)
