"""Simulated UBX and RTCM 3 streams, with pyubx2's and pyrtcm's checksums, and their decoding."""

import gzip
import struct
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from pyrtcm import calc_crc24q
from pyubx2 import calc_checksum

from gnss_stf.satellites.ephemerides import Ephemerides, merge_ephemerides
from gnss_stf.satellites.observations import ROW_COLUMNS, Observations
from tests.support import shared

WEEK, WEEK_S = 2300, 604_800
START_TOW_S = 200_000
START_GPS_S = WEEK * WEEK_S + START_TOW_S  # 2024-02-06 07:33:20


def ubx(class_and_id, payload):
    body = struct.pack(">H", class_and_id) + struct.pack("<H", len(payload)) + payload
    return b"\xb5\x62" + body + calc_checksum(body)


def measurement(
    gnss=0, sv=1, signal=0, *, code=2.1e7, phase=1.1e8, lock_ms=64_500, status=7, phase_sd=1
):
    fields = code, phase, -1234.5, gnss, sv, signal, 7, lock_ms, 41, 5, phase_sd, 4, status
    return struct.pack("<ddf4BH5Bx", *fields)


def rawx(second, measurements, week=WEEK, version=1):
    head = struct.pack("<dHbBBB2x", START_TOW_S + second, week, 18, len(measurements), 1, version)
    return ubx(0x0215, head + b"".join(measurements))


def sentence(text):
    return f"${text}*{np.bitwise_xor.reduce(list(text.encode())):02X}\r\n".encode()


def rtcm(*fields):
    """Frame (value, bits) pairs."""
    text = "".join(f"{value & (1 << bits) - 1:0{bits}b}" for value, bits in fields if bits)
    size = -(-len(text) // 8)
    frame = b"\xd3" + size.to_bytes(2) + int(text.ljust(8 * size, "0") or "0", 2).to_bytes(size)
    return frame + calc_crc24q(frame).to_bytes(3)


def msm(number, second, prns=(3, 17), signals=(2,), *, more=False, lock=None, rng=None, station=1):
    """Make an MSM4 to MSM7. With `rng`, its cell mask and its values are random."""
    series, level = divmod(number, 10)
    time_ms = round(1000 * (START_TOW_S + second - 14 * (series == 112))) % (1000 * WEEK_S)
    if series == 108:
        day, time_ms = divmod((time_ms + 1000 * (10_800 - 18)) % (1000 * WEEK_S), 86_400_000)
        time_ms += day << 27
    mask = [int(rng.random() < 0.8) if rng else 1 for _ in range(len(prns) * len(signals))]
    fine, rate = level >= 6, level % 2

    def column(count, bits, usual, low=0, high=None):
        draw = (lambda: int(rng.integers(low, high or 1 << bits))) if rng else lambda: usual
        return [(draw(), bits) for _ in range(count if bits else 0)]

    n, cells = len(prns), sum(mask)
    return rtcm(
        *((number, 12), (station, 12), (time_ms, 30), (more, 1), (0, 18)),
        (sum(1 << 64 - prn for prn in prns), 64),
        (sum(1 << 32 - signal for signal in signals), 32),
        *((bit, 1) for bit in mask),
        *column(n, 8, 70, 64, 90),
        *column(n, 4 * rate, 8, 0, 14),
        *column(n, 10, 512),
        *column(n, 14 * rate, -300),
        *column(cells, 20 if fine else 15, 100),
        *column(cells, 24 if fine else 22, -100),
        *column(cells, 10 if fine else 4, (704 if fine else 15) if lock is None else lock),
        *column(cells, 1, 0),
        *column(cells, 10 if fine else 6, 40, 1),
        *column(cells, 15 * rate, 50),
    )


def gps_ephemeris(prn, week=WEEK, toe_s=201_600, health=0):
    head = (1019, 12), (prn, 6), (week, 10), (0, 28), (toe_s // 16, 16), (0, 184)
    return rtcm(*head, (5153 << 19, 32), (toe_s // 16, 16), (0, 176), (health, 6), (0, 2))


def glonass_ephemeris(slot, channel):
    return rtcm((1020, 12), (slot, 6), (channel + 7, 5), (0, 18), (42, 7), (0, 312))


def station(x_m, y_m, z_m):
    x, y, z = (round(1e4 * axis_m) for axis_m in (x_m, y_m, z_m))
    return rtcm((1005, 12), (0, 22), (x, 38), (0, 2), (y, 38), (0, 2), (z, 38))


def real(name):
    """Return the bytes of a real log."""
    data = shared(f"raw/{name}").read_bytes()
    return gzip.decompress(data) if name.endswith(".gz") else data


@dataclass
class Result:
    observations: Observations
    ephemerides: Ephemerides
    fixes: np.ndarray
    quality: np.ndarray
    antennas: list

    @property
    def seconds(self):
        return (self.observations.tag_gps_s - START_GPS_S).round(3).tolist()


def decode(decoder, data, cuts=()):
    """Feed a stream in the pieces between the cuts, and join all that comes."""
    parts = [decoder.feed(data[a:b]) for a, b in pairwise([0, *sorted(cuts), len(data)])]
    parts.append(decoder.finish())
    return Result(
        Observations.join([it.observations for it in parts if it.observations is not None]),
        merge_ephemerides([it.ephemerides for it in parts if it.ephemerides is not None]),
        np.concatenate([it.fixes for it in parts]),
        np.concatenate([it.fix_quality for it in parts]),
        [it.antenna_ecef_m for it in parts if it.antenna_ecef_m is not None],
    )


def assert_same(first, second):
    for name in ("tag_gps_s", "epoch_start", *ROW_COLUMNS):
        np.testing.assert_array_equal(*(getattr(it.observations, name) for it in (first, second)))
    for name in ("prn", "toe_gps_s", "transmitted_gps_s", "values", "klobuchar", "nequick"):
        np.testing.assert_array_equal(*(getattr(it.ephemerides, name) for it in (first, second)))
    np.testing.assert_array_equal(first.fixes, second.fixes)
    assert Counter(first.observations.dropped) == Counter(second.observations.dropped)
    assert set(first.observations.warnings) == set(second.observations.warnings)


def row_keys(observations):
    """Number the rows by millisecond, system, satellite and band."""
    o = observations
    time_ms = np.repeat(np.round(o.tag_gps_s * 1000).astype(np.int64), np.diff(o.epoch_start))
    return ((time_ms * 8 + o.system) * 64 + o.prn) * 16 + o.band


def assert_sound(result):
    """What every later stage relies on."""
    o, records = result.observations, result.ephemerides
    assert (np.diff(o.tag_gps_s) > 0).all()
    assert o.epoch_start[-1] == len(o.prn) and len(o.epoch_start) == len(o.tag_gps_s) + 1
    epoch = np.repeat(np.arange(len(o.tag_gps_s)), np.diff(o.epoch_start))
    assert (np.diff(((epoch * 8 + o.system) * 64 + o.prn) * 16 + o.band) > 0).all()
    assert ((o.code_m > 0) & (o.code_m < 1e9) & (o.prn > 0) & (o.system < 5)).all()
    assert not np.isinf([o.phase_cycles, o.doppler_hz, o.cn0_dbhz]).any()
    assert np.isfinite([records.toe_gps_s, records.toc_gps_s]).all() and records.prn.all()
    assert np.isfinite(result.fixes[:, :3]).all() and (np.diff(result.fixes[:, 0]) > 0).all()
