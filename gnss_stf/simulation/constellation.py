"""Invented satellites in the five systems' nominal orbits, and their broadcast records.

Successive records describe one and the same orbit and clock, which are the simulation's truth.
"""

from dataclasses import replace

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.ephemerides import Ephemerides, merge_ephemerides
from gnss_stf.satellites.glonass import AXES
from gnss_stf.satellites.kepler import GRAVITY_M3PS2, ROTATION_RADPS
from gnss_stf.satellites.observations import BEIDOU, GALILEO, GLONASS, GPS, QZSS
from gnss_stf.satellites.orbits import broadcast_states
from gnss_stf.satellites.timescales import GPS_MINUS_BEIDOU_S, WEEK_S, gps_from_utc, utc_from_gps

KLOBUCHAR = (1.863e-8, 7.451e-9, -1.192e-7, 5.960e-8, 1.229e5, 0.0, -2.621e5, 1.966e5)

# System, first PRN, planes, satellites in each, semi-major axis in km, inclination, eccentricity.
_SHELLS = (
    (GPS, 1, 6, 5, 26_560, 55.0, 0.01),
    (GALILEO, 1, 3, 8, 29_600, 56.0, 0.0003),
    (BEIDOU, 19, 3, 8, 27_906, 55.0, 0.0007),
    (BEIDOU, 6, 3, 1, 42_164, 55.0, 0.004),
    (QZSS, 2, 3, 1, 42_164, 41.0, 0.075),
)
_TRACK_LONGITUDE_DEG = {BEIDOU: 118.0, QZSS: 139.0}  # of the geosynchronous figures of eight
_GEO_LONGITUDES_DEG = (140.0, 80.0, 110.5)
_GLONASS_CHANNELS = (1, -4, 5, 6) * 2 + (-2, -7, 0, -1) * 2 + (4, -3, 3, 2) * 2
_INTERVAL_S = (7200, 1800, 3600, 3600, 3600)
_BEIDOU_FIRST_WEEK = 1356


def broadcast(rng: np.random.Generator, first_gps_s: float, last_gps_s: float) -> Ephemerides:
    """Return the records of all five systems for a span of time."""
    span_s = (first_gps_s, last_gps_s)
    parts = [_shell(rng, span_s, shell) for shell in _SHELLS]
    pooled = merge_ephemerides([*parts, _geostationary(rng, span_s), _glonass(rng, span_s)])
    return replace(pooled, klobuchar=np.array([[GPS, first_gps_s, *KLOBUCHAR]]))


def _reference_times_s(system: int, span_s: tuple[float, float], shift_s: float = 0.0) -> Floats:
    """Return round times from before the span until the one nearest its end."""
    first, last = (np.array(span_s) - shift_s) / _INTERVAL_S[system]
    return np.arange(np.ceil(first) - 1, np.floor(last + 0.75) + 1) * _INTERVAL_S[system] + shift_s


def _clocks(rng: np.random.Generator, count: int, toe_s: Floats) -> Floats:
    """Return the values, shape (times, satellites, COLUMNS), with nothing but clocks in them."""
    values = np.zeros((len(toe_s), count, col.COLUMNS))
    drift = values[..., col.AF1] = rng.normal(0, 4e-12, count)
    values[..., col.AF0] = rng.uniform(-4e-4, 4e-4, count) + np.outer(toe_s - toe_s[0], drift)
    return values


def _messages(
    rng: np.random.Generator, system: int, count: int, span_s: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Return the toes on the GPS scale, and Keplerian records that lack only the orbit."""
    own_s = _reference_times_s(system, span_s)
    values = _clocks(rng, count, own_s)
    week, values[..., col.TOE] = np.divmod(own_s[:, None], WEEK_S)
    values[..., col.WEEK] = week - _BEIDOU_FIRST_WEEK * (system == BEIDOU)
    values[..., col.TRANSMISSION] = values[..., col.TOE] - _INTERVAL_S[system]
    values[..., col.IODE] = values[..., col.DELAY_2] = own_s[:, None] // 3600 % 240  # and IODC
    values[..., col.ACCURACY] = 3.12 if system == GALILEO else 2.0
    values[..., col.DATA_SOURCE] = 517 if system == GALILEO else 0  # I/NAV
    values[..., col.DELAY_1] = rng.normal(0, 5e-9, count)
    if system in (GALILEO, BEIDOU):
        values[..., col.DELAY_2] = values[..., col.DELAY_1] + rng.normal(0, 5e-10, count)
    return own_s + GPS_MINUS_BEIDOU_S * (system == BEIDOU), values


def _shell(
    rng: np.random.Generator,
    span_s: tuple[float, float],
    shell: tuple[int, int, int, int, int, float, float],
) -> Ephemerides:
    system, first_prn, planes, slots, axis_km, inclination_deg, eccentricity = shell
    count, axis_m = planes * slots, 1e3 * axis_km
    toe_s, values = _messages(rng, system, count, span_s)
    node, argument = _walker(rng, planes, slots)
    perigee = rng.uniform(-np.pi, np.pi, count)
    if slots == 1:
        argument = np.radians(_TRACK_LONGITUDE_DEG[system]) - node
        perigee[:] = -np.pi / 2
    values[..., col.SQRT_A], values[..., col.PERIGEE] = np.sqrt(axis_m), perigee
    values[..., col.ECCENTRICITY] = eccentricity * rng.uniform(0.8, 1.2, count)
    values[..., col.I0] = np.radians(inclination_deg + rng.normal(0, 0.5, count))
    values[..., col.DELTA_N], values[..., col.OMEGA_DOT] = 4e-9, -7e-9
    sizes = {col.CRS: 60, col.CRC: 200, col.CUC: 3e-6, col.CUS: 6e-6, col.CIC: 1e-7, col.CIS: 1e-7}
    values[..., list(sizes)] = rng.normal(0, list(sizes.values()), (count, len(sizes)))

    elapsed_s = (toe_s - toe_s[0])[:, None]
    motion = np.sqrt(GRAVITY_M3PS2[system] / axis_m**3) + values[..., col.DELTA_N]
    values[..., col.M0] = _wrap(argument - perigee + motion * elapsed_s)
    node = node + (values[..., col.OMEGA_DOT] - ROTATION_RADPS[system]) * elapsed_s
    values[..., col.OMEGA0] = _wrap(node + ROTATION_RADPS[system] * values[..., col.TOE])
    return _records(system, first_prn, toe_s, values)


def _geostationary(rng: np.random.Generator, span_s: tuple[float, float]) -> Ephemerides:
    """BeiDou's frame for these is tilted by 5°, so the equator has that inclination in it."""
    toe_s, values = _messages(rng, BEIDOU, len(_GEO_LONGITUDES_DEG), span_s)
    rotation = ROTATION_RADPS[BEIDOU]
    values[..., col.SQRT_A] = (GRAVITY_M3PS2[BEIDOU] / rotation**2) ** (1 / 6)
    values[..., col.I0] = np.radians(5.0)
    values[..., col.OMEGA0] = _wrap(np.pi + rotation * values[..., col.TOE])
    values[..., col.M0] = np.radians(_GEO_LONGITUDES_DEG) - np.pi
    return _records(BEIDOU, 1, toe_s, values)


def _glonass(rng: np.random.Generator, span_s: tuple[float, float]) -> Ephemerides:
    """Start from circular orbits, and integrate each record to get the next."""
    utc_s = _reference_times_s(GLONASS, tuple(utc_from_gps(span_s)), shift_s=900.0)
    toe_s, count = gps_from_utc(utc_s), len(_GLONASS_CHANNELS)
    values = _clocks(rng, count, toe_s)
    values[..., col.GLONASS_FRAME_TIME] = (utc_s[:, None] - 900) % WEEK_S
    values[..., col.GLONASS_CHANNEL] = _GLONASS_CHANNELS
    values[..., col.GLONASS_Z + 4 :] = np.nan

    node, argument = _walker(rng, 3, 8)
    radius_m, tilt = 25_508e3, np.radians(64.8)

    def on_circle(angle: Floats) -> Floats:
        level = np.exp(1j * node) * (np.cos(angle) + 1j * np.sin(angle) * np.cos(tilt))
        return np.column_stack([level.real, level.imag, np.sin(angle) * np.sin(tilt)])

    position = radius_m * on_circle(argument)
    velocity = np.sqrt(GRAVITY_M3PS2[GLONASS] / radius_m) * on_circle(argument + np.pi / 2)
    velocity -= np.cross([0, 0, ROTATION_RADPS[GLONASS]], position)
    for k, step_s in enumerate(np.diff(toe_s, append=toe_s[-1])):
        values[k][:, AXES], values[k][:, AXES + 1] = position / 1e3, velocity / 1e3
        latest = _records(GLONASS, 1, toe_s[k : k + 1], values[k : k + 1])
        position, velocity, *_ = broadcast_states(latest, np.arange(count), np.full(count, step_s))
    return _records(GLONASS, 1, toe_s, values)


def _walker(rng: np.random.Generator, planes: int, slots: int) -> tuple[Floats, Floats]:
    """Return the nodes and the arguments of latitude of a slightly disordered Walker pattern."""
    plane, slot = np.divmod(np.arange(planes * slots), slots)
    argument = (slot + plane / planes) / slots + rng.random() + rng.normal(0, 0.005, len(slot))
    return 2 * np.pi * (plane / planes + rng.random()), 2 * np.pi * argument


def _wrap(angle: Floats) -> Floats:
    return (angle + np.pi) % (2 * np.pi) - np.pi


def _records(system: int, first_prn: int, toe_s: Floats, values: Floats) -> Ephemerides:
    times, count = values.shape[:2]
    toe_s = np.repeat(toe_s, count)
    return Ephemerides(
        system=np.full(len(toe_s), system, np.uint8),
        prn=np.tile(np.arange(first_prn, first_prn + count, dtype=np.uint8), times),
        toc_gps_s=toe_s,
        toe_gps_s=toe_s,
        transmitted_gps_s=toe_s - _INTERVAL_S[system],
        values=values.reshape(-1, col.COLUMNS),
        source=np.zeros(len(toe_s), np.int64),
        sources=("the simulated navigation data",),
    )
