"""UBX's flags, framing and limits, on simulated streams."""

import struct

import numpy as np
import pytest

from gnss_stf.formats.receiver import stream
from gnss_stf.formats.receiver.checks import protocol_of
from gnss_stf.formats.rtcm.decoder import RtcmDecoder
from gnss_stf.formats.ubx.decoder import UbxDecoder
from tests.formats.raw.streams import (
    START_GPS_S,
    decode,
    measurement,
    msm,
    rawx,
    sentence,
    station,
    ubx,
)

RMC = sentence("GNRMC,073302.00,A,4807.038,N,01131.000,E,0.0,,060224,,,A")


def gga(clock, quality=1, separation="46.9"):
    return sentence(f"GNGGA,{clock},4807.038,S,01131.000,W,{quality},8,1,545.4,M,{separation},M,,")


def read(*frames, **options):
    return decode(UbxDecoder("a.ubx", **options), b"".join(frames))


def lnav(subframe, iode, mark=0):
    """A subframe of G05 whose af0, Crs or Cic is `mark`."""
    bits = {
        1: 252 << 182 | iode << 64 | 12_600 << 48 | mark << 2,
        2: iode << 184 | mark << 168 | 5153 << 19 + 24 | 12_600 << 8,
        3: mark << 176 | iode << 16,
    }[subframe]
    words = [0x8B << 22, subframe << 8, *((bits >> n & 0xFFFFFF) << 6 for n in range(168, -1, -24))]
    return ubx(0x0213, struct.pack("<8B10I", 0, 5, 0, 0, 10, 0, 2, 0, *words))


@pytest.mark.parametrize(
    ("second", "changes", "flags"),
    [
        (1, {"lock_ms": 6000}, 0),
        (1, {"lock_ms": 4000}, 1),  # It fell.
        (1, {"lock_ms": 0}, 1),
        (30, {"lock_ms": 20_000}, 1),  # It grew, but the lock began within the gap.
        (30, {"lock_ms": 35_000}, 0),
        (100, {"lock_ms": 64_500}, 1),  # Saturated, it does not reach across the gap.
        (1, {"lock_ms": 6000, "status": 15}, 1),  # Half a cycle was taken off.
        (1, {"lock_ms": 6000, "status": 3}, 2),
    ],
)
def test_slips_and_half_cycles(second, changes, flags):
    frames = rawx(0, [measurement(lock_ms=5000)]), rawx(second, [measurement(**changes)])
    assert read(*frames).observations.loss_of_lock.tolist() == [1, flags]


def test_a_slip_waits_for_the_next_phase():
    states = [(900, 7), (0, 1), (500, 1), (1500, 7), (2500, 7)]
    o = read(*(rawx(n, [measurement(lock_ms=ms, status=s)]) for n, (ms, s) in enumerate(states)))
    assert o.observations.loss_of_lock.tolist() == [1, 0, 0, 1, 0]
    assert np.isnan(o.observations.phase_cycles).tolist() == [False, True, True, False, False]


def test_the_pilot_is_preferred_and_what_is_left_out_is_counted():
    o = read(
        rawx(0, [
            measurement(0, 1, 4, code=2e7), measurement(0, 1, 3, code=3e7), measurement(0, 2, 99),
            measurement(6, 255), measurement(6, 255), measurement(1, 123), measurement(status=0),
            measurement(0, 3, code=np.nan), measurement(3, 60, 1, phase=10.0),
        ])
    ).observations  # fmt: skip
    assert (o.prn.tolist(), bytes(o.attribute), o.code_m[0]) == ([1, 60], b"LI", 3e7)
    assert o.phase_cycles[1] == 10.5
    assert sorted(o.dropped.values()) == [1, 1, 2, 2]


def test_version_0_has_no_signal_ids():
    assert read(rawx(0, [measurement(signal=3)], version=0)).observations.band.tolist() == [1]


def test_the_largest_epoch_is_read():
    cells = [measurement(3, sv, signal) for sv in range(1, 52) for signal in (0, 2, 4, 5, 7)]
    assert len(read(rawx(0, cells)).observations.prn) == len(cells) == 255


def test_subframes_join_in_any_order_but_not_across_issues():
    old, new = ([lnav(n, iode, mark=iode) for n in (3, 1, 2)] for iode in (7, 8))
    records = read(*old[:2], rawx(0, [measurement()]), old[2], *old, *new[:2]).ephemerides
    assert records.values[:, 3].tolist() == [7] and records.toe_gps_s == START_GPS_S + 1600
    records = read(rawx(0, [measurement()]), *old[:2], new[2], *new[:2]).ephemerides
    assert records.values[:, [0, 4, 12]].tolist() == [[8 * 2**-31, 8 * 2**-5, 8 * 2**-29]]


def test_pages_of_yesterday_are_not_joined_with_todays():
    epochs = [rawx(second, [measurement()]) for second in (0, 80_000)]
    assert not len(read(epochs[0], lnav(1, 7), lnav(2, 7), epochs[1], lnav(3, 7)).ephemerides)


def test_a_wrong_length_does_not_delay_the_next_epoch():
    decoder = UbxDecoder("port")
    assert decoder.feed(b"\xb5\x62\x02\x15\x00\x1f" + b"\xd3\x03\xff$GP").observations is None
    o = decoder.feed(rawx(0, [measurement()])).observations
    assert len(o.tag_gps_s) == 1 and o.dropped["damaged UBX frames"] == 1
    assert "1 damaged UBX frame at byte 0" in decoder.finish().observations.warnings[0]


def test_time_that_runs_back_is_left_out_or_left_to_the_caller():
    frames = [rawx(second, [measurement()]) for second in (5, 5, 2, 6)]
    result = read(*frames)
    assert result.seconds == [5, 6] and "time runs back" in result.observations.warnings[0]
    assert read(*frames, in_order=False).seconds == [5, 2, 6]


def test_gga_is_dated_across_midnight_even_before_the_date_comes():
    late = sentence("GNRMC,235959.00,A,4807.038,N,01131.000,E,0.0,,060224,,,A")
    result = read(gga("235958"), late, gga("235959", 0), gga("000000.5", 4, separation=""))
    midnight_s = START_GPS_S - 200_000 + 3 * 86_400 + 18
    assert result.fixes[:, 0].tolist() == [midnight_s - 2, midnight_s + 0.5]
    np.testing.assert_allclose(result.fixes[0, 1:], [-48.1173, -11.516667, 592.3], atol=1e-6)
    assert np.isnan(result.fixes[1, 3]) and result.quality.tolist() == [1, 4]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (RMC + gga("073302"), "only NMEA"),
        (RMC + ubx(0x0A04, bytes(40)), "no UBX-RXM-RAWX"),
        (rawx(0, [measurement()], week=0) + rawx(1, []), "check the antenna"),
        (bytes(range(256)), "baud rate"),
        (rawx(0, [measurement()]) + RMC, ""),
    ],
)
def test_a_stream_without_ranges_says_why(data, cause):
    decoder = UbxDecoder("port")
    decoder.feed(data)
    assert cause in decoder.lacks and bool(cause) == bool(decoder.lacks)


def test_a_mixed_stream_takes_its_ranges_from_one_protocol():
    other = msm(1077, 0, prns=[9]) + station(4e6, 1e6, 4.8e6) + gga("073302")
    mixed = other + rawx(0, [measurement()])
    result = read(mixed)
    assert protocol_of(mixed) == "ubx"
    assert (result.observations.prn.tolist(), len(result.fixes), result.antennas) == ([1], 1, [])
    assert not result.observations.dropped

    base = other + RMC + lnav(1, 7) + lnav(2, 7) + lnav(3, 7)
    result = decode(RtcmDecoder("base"), base)
    assert protocol_of(base) == "rtcm"
    assert (result.seconds, len(result.ephemerides), len(result.antennas)) == ([0], 1, 1)


def test_what_waits_for_a_date_is_limited(monkeypatch):
    monkeypatch.setattr(stream, "MAX_UNDATED_BYTES", 2000)
    result = read(*(gga(f"0732{second:02}") for second in range(60)), RMC)
    (lost,) = result.observations.dropped.values()
    assert lost > 40 and lost + len(result.fixes) == 60
