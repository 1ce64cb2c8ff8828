"""Positions, velocities and clocks from broadcast records."""

import math

import numpy as np

from gnss_stf.arrays import Bytes, Floats, Ints
from gnss_stf.compiled import kernel, subroutine
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import BEIDOU, GLONASS
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS

# Each system's interface document has its own constants. The order is that of SYSTEMS.
GRAVITY_M3PS2 = (3.986005e14, 3.986004418e14, 3.986004418e14, 3.986004418e14, 3.986005e14)
ROTATION_RADPS = (7.2921151467e-5, 7.292115e-5, 7.2921151467e-5, 7.292115e-5, 7.2921151467e-5)

_GLONASS_GRAVITY, _GLONASS_ROTATION = GRAVITY_M3PS2[GLONASS], ROTATION_RADPS[GLONASS]
_GLONASS_OBLATENESS_M2 = 1.5 * 1.08262575e-3 * 6_378_136.0**2  # 3/2 J2 a², PZ-90
_GLONASS_STEP_S = 120.0  # Runge-Kutta's error stays below a centimetre in an hour
_GLONASS_MAX_STEPS = 720
_GEO_COS, _GEO_SIN = math.cos(math.radians(-5)), math.sin(math.radians(-5))


def broadcast_states(
    ephemerides: Ephemerides, record: Ints, since_toe_s: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Evaluate the given records, each at a time counted from its own toe.

    Returns ECEF position (n, 3) in m and velocity (n, 3) in m/s, and the clock's offset in m and
    drift in m/s with relativity and without group delay. All are NaN where `record` is negative.
    """
    count = len(record)
    position, velocity = np.empty((count, 3)), np.empty((count, 3))
    clock, drift = np.empty(count), np.empty(count)
    _evaluate(
        np.array(ephemerides.values, np.float64, order="C"),
        np.array(ephemerides.system, np.uint8),
        np.array(ephemerides.prn, np.uint8),
        ephemerides.toe_gps_s - ephemerides.toc_gps_s,
        np.require(record, np.int64, ["C", "W"]),
        np.require(since_toe_s, np.float64, ["C", "W"]),
        np.full((len(ephemerides), 7), np.nan),
        (position, velocity, clock, drift),
    )
    return position, velocity, clock, drift


@kernel
def _evaluate(
    values: Floats,
    system: Bytes,
    prn: Bytes,
    toe_minus_toc_s: Floats,
    record: Ints,
    since_toe_s: Floats,
    nodes: Floats,
    out: tuple[Floats, Floats, Floats, Floats],
) -> None:
    position, velocity, clock, drift = out
    for i in range(len(record)):
        r, t = record[i], since_toe_s[i]
        x = y = z = vx = vy = vz = offset_m = rate_mps = math.nan
        if r >= 0:
            if system[r] == GLONASS:  # its clock terms hold relativity already
                x, y, z, vx, vy, vz = _glonass(values, r, t, nodes)
                offset_m = rate_mps = af2 = 0.0
            else:
                geo = system[r] == BEIDOU and (prn[r] <= 5 or 59 <= prn[r] <= 63)
                x, y, z, vx, vy, vz, offset_m, rate_mps = _kepler(values, r, t, system[r], geo)
                af2 = values[r, col.AF2]
            t += toe_minus_toc_s[r]
            af0, af1 = values[r, col.AF0], values[r, col.AF1]
            offset_m += SPEED_OF_LIGHT_MPS * (af0 + t * (af1 + t * af2))
            rate_mps += SPEED_OF_LIGHT_MPS * (af1 + 2 * t * af2)
        position[i, 0], position[i, 1], position[i, 2] = x, y, z
        velocity[i, 0], velocity[i, 1], velocity[i, 2] = vx, vy, vz
        clock[i], drift[i] = offset_m, rate_mps


@subroutine
def _kepler(values: Floats, r: int, t: float, system: int, geo: bool) -> tuple[float, ...]:
    """Return position, velocity, and relativity's share of the clock and of its drift.

    IS-GPS-200, Table 20-IV, with its derivative; BDS-SIS-ICD-B1I, Table 5-11, for GEO.
    """
    gravity, rotation = GRAVITY_M3PS2[system], ROTATION_RADPS[system]
    e, sqrt_a = values[r, col.ECCENTRICITY], values[r, col.SQRT_A]
    a = sqrt_a * sqrt_a
    motion = math.sqrt(gravity) / (a * sqrt_a) + values[r, col.DELTA_N]
    anomaly = mean_anomaly = values[r, col.M0] + motion * t
    sin_e = cos_e = 0.0
    for _ in range(12):  # Newton's method on Kepler's equation
        sin_e, cos_e = math.sin(anomaly), math.cos(anomaly)
        step = (mean_anomaly - anomaly + e * sin_e) / (1 - e * cos_e)
        if abs(step) < 1e-6:  # the last step needs no further sine
            sin_e, cos_e = sin_e + step * cos_e, cos_e - step * sin_e
            break
        anomaly += step
    nearness, flatness = 1 / (1 - e * cos_e), math.sqrt(1 - e * e)
    anomaly_dot = motion * nearness
    sin_true, cos_true = flatness * sin_e * nearness, (cos_e - e) * nearness
    perigee = values[r, col.PERIGEE]
    cos_arg, sin_arg = _turn(cos_true, sin_true, math.cos(perigee), math.sin(perigee))
    arg_dot = flatness * anomaly_dot * nearness

    cos_2, sin_2 = _turn(cos_arg, sin_arg, cos_arg, sin_arg)
    du, du_dot = _harmonic(values[r, col.CUC], values[r, col.CUS], cos_2, sin_2, arg_dot)
    dr, dr_dot = _harmonic(values[r, col.CRC], values[r, col.CRS], cos_2, sin_2, arg_dot)
    di, di_dot = _harmonic(values[r, col.CIC], values[r, col.CIS], cos_2, sin_2, arg_dot)
    cos_u, sin_u = _turn(cos_arg, sin_arg, 1 - 0.5 * du * du, du)
    radius, radius_dot = a * (1 - e * cos_e) + dr, a * e * sin_e * anomaly_dot + dr_dot
    x, y = radius * cos_u, radius * sin_u
    vx, vy = _turn(radius_dot, radius * (arg_dot + du_dot), cos_u, sin_u)

    tilt = values[r, col.I0] + values[r, col.I_DOT] * t + di
    tilt_dot = values[r, col.I_DOT] + di_dot
    cos_i, sin_i = math.cos(tilt), math.sin(tilt)
    vy, vz = _turn(vy, y * tilt_dot, cos_i, sin_i)
    y, z = y * cos_i, y * sin_i

    # The column TOE is in the system's own week, which is what the Earth's angle counts from.
    node_dot = values[r, col.OMEGA_DOT] - (0.0 if geo else rotation)
    node = values[r, col.OMEGA0] + node_dot * t - rotation * values[r, col.TOE]
    x, y, vx, vy = _spin(x, y, vx, vy, node, node_dot)
    if geo:  # these elements are in an inertial frame that is tilted by 5°
        y, z = _turn(y, z, _GEO_COS, -_GEO_SIN)
        vy, vz = _turn(vy, vz, _GEO_COS, -_GEO_SIN)
        x, y, vx, vy = _spin(x, y, vx, vy, -rotation * t, -rotation)
    relativity_m = -2 * math.sqrt(gravity) / SPEED_OF_LIGHT_MPS * e * sqrt_a
    return x, y, z, vx, vy, vz, relativity_m * sin_e, relativity_m * cos_e * anomaly_dot


@subroutine
def _turn(x: float, y: float, cosine: float, sine: float) -> tuple[float, float]:
    return x * cosine - y * sine, x * sine + y * cosine


@subroutine
def _spin(
    x: float, y: float, vx: float, vy: float, angle: float, rate: float
) -> tuple[float, float, float, float]:
    """Turn a position and its velocity by an angle that grows at a rate."""
    cosine, sine = math.cos(angle), math.sin(angle)
    return _turn(x, y, cosine, sine) + _turn(vx - rate * y, vy + rate * x, cosine, sine)


@subroutine
def _harmonic(c: float, s: float, cos_2: float, sin_2: float, rate: float) -> tuple[float, float]:
    return c * cos_2 + s * sin_2, 2 * rate * (s * cos_2 - c * sin_2)


@subroutine
def _glonass(values: Floats, r: int, t: float, nodes: Floats) -> tuple[float, ...]:
    """Integrate the broadcast state to time t (GLONASS ICD 5.1, A.3.1.2).

    Whole steps lead to the node nearest t, and one short step from there. `nodes` keeps each
    record's latest node and its number, so that most calls take the short step alone.
    """
    node = np.rint(t / _GLONASS_STEP_S)
    if not abs(node) <= _GLONASS_MAX_STEPS:
        return math.nan, math.nan, math.nan, math.nan, math.nan, math.nan
    v, n = values[r], nodes[r]
    x, y, z = col.GLONASS_X, col.GLONASS_Y, col.GLONASS_Z
    lunisolar = (1e3 * v[x + 2], 1e3 * v[y + 2], 1e3 * v[z + 2])
    if n[6] != node:
        state: tuple[float, ...]
        state = (1e3 * v[x], 1e3 * v[y], 1e3 * v[z], 1e3 * v[x + 1], 1e3 * v[y + 1], 1e3 * v[z + 1])
        for _ in range(int(abs(node))):
            state = _runge_kutta(state, lunisolar, math.copysign(_GLONASS_STEP_S, node))
        n[0], n[1], n[2], n[3], n[4], n[5] = state
        n[6] = node
    return _runge_kutta((n[0], n[1], n[2], n[3], n[4], n[5]), lunisolar, t - node * _GLONASS_STEP_S)


@subroutine
def _runge_kutta(
    state: tuple[float, ...], lunisolar: tuple[float, ...], step_s: float
) -> tuple[float, ...]:
    probe = result = state
    for weight, reach in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 0.0)):
        x, y, z, vx, vy, vz = probe
        inverse_2 = 1 / (x * x + y * y + z * z)
        central = -_GLONASS_GRAVITY * inverse_2 * math.sqrt(inverse_2)
        oblate = central * _GLONASS_OBLATENESS_M2 * inverse_2
        pull = central + oblate * (1 - 5 * z * z * inverse_2)
        ax = (pull + _GLONASS_ROTATION**2) * x + 2 * _GLONASS_ROTATION * vy + lunisolar[0]
        ay = (pull + _GLONASS_ROTATION**2) * y - 2 * _GLONASS_ROTATION * vx + lunisolar[1]
        slope = (vx, vy, vz, ax, ay, (pull + 2 * oblate) * z + lunisolar[2])
        result = _advance(result, slope, weight * step_s)
        probe = _advance(state, slope, reach * step_s)
    return result


@subroutine
def _advance(s: tuple[float, ...], slope: tuple[float, ...], h: float) -> tuple[float, ...]:
    return (
        s[0] + h * slope[0], s[1] + h * slope[1], s[2] + h * slope[2],
        s[3] + h * slope[3], s[4] + h * slope[4], s[5] + h * slope[5],
    )  # fmt: skip
