"""The orbits of GPS, Galileo, BeiDou and QZSS, from their Keplerian elements."""

import math

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS

# Each system's interface document has its own constants. The order is that of SYSTEMS.
GRAVITY_M3PS2 = (3.986005e14, 3.986004418e14, 3.986004418e14, 3.986004418e14, 3.986005e14)
ROTATION_RADPS = (7.2921151467e-5, 7.292115e-5, 7.2921151467e-5, 7.292115e-5, 7.2921151467e-5)

_GEO_COS, _GEO_SIN = math.cos(math.radians(5)), math.sin(math.radians(5))


def kepler_terms(values: Floats, rates: Floats, system: Ints) -> Floats:
    """Return what does not change with time, a column for each record."""
    v = values.T
    root_gravity, rotation = np.sqrt(GRAVITY_M3PS2)[system], np.array(ROTATION_RADPS)[system]
    e, sqrt_a = v[col.ECCENTRICITY], v[col.SQRT_A]
    motion = root_gravity / (sqrt_a * sqrt_a * sqrt_a) + v[col.DELTA_N]
    # The column TOE is in the system's own week, which is what the Earth's angle counts from.
    node = v[col.OMEGA0] - rotation * v[col.TOE]
    return np.array([
        v[col.M0], motion, e, np.sqrt(1 - e * e), sqrt_a * sqrt_a,
        np.cos(v[col.PERIGEE]), np.sin(v[col.PERIGEE]),
        np.cos(v[col.I0]), np.sin(v[col.I0]), v[col.I_DOT], node, v[col.OMEGA_DOT], rotation,
        -2 / SPEED_OF_LIGHT_MPS * root_gravity * e * sqrt_a,
        *v[[col.CUC, col.CUS, col.CRC, col.CRS, col.CIC, col.CIS]], *np.nan_to_num(rates).T,
    ])  # fmt: skip


def kepler_states(terms: Floats, t: Floats, geostationary: bool) -> tuple[Floats, ...]:
    """Return x, y, z, their rates, and relativity's share of the clock (m) and of its drift.

    IS-GPS-200, Tables 20-IV and 30-II, with derivatives; BDS-SIS-ICD-B1I, Table 5-11, for GEO.
    `t` is counted from the toe.
    """
    m0, motion, e, flatness, a, cos_perigee, sin_perigee = terms[:7]
    cos_i0, sin_i0, i_dot, node, node_dot, rotation, relativity_m = terms[7:14]
    a_dot, motion_dot = terms[20:]
    speeding = 0.5 * motion_dot * t
    cos_e, sin_e = _eccentric_anomaly(m0 + (motion + speeding) * t, e)
    a, motion = a + a_dot * t, motion + 2 * speeding
    distance = 1 - e * cos_e
    nearness = 1 / distance
    anomaly_dot, stretch = motion * nearness, flatness * nearness
    cos_arg, sin_arg = _turn((cos_e - e) * nearness, sin_e * stretch, cos_perigee, sin_perigee)
    arg_dot = anomaly_dot * stretch

    cos_2, sin_2 = 1 - 2 * sin_arg * sin_arg, 2 * sin_arg * cos_arg
    cos_2_dot, sin_2_dot = -2 * arg_dot * sin_2, 2 * arg_dot * cos_2
    cosines, sines = terms[14:20:2], terms[15:20:2]
    du, dr, di = cosines * cos_2 + sines * sin_2
    du_dot, dr_dot, di_dot = cosines * cos_2_dot + sines * sin_2_dot
    cos_u, sin_u = _nudge(cos_arg, sin_arg, du)
    radius = a * distance + dr
    radius_dot = a * e * sin_e * anomaly_dot + dr_dot + a_dot * distance
    x, y = radius * cos_u, radius * sin_u
    vx, vy = _turn(radius_dot, radius * (arg_dot + du_dot), cos_u, sin_u)

    cos_i, sin_i = _nudge(cos_i0, sin_i0, i_dot * t + di)
    vy, vz = _turn(vy, y * (i_dot + di_dot), cos_i, sin_i)
    y, z = y * cos_i, y * sin_i

    node_dot = node_dot if geostationary else node_dot - rotation
    x, y, vx, vy = _spin(x, y, vx, vy, node + node_dot * t, node_dot)
    if geostationary:  # these elements are in an inertial frame that is tilted by 5°
        y, z = _turn(y, z, _GEO_COS, _GEO_SIN)
        vy, vz = _turn(vy, vz, _GEO_COS, _GEO_SIN)
        x, y, vx, vy = _spin(x, y, vx, vy, -rotation * t, -rotation)
    return x, y, z, vx, vy, vz, relativity_m * sin_e, relativity_m * cos_e * anomaly_dot


def _eccentric_anomaly(mean: Floats, e: Floats) -> tuple[Floats, Floats]:
    """Solve Kepler's equation by Newton's method, to 0.1 mm for an eccentricity up to 0.25.

    Returns cosine and sine. Only the last step needs double precision, whose sines are slow.
    """
    rough_mean, rough_e = mean.astype(np.float32), e.astype(np.float32)
    rough = rough_mean + rough_e * np.sin(rough_mean)
    for _ in range(2):
        rough += (rough_mean - rough + rough_e * np.sin(rough)) / (1 - rough_e * np.cos(rough))
    anomaly = rough.astype(np.float64)
    cosine, sine = np.cos(anomaly), np.sin(anomaly)
    return _nudge(cosine, sine, (mean - anomaly + e * sine) / (1 - e * cosine))


def _turn(
    x: Floats, y: Floats, cosine: Floats | float, sine: Floats | float
) -> tuple[Floats, Floats]:
    return x * cosine - y * sine, x * sine + y * cosine


def _nudge(x: Floats, y: Floats, angle: Floats) -> tuple[Floats, Floats]:
    """Turn by an angle so small that its cube is lost."""
    return _turn(x, y, 1 - 0.5 * angle * angle, angle)


def _spin(
    x: Floats, y: Floats, vx: Floats, vy: Floats, angle: Floats, rate: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Turn a position and its velocity by an angle that grows at a rate."""
    cosine, sine = np.cos(angle), np.sin(angle)
    return _turn(x, y, cosine, sine) + _turn(vx - rate * y, vy + rate * x, cosine, sine)
