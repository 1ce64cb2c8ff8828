"""The orbits of GPS, Galileo, BeiDou and QZSS, from their Keplerian elements."""

import math

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.compiled import kernel, subroutine
from gnss_stf.records import Table, table
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import BEIDOU
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS

# Each system's interface document has its own constants. The order is that of SYSTEMS.
GRAVITY_M3PS2 = (3.986005e14, 3.986004418e14, 3.986004418e14, 3.986004418e14, 3.986005e14)
ROTATION_RADPS = (7.2921151467e-5, 7.292115e-5, 7.2921151467e-5, 7.292115e-5, 7.2921151467e-5)

_GEO_INCLINATION_RAD = 0.5  # theirs stay under 10° in the tilted frame, and all others over 50°
_GEO_COS, _GEO_SIN = math.cos(math.radians(5)), math.sin(math.radians(5))
_LAST_STEP_RAD = 3e-6  # Newton's next would move the satellite by under 0.1 mm
_MOST_STEPS = 8


class Elements:
    """What does not change with time, in metres, radians and seconds."""

    m0: float
    motion: float
    motion_dot: float
    e: float
    flatness: float  # √(1 − e²)
    a: float
    a_dot: float
    cos_perigee: float
    sin_perigee: float
    cos_i0: float
    sin_i0: float
    i_dot: float
    node: float
    node_dot: float
    rotation: float  # the Earth's
    relativity_m: float
    cuc: float
    cus: float
    crc: float
    crs: float
    cic: float
    cis: float
    is_geostationary: bool


def kepler_elements(ephemerides: Ephemerides) -> Table[Elements]:
    """Return the elements of each record."""
    v, system = ephemerides.values.T, ephemerides.system
    root_gravity, rotation = np.sqrt(GRAVITY_M3PS2)[system], np.array(ROTATION_RADPS)[system]
    e, sqrt_a = v[col.ECCENTRICITY], v[col.SQRT_A]
    it = table(Elements, len(system))
    it["m0"], it["motion"] = v[col.M0], root_gravity / sqrt_a**3 + v[col.DELTA_N]
    it["e"], it["flatness"], it["a"] = e, np.sqrt(1 - e * e), sqrt_a * sqrt_a
    it["a_dot"], it["motion_dot"] = np.nan_to_num(ephemerides.rates).T
    it["cos_perigee"], it["sin_perigee"] = np.cos(v[col.PERIGEE]), np.sin(v[col.PERIGEE])
    it["cos_i0"], it["sin_i0"], it["i_dot"] = np.cos(v[col.I0]), np.sin(v[col.I0]), v[col.I_DOT]
    # The column TOE is in the system's own week, which is what the Earth's angle counts from.
    it["node"], it["node_dot"] = v[col.OMEGA0] - rotation * v[col.TOE], v[col.OMEGA_DOT]
    it["rotation"] = rotation
    it["relativity_m"] = -2 / SPEED_OF_LIGHT_MPS * root_gravity * e * sqrt_a
    it["cuc"], it["crc"], it["cic"] = v[[col.CUC, col.CRC, col.CIC]]
    it["cus"], it["crs"], it["cis"] = v[[col.CUS, col.CRS, col.CIS]]
    # The orbit decides and not the number, which BeiDou gives to other satellites in time.
    it["is_geostationary"] = (system == BEIDOU) & (np.abs(v[col.I0]) < _GEO_INCLINATION_RAD)
    return it


@kernel
def kepler_states(
    elements: Table[Elements], record: Ints, since_toe_s: Floats,
    position_m: Floats, velocity_mps: Floats, clock_m: Floats, drift_mps: Floats,
) -> None:  # fmt: skip
    """Fill the rows whose record is not −1, and add relativity's share to their clock and drift.

    IS-GPS-200, Tables 20-IV and 30-II, with derivatives; BDS-SIS-ICD-B1I, Table 5-11, for GEO.
    """
    for row in range(len(record)):
        if record[row] < 0:
            continue
        it, t = elements[record[row]], since_toe_s[row]
        speeding = 0.5 * it.motion_dot * t
        cos_e, sin_e = _eccentric_anomaly(it.m0 + (it.motion + speeding) * t, it.e)
        a, distance = it.a + it.a_dot * t, 1 - it.e * cos_e
        nearness = 1 / distance
        anomaly_dot, stretch = (it.motion + 2 * speeding) * nearness, it.flatness * nearness
        cos_true, sin_true = (cos_e - it.e) * nearness, sin_e * stretch
        cos_arg, sin_arg = _turn(cos_true, sin_true, it.cos_perigee, it.sin_perigee)
        arg_dot = anomaly_dot * stretch

        twice = 1 - 2 * sin_arg * sin_arg, 2 * sin_arg * cos_arg, 2 * arg_dot
        du, du_dot = _harmonic(it.cuc, it.cus, twice)
        dr, dr_dot = _harmonic(it.crc, it.crs, twice)
        di, di_dot = _harmonic(it.cic, it.cis, twice)
        cos_u, sin_u = _nudge(cos_arg, sin_arg, du)
        radius = a * distance + dr
        radius_dot = a * it.e * sin_e * anomaly_dot + dr_dot + it.a_dot * distance
        x, y = radius * cos_u, radius * sin_u
        vx, vy = _turn(radius_dot, radius * (arg_dot + du_dot), cos_u, sin_u)

        cos_i, sin_i = _nudge(it.cos_i0, it.sin_i0, it.i_dot * t + di)
        vy, vz = _turn(vy, y * (it.i_dot + di_dot), cos_i, sin_i)
        y, z = y * cos_i, y * sin_i

        node_dot = it.node_dot if it.is_geostationary else it.node_dot - it.rotation
        x, y, vx, vy = _spin(x, y, vx, vy, it.node + node_dot * t, node_dot)
        if it.is_geostationary:  # these elements are in an inertial frame that is tilted by 5°
            y, z = _turn(y, z, _GEO_COS, _GEO_SIN)
            vy, vz = _turn(vy, vz, _GEO_COS, _GEO_SIN)
            x, y, vx, vy = _spin(x, y, vx, vy, -it.rotation * t, -it.rotation)
        position_m[row, 0], position_m[row, 1], position_m[row, 2] = x, y, z
        velocity_mps[row, 0], velocity_mps[row, 1], velocity_mps[row, 2] = vx, vy, vz
        clock_m[row] += it.relativity_m * sin_e
        drift_mps[row] += it.relativity_m * cos_e * anomaly_dot


@subroutine
def _eccentric_anomaly(mean: float, e: float) -> tuple[float, float]:
    """Solve Kepler's equation by Newton's method. Returns the cosine and the sine."""
    anomaly, cosine, sine, step = mean, 1.0, 0.0, 0.0
    for _ in range(_MOST_STEPS):
        anomaly += step
        cosine, sine = math.cos(anomaly), math.sin(anomaly)
        step = (mean - anomaly + e * sine) / (1 - e * cosine)
        if abs(step) < _LAST_STEP_RAD:
            break
    return _nudge(cosine, sine, step)


@subroutine
def _harmonic(
    of_cosine: float, of_sine: float, angle: tuple[float, float, float]
) -> tuple[float, float]:
    """Return a correction and its rate, from an angle's cosine, sine and rate."""
    cosine, sine, rate = angle
    return of_cosine * cosine + of_sine * sine, rate * (of_sine * cosine - of_cosine * sine)


@subroutine
def _turn(x: float, y: float, cosine: float, sine: float) -> tuple[float, float]:
    return x * cosine - y * sine, x * sine + y * cosine


@subroutine
def _nudge(x: float, y: float, angle: float) -> tuple[float, float]:
    """Turn by an angle so small that its cube is lost."""
    return _turn(x, y, 1 - 0.5 * angle * angle, angle)


@subroutine
def _spin(
    x: float, y: float, vx: float, vy: float, angle: float, rate: float
) -> tuple[float, float, float, float]:
    """Turn a position and its velocity by an angle that grows at a rate."""
    cosine, sine = math.cos(angle), math.sin(angle)
    return _turn(x, y, cosine, sine) + _turn(vx - rate * y, vy + rate * x, cosine, sine)
