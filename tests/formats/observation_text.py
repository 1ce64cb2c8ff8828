"""Small observation files spelled out for tests, and ways to compare what is read from them."""

import numpy as np

from gnss_stf.formats.observation_order import ROW_COLUMNS
from gnss_stf.formats.rinex.obs import read_observations
from gnss_stf.satellites.observations import SYSTEMS
from tests.support import SAMPLE

START_GPS_S = 2304 * 604_800 + 2 * 86_400 + 3 * 3600
"""2024-03-05 03:00:00, a Tuesday of week 2304, at which these files and the sample start."""


def line(content, label):
    return f"{content:60}{label}\n"


def header_3(types=None, *more, version="3.04", system="M"):
    text = line(f"{version:>9}{'':11}{'OBSERVATION DATA':20}{system}", "RINEX VERSION / TYPE")
    for letter, codes in (types or {"G": "C1C"}).items():
        text += line(f"{letter}{len(codes.split()):5} {codes}", "SYS / # / OBS TYPES")
    return text + "".join(more) + line("", "END OF HEADER")


def header_2(types="C1", *more, system="G", count=None):
    text = line(f"{'2.11':>9}{'':11}{'OBSERVATION DATA':20}{system}", "RINEX VERSION / TYPE")
    listing = f"{count or len(types.split()):6}" + "".join(f"{it:>6}" for it in types.split())
    return text + line(listing, "# / TYPES OF OBSERV") + "".join(more) + line("", "END OF HEADER")


def fields(*values):
    return "".join(" " * 16 if value is None else f"{value:14.3f}  " for value in values).rstrip()


def epoch_3(second, records, count=None, flag=0):
    """`records` maps each satellite to its values."""
    text = f"> 2024 03 05 03 00{second:11.7f}  {flag}{count or len(records):3}\n"
    return text + "".join(f"{name}{fields(*values)}\n" for name, values in records.items())


def epoch_2(second, records, flag=0):
    names = "".join(records)
    listing = ("\n" + " " * 32).join(names[at : at + 36] for at in range(0, len(names), 36))
    text = f" 24  3  5  3  0{second:11.7f}  {flag}{len(records):3}{listing}\n"
    for values in records.values():
        text += "".join(fields(*values[at : at + 5]) + "\n" for at in range(0, len(values), 5))
    return text


def sample_text(epochs=5):
    """The first epochs of the simulated sample."""
    return "\n>".join((SAMPLE / "rover.obs").read_text().split("\n>")[: epochs + 1]) + "\n"


def old_text(epochs=4):
    """RINEX 2 with a continued list of satellites, two lines a record, and blank data lines."""
    first = line("  2024     3     5     3     0    0.0000000     GPS", "TIME OF FIRST OBS")
    text = header_2("C1 L1 D1 S1 P2 L2", first, system="M")
    for k in range(epochs):
        records = {
            f"{'GR'[n % 2]}{n:02}": (
                *(2e7 + 1e5 * n + k, 1e8 + 7 * n + k, -90.5 * n, 30 + n),
                *((2.1e7 + 1e5 * n + k + 0.125, 8e7 + n + 0.25) if n % 3 else (None, None)),
            )
            for n in range(1, 15)
        }
        text += epoch_2(k, records)
    return text


def read(folder, content, name="rover.obs"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_observations(path)


def rows(observations):
    """Map (seconds from the start, satellite, signal) to code, phase, Doppler and C/N0."""
    o = observations
    seconds = np.repeat(o.tag_gps_s - START_GPS_S, np.diff(o.epoch_start)).round(6).tolist()
    values = np.array([o.code_m, o.phase_cycles, o.doppler_hz, o.cn0_dbhz]).T.tolist()
    return {
        (
            second,
            f"{SYSTEMS[o.system[k]]}{o.prn[k]:02}",
            f"{o.band[k]}{chr(o.attribute[k])}",
        ): tuple(None if np.isnan(value) else value for value in values[k])
        for k, second in enumerate(seconds)
    }


def codes(observations):
    return {key: values[0] for key, values in rows(observations).items()}


def assert_same(actual, expected):
    for name in ("tag_gps_s", "epoch_start", *ROW_COLUMNS):
        np.testing.assert_array_equal(getattr(actual, name), getattr(expected, name), name)


def assert_sound(observations):
    """What every later stage relies on, whatever the file held."""
    o = observations
    assert np.isfinite(o.tag_gps_s).all()
    assert (np.diff(o.tag_gps_s) > 0).all()
    assert len(o.epoch_start) == len(o.tag_gps_s) + 1
    assert o.epoch_start[0] == 0
    assert {len(getattr(o, name)) for name in ROW_COLUMNS} == {o.epoch_start[-1]}
    epoch = np.repeat(np.arange(len(o.tag_gps_s)), np.diff(o.epoch_start))
    assert (np.diff(((epoch * 256 + o.system) * 256 + o.prn) * 256 + o.band) > 0).all()
    assert np.isfinite(o.code_m).all()
    assert (o.system < len(SYSTEMS)).all()
    assert (o.band < 10).all()
