"""The mistakes that converters make, as changes to a sound log."""

from dataclasses import replace

import numpy as np

from gnss_stf.measurements.inspection.inspector import Inspector
from gnss_stf.satellites.observations import BEIDOU, GLONASS, GPS, ROW_COLUMNS, Observations
from gnss_stf.satellites.signals import L1_HZ, SPEED_OF_LIGHT_MPS, carrier_frequency_hz


def frequency_hz(log):
    channel = np.array([log.glonass_channels.get(prn, 0) for prn in range(256)], float)[log.prn]
    return carrier_frequency_hz(log.system, log.band, channel)


def epoch_of(log):
    return np.repeat(np.arange(len(log.tag_gps_s)), np.diff(log.epoch_start))


def scaled(log, column, factor, rows=True):
    values = getattr(log, column)
    return replace(log, **{column: np.where(rows, values * factor, values)})


def swapped(log, one, other, rows=True):
    a, b = getattr(log, one), getattr(log, other)
    return replace(log, **{one: np.where(rows, b, a), other: np.where(rows, a, b)})


def relabelled(log, system, band, label):
    rows = (log.system == system) & (log.band == band)
    return replace(log, band=np.where(rows, label, log.band).astype(np.uint8))


def late_by(log, seconds):
    return replace(log, tag_gps_s=log.tag_gps_s - seconds)


def in_metres(log, column):
    return scaled(log, column, SPEED_OF_LIGHT_MPS / frequency_hz(log))


def on_channel_0(log):
    nominal_hz = frequency_hz(replace(log, glonass_channels={}))
    return scaled(log, "doppler_hz", nominal_hz / frequency_hz(log), log.system == GLONASS)


# By name: the change, and what the one warning must say.
REPAIRABLE = {
    "Doppler reversed": (
        lambda log: scaled(log, "doppler_hz", -1),
        "reversed sign in the Doppler of all signals",
    ),
    "one system's Doppler reversed": (
        lambda log: scaled(log, "doppler_hz", -1, log.system == GPS),
        "reversed sign in the Doppler of GPS L1+L5 (",
    ),
    "phase reversed": (
        lambda log: scaled(log, "phase_cycles", -1),
        "reversed sign in the phase of all signals",
    ),
    "both reversed": (
        lambda log: scaled(scaled(log, "phase_cycles", -1), "doppler_hz", -1),
        "reversed sign in the phase and Doppler of all signals",
    ),
    "L5 with L1's wavelength": (
        lambda log: scaled(log, "doppler_hz", L1_HZ / frequency_hz(log), log.band == 5),
        "wavelength of L1 in the Doppler of GPS L5, Galileo E5a and QZSS L5",
    ),
    "B1I labelled B1C": (
        lambda log: relabelled(log, BEIDOU, 2, 1),
        "wavelength of B1I in the phase and Doppler of BeiDou B1C",
    ),
    "L5 labelled L2": (
        lambda log: relabelled(log, GPS, 5, 2),
        "wavelength of L5 in the phase and Doppler of GPS L2",
    ),
    "Doppler in m/s": (
        lambda log: scaled(in_metres(log, "doppler_hz"), "doppler_hz", -1),
        "metres in place of cycles in the Doppler",
    ),
    "phase in metres": (
        lambda log: in_metres(log, "phase_cycles"),
        "metres in place of cycles in the phase",
    ),
    "phase and Doppler swapped": (
        lambda log: swapped(log, "phase_cycles", "doppler_hz"),
        "phase and Doppler of all signals are in each other's columns",
    ),
    "one system's Doppler and strength swapped": (
        lambda log: swapped(log, "cn0_dbhz", "doppler_hz", log.system == BEIDOU),
        "Doppler and C/N0 of BeiDou B1I+B3 are in",
    ),
    "code and phase swapped": (
        lambda log: swapped(log, "code_m", "phase_cycles"),
        "code and phase of all signals are in",
    ),
    "channels all 0 in the header": (
        lambda log: replace(log, glonass_channels=dict.fromkeys(range(1, 25), 0)),
        "wrong GLONASS frequency channel",
    ),
    "channels of another year in the header": (
        lambda log: replace(log, glonass_channels={n: n * 5 % 14 - 7 for n in range(1, 25)}),
        "wrong GLONASS frequency channel",
    ),
    "tags in UTC": (lambda log: late_by(log, 18), "18 s behind GPS time, as in UTC"),
    "tags in BeiDou time": (lambda log: late_by(log, 14), "14 s behind GPS time, as in BeiDou"),
    "leap seconds added twice": (lambda log: late_by(log, -18), "18 s ahead of GPS time"),
    "tags a second late": (lambda log: late_by(log, 1), "1 s behind GPS time"),
}


def inspected(log, ephemerides, cuts=()):
    """Return the log as it leaves the inspector, and the warnings."""
    inspector, edges = Inspector(), [0, *sorted(cuts), len(log.tag_gps_s)]
    blocks = [log.epochs(*edges[i : i + 2]) for i in range(len(edges) - 1)] if cuts else [log]
    return Observations.join(
        [inspector.inspect(b, ephemerides) for b in blocks]
    ), inspector.warnings


def assert_identical(log, expected):
    for name in ("tag_gps_s", "epoch_start", *ROW_COLUMNS):
        np.testing.assert_array_equal(getattr(log, name), getattr(expected, name), name)


def assert_restored(log, sound, since=0):
    """From an epoch on, all is as in the sound log. The first phase has nothing to be tested by."""
    rows = epoch_of(sound) >= since
    np.testing.assert_array_equal(log.tag_gps_s[since:], sound.tag_gps_s[since:])
    for name in ("system", "prn", "band", "code_m", "cn0_dbhz"):
        np.testing.assert_array_equal(getattr(log, name)[rows], getattr(sound, name)[rows], name)
    for name, first in (("doppler_hz", since), ("phase_cycles", since + 1)):
        got, wanted = (getattr(it, name) / frequency_hz(it) for it in (log, sound))
        rows = epoch_of(sound) >= first
        np.testing.assert_allclose(got[rows], wanted[rows], rtol=1e-12, err_msg=name)
