"""RTCM 3's observations against pyrtcm, and its epochs, dates and limits, on simulated streams."""

import numpy as np
import pytest
from pyrtcm import RTCMReader, parse_msm

from gnss_stf.formats.rtcm import dating, epochs
from gnss_stf.formats.rtcm.decoder import RtcmDecoder
from gnss_stf.satellites.signals import carrier_frequency_hz
from tests.formats.raw.streams import (
    START_GPS_S,
    WEEK,
    WEEK_S,
    assert_same,
    decode,
    glonass_ephemeris,
    gps_ephemeris,
    msm,
    real,
    rtcm,
    station,
)

C_MPS = 299_792_458


def read(*frames, date_gps_s=START_GPS_S + 200_000, **options):
    return decode(RtcmDecoder("a.rtcm3", date_gps_s, **options), b"".join(frames))


@pytest.mark.parametrize("level", [4, 5, 6, 7])
@pytest.mark.parametrize(
    ("series", "signals"),
    [(107, (2, 16, 23)), (108, (2, 9)), (109, (2, 8, 15, 20, 23)), (111, (2, 10, 17, 24)),
     (112, (2, 8, 14, 23, 31))],
)  # fmt: skip
def test_random_messages_equal_those_of_pyrtcm(series, signals, level):
    prns = (1, 2, 5, 7, 10)
    frame = msm(10 * series + level, 0.25, prns, signals, rng=np.random.default_rng(level))
    result = read(*(glonass_ephemeris(slot, slot - 6) for slot in prns), frame)
    o, message = result.observations, RTCMReader.parse(frame)
    _, satellites, cells = parse_msm(message)
    assert result.seconds == [0.25] and len(o.prn) == len(cells) > 5
    code, phase, cn0 = ("DF405", "DF406", "DF408") if level > 5 else ("DF400", "DF401", "DF403")
    for cell in cells:
        satellite = next(it for it in satellites if it["PRN"] == cell["CELLPRN"])
        prn, (band, letter) = int(cell["CELLPRN"]) % 192, cell["CELLSIG"]
        (row,) = np.flatnonzero((o.prn == prn) & (o.band == int(band)))
        channel = satellite.get("DF419", prn + 1) - 7
        hz = carrier_frequency_hz(o.system[row], o.band[row], channel)
        rough_ms = satellite["DF397"] + satellite["DF398"]
        rate_mps = satellite.get("DF399", np.nan) + cell.get("DF404", np.nan)
        assert (chr(o.attribute[row]), o.cn0_dbhz[row]) == (letter, cell[cn0])
        assert o.loss_of_lock[row] >> 1 == cell["DF420"]
        np.testing.assert_allclose(
            [o.code_m[row], o.phase_cycles[row], o.doppler_hz[row]],
            [(rough_ms + cell[code]) * C_MPS / 1e3, (rough_ms + cell[phase]) * hz / 1e3,
             -rate_mps * hz / C_MPS],
            rtol=0, atol=1e-6,
        )  # fmt: skip


def test_the_station_and_qzss_fit_flag_equal_those_of_pyrtcm():
    data = real("rtcm/msm7-all-eph.rtcm3")
    result, parsed = read(data, date_gps_s=None), {}
    for opening, size in ((b"\xd3\x00\x13\x3e\xd0", 25), (b"\xd3\x00\x3d\x41\x43", 67)):
        start = data.index(opening)
        parsed |= vars(RTCMReader.parse(data[start : start + size]))
    position_m = [parsed[name] for name in ("DF025", "DF026", "DF027")]
    np.testing.assert_allclose(result.antennas[-1], position_m, rtol=0, atol=1e-6)
    records = result.ephemerides
    assert records.values[(records.system == 4) & (records.prn == 3), 28] == parsed["DF457"]


def test_an_epoch_ends_with_its_last_message_of_any_system():
    decoder = RtcmDecoder("port", START_GPS_S)
    for number in (1074, 1124, 1084):
        assert decoder.feed(msm(number, 0, more=True)).observations is None
    assert decoder.feed(msm(1137, 0)).observations.system.tolist() == [0, 0, 1, 1, 3, 3]
    assert decoder.feed(msm(1074, 1, more=True)).observations is None
    assert len(decoder.feed(msm(1074, 2, more=True)).observations.tag_gps_s) == 1
    assert len(decoder.finish().observations.tag_gps_s) == 1


@pytest.mark.parametrize("numbers", [(1077, 1097, 1127), (1127, 1127, 1127)])
def test_a_relay_that_ends_the_epoch_in_every_message_costs_one_live_epoch(numbers):
    frames = [msm(it, second, [n]) for second in range(3) for n, it in enumerate(numbers, 1)]
    assert np.diff(read(*frames).observations.epoch_start).tolist() == [1, 3, 3]
    assert np.diff(read(*frames, in_order=False).observations.epoch_start).tolist() == [3, 3, 3]


def test_of_two_levels_the_higher_counts():
    o = read(msm(1074, 0, more=True), msm(1077, 0)).observations
    assert len(o.prn) == 2 and np.isfinite(o.doppler_hz).all()


@pytest.mark.parametrize(
    ("number", "locks", "gap_s", "slips"),
    [(1074, (8, 8), 1, 0), (1074, (8, 7), 1, 1), (1074, (8, 9), 30, 1), (1074, (0, 0), 0.02, 1),
     (1077, (200, 223), 0.5, 0), (1077, (200, 223), 3, 1), (1077, (704, 704), 3000, 0)],
)  # fmt: skip
def test_the_lock_time_must_reach_back_to_the_last_phase(number, locks, gap_s, slips):
    o = read(msm(number, 0, [1], lock=locks[0]), msm(number, gap_s, [1], lock=locks[1]))
    assert o.observations.loss_of_lock.tolist() == [1, slips]


def test_another_station_has_another_phase():
    o = read(*(msm(1077, n, [1], station=it) for n, it in enumerate((1, 1, 2)))).observations
    assert o.loss_of_lock.tolist() == [1, 0, 1]


def test_glonass_phases_need_a_channel_for_which_only_a_file_waits(monkeypatch):
    frames = [msm(1084, 0, [3]), glonass_ephemeris(3, 5), msm(1084, 1, [3])]
    assert np.isnan(read(*frames).observations.phase_cycles).tolist() == [True, False]
    decoder = RtcmDecoder("file", START_GPS_S, in_order=False)
    assert decoder.feed(frames[0] + msm(1084, 2, [4])).observations is None
    assert np.isfinite(
        decoder.feed(frames[1] + glonass_ephemeris(4, 1)).observations.phase_cycles
    ).tolist() == [True]
    monkeypatch.setattr(epochs, "MAX_WAITING_BYTES", 100)
    assert len(decoder.feed(msm(1084, 3, [5])).observations.tag_gps_s) == 1


def test_channels_from_other_navigation_data_serve_as_those_of_1020():
    decoder = RtcmDecoder("port", START_GPS_S)
    decoder.add_glonass_channels({3: 5, 99: 1})
    expected = read(glonass_ephemeris(3, 5), msm(1084, 0, [3])).observations.phase_cycles
    assert decoder.feed(msm(1084, 0, [3])).observations.phase_cycles == expected


def test_two_fresh_ephemerides_date_the_stream():
    decoder = RtcmDecoder("port")
    stale = gps_ephemeris(1, WEEK - 3, toe_s=400_000) + gps_ephemeris(2, WEEK - 3, toe_s=400_000)
    unhealthy = gps_ephemeris(3, WEEK - 5, health=63) + gps_ephemeris(4, WEEK - 5, health=63)
    assert decoder.feed(msm(1077, 0) + stale + unhealthy + gps_ephemeris(5)).observations is None
    assert decoder.needs_date and "--date" in decoder.lacks
    decoded = decoder.feed(gps_ephemeris(6))
    assert decoded.observations.tag_gps_s.tolist() == [START_GPS_S]
    assert (decoded.ephemerides.toe_gps_s // WEEK_S - WEEK).tolist() == [-3, -3, -5, -5, 0, 0]
    assert not decoder.needs_date and not decoder.lacks


def test_the_stations_clock_or_one_ephemeris_at_the_end_dates_it_too():
    clock = rtcm((1013, 12), (0, 12), (60_346, 16), (27_182, 17), (0, 5), (18, 8))
    assert read(msm(1087, 0), clock, date_gps_s=None).seconds == [0]
    assert read(msm(1127, 0), gps_ephemeris(1), date_gps_s=None).seconds == [0]


@pytest.mark.parametrize("week", [WEEK, WEEK + 1])
def test_an_orbit_for_next_week_may_bear_either_week(week):
    last = WEEK_S - 200_001
    result = read(msm(1077, last), gps_ephemeris(1, week, toe_s=0), msm(1127, last + 2))
    assert result.ephemerides.toe_gps_s.tolist() == [(WEEK + 1) * WEEK_S]
    assert np.diff(result.seconds) == 2


def test_a_wrong_date_is_used_but_warned_of():
    frames = msm(1077, 0), gps_ephemeris(1), gps_ephemeris(2)
    result = read(*frames, date_gps_s=START_GPS_S + WEEK_S)
    assert result.seconds == [WEEK_S]
    assert "its ephemerides are of 2024-02-06" in result.observations.warnings[0]
    assert not read(*frames).observations.warnings


@pytest.mark.parametrize(("clock_s", "seconds"), [(WEEK_S + 5, [WEEK_S]), (WEEK_S + 4000, [])])
def test_the_clock_dates_a_stream_in_real_time_but_no_replay(monkeypatch, clock_s, seconds):
    monkeypatch.setattr(dating, "clock_gps_s", lambda: START_GPS_S + clock_s)
    assert read(msm(1077, 0), date_gps_s=None, use_clock=True).seconds == seconds


def test_a_stream_of_ephemerides_alone_gives_them():
    decoder = RtcmDecoder("port")
    records = decoder.feed(b"".join(gps_ephemeris(1 + n % 30) for n in range(210))).ephemerides
    assert records.toe_gps_s.tolist() == [START_GPS_S + 1600] * 30
    assert "no RTCM 3 observations" in decoder.lacks


def test_a_station_that_moves_within_a_file_is_warned_of():
    frames = msm(1077, 0), station(4e6, 1e6, 4.8e6), station(0, 0, 0), station(4e6, 1e6 + 9, 4.8e6)
    result = read(*frames, in_order=False)
    assert "changes by 9.0 m" in result.observations.warnings[0]
    assert result.antennas[-1].tolist() == [4e6, 1e6 + 9, 4.8e6]


def test_older_observation_messages_are_named():
    decoder = RtcmDecoder("port")
    decoder.feed(rtcm((1004, 12), (0, 52)))
    assert "convbin" in decoder.lacks


@pytest.mark.parametrize("head", [b"", b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"])
def test_http_chunks_are_removed(head):
    body = b"".join(msm(1077, second) for second in range(9))
    chunks = (body[start : start + 43] for start in range(0, len(body), 43))
    data = head + b"".join(b"%x\r\n%b\r\n" % (len(chunk), chunk) for chunk in chunks) + b"0\r\n\r\n"
    assert_same(decode(RtcmDecoder("a.rtcm3", START_GPS_S), data, range(len(data))), read(body))


def test_malformed_and_endless_epochs_are_limited():
    too_many_cells = msm(1074, 0, range(1, 14), (2, 3, 4, 8, 9), more=True)
    short = rtcm((1077, 12), (0, 20))
    o = read(too_many_cells, short, *[msm(1077, 0, more=True)] * 300).observations
    assert len(o.prn) == 2
    assert sorted(o.dropped.values()) == [2, 301 - epochs.MAX_EPOCH_MESSAGES]
