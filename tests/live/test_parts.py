"""The order of a stream's steps, the rehearsal, and what the status says."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymap3d import ecef2geodetic

from benchmarks import receiver
from gnss_stf import Positioner
from gnss_stf.formats.inputs import open_inputs
from gnss_stf.formats.rtcm import dating
from gnss_stf.live import navigation, status
from gnss_stf.live.base import BaseStream
from gnss_stf.live.decoding import StreamReader
from gnss_stf.live.loop import Feed, Loop
from gnss_stf.live.outputs import Outputs
from gnss_stf.live.replay import replay
from gnss_stf.live.session import Session
from gnss_stf.satellites.observations import GLONASS
from gnss_stf.satellites.timescales import calendar_seconds
from gnss_stf.simulation.drive import simulate
from gnss_stf.simulation.scenario import Scenario
from tests.support import ROOT, shared


@pytest.fixture(scope="module")
def drive():
    return simulate(Scenario(duration_s=20, systems="G", open_sky=True))


@pytest.fixture(scope="module")
def stream(drive):
    return b"".join(receiver.epochs(drive))


def order(pieces):
    """Return each epoch's tag with the number of records that came before it."""
    reader, records, found = StreamReader("test"), 0, []
    for step in [*(step for piece in pieces for step in reader.feed(piece)), *reader.finish()]:
        records += len(step.ephemerides or ())
        found += [(tag, records) for tag in getattr(step.observations, "tag_gps_s", ())]
    return found


@settings(max_examples=8)
@given(size=st.integers(37, 900), damaged=st.lists(st.integers(0, 5000), max_size=3))
def test_no_division_of_the_bytes_changes_what_precedes_an_epoch(stream, size, damaged):
    data = bytearray(stream)
    for at in damaged:
        data[at] ^= 0x10
    whole = order([bytes(data)])
    assert len(whole) >= 20 - len(damaged) and whole[0][1] == 0 < whole[-1][1]
    assert order(bytes(data[at : at + size]) for at in range(0, len(data), size)) == whole


def test_a_phones_ephemerides_keep_their_place_among_its_epochs():
    data = shared("raw/android/v2-galaxy-s8/gnss_log.txt").read_bytes()[:500_000]
    whole = order([data])
    assert whole[0][1] == 0 < whole[-1][1]
    assert order(data[at : at + 3001] for at in range(0, len(data), 3001)) == whole


def test_a_warm_start_gives_msm4_its_glonass_channels():
    log = shared("raw/rtcm/msm4-week-rollover.rtcm3")

    def phases(known):
        steps = StreamReader("", calendar_seconds(2018, 7, 14), known).feed(log.read_bytes()[:9000])
        first = next(step.observations for step in steps if step.observations)
        return first.phase_cycles[first.system == GLONASS]

    whole = open_inputs([log])
    first = next(whole.blocks()).epochs(0, 1)
    np.testing.assert_array_equal(
        phases(whole.ephemerides), first.phase_cycles[first.system == GLONASS]
    )
    assert np.isnan(phases(None)).sum() > np.isnan(phases(whole.ephemerides)).sum()


def test_a_replay_exactly_a_week_later_keeps_its_date(monkeypatch):
    start_s = calendar_seconds(2024, 8, 18, 21, 14, 25)
    monkeypatch.setattr(dating, "clock_gps_s", lambda: start_s + 7 * 86_400)
    steps = replay(shared("raw/rtcm/msm7-ntrip-chunked.bin"), None, None)
    assert next(step.observations for step in steps if step.observations).tag_gps_s == start_s


def test_an_opening_may_straddle_pieces(stream):
    last = stream.rindex(b"\xb5\x62\x02\x13")
    opening = stream.index(b"\xb5\x62\x02\x15", last)
    for cut in range(opening, opening + 5):
        assert order([stream[:cut], stream[cut : cut + 1], stream[cut + 1 :]]) == order([stream])


def test_the_status_follows_a_cold_start(drive, stream):
    said = []
    session = Session(Positioner(), Outputs([], said.append), said.append)
    loop, reader = Loop(session), StreamReader("port")
    loop.rover, loop.reader = Feed(SimpleNamespace(name="port"), print), reader
    loop.feeds.append(loop.rover)
    states = [status.status_lines(loop)[0][1]]
    loop.rover.received_bytes = len(stream)
    for step in reader.feed(stream):
        session.take(step)
        states.append(status.status_lines(loop)[0][1])
    assert states[0] == "waiting for the source's first bytes"
    assert states[1].startswith("waiting for ephemerides: 0 of") and states[-1] == "fix"
    lines, used = dict(status.status_lines(loop)), session.latest.satellites[-1]
    assert lines["Time"] == "2024-03-05 03:00:01.0 UTC"
    assert lines["Satellites"] == f"{used}: GPS {used}"
    assert lines["Reflected"] == f"0 of {used} ranges"
    assert abs(session.latest.position_ecef_m[-1] - drive.position_ecef_m[-1]).max() < 30
    session.epoch_at_s -= 100
    assert status.status_lines(loop)[0][1].startswith("no data")


def test_a_receiver_that_sends_only_nmea_is_told_so_once_it_has_had_its_time(monkeypatch):
    said = []
    loop = Loop(Session(Positioner(), Outputs([], print), print))
    loop.rover, loop.reader = Feed(SimpleNamespace(name="port"), print), StreamReader("port")
    loop.feeds.append(loop.rover)
    list(loop.reader.feed(b"$GPGSA,A,1,,,,,,,,,,,,,99.99,99.99,99.99*30\r\n"))
    monkeypatch.setattr(status, "time", SimpleNamespace(monotonic=lambda: now_s))
    now_s = loop.rover.first_byte_s = 100
    announce = status.Announcer(loop, said.append, print)
    now_s += 3
    announce()
    assert not said
    now_s += 4
    announce()
    assert said[0].startswith("port: holds only NMEA")


def test_downloads_are_renewed_only_while_the_stream_has_no_ephemerides(drive, monkeypatch):
    monkeypatch.setattr(navigation, "fetch_navigation", lambda *_: drive.ephemerides)
    monkeypatch.setattr(navigation, "now_gps_s", lambda: drive.scenario.start_gps_s)
    monkeypatch.setattr(navigation, "time", SimpleNamespace(monotonic=lambda: now_s))
    at_once = SimpleNamespace(Thread=lambda target, daemon: SimpleNamespace(start=target))
    monkeypatch.setattr(navigation, "threading", at_once)
    added, now_s = [], 0
    positioner = SimpleNamespace(add_ephemerides=added.append)
    renewal = navigation.Renewal(
        SimpleNamespace(positioner=positioner, ephemerides_at_s=1000), 0, 0
    )
    for now_s, count in [(2000, 0), (2900, 1), (3000, 1), (4800, 2)]:
        renewal()
        assert len(added) == count, now_s


def test_a_real_base_waits_for_the_rovers_date_and_tells_its_position():
    base, added, records = BaseStream("base", None, None), [], []
    base.feed(shared("raw/rtcm/msm7-all-eph.rtcm3").read_bytes())
    taker = SimpleNamespace(add_base=lambda *it: added.append(it), add_ephemerides=records.append)
    base.advance(start_s := calendar_seconds(2022, 12, 13, 1, 9, 22), taker)
    epoch, antenna_ecef_m = added[-1]
    assert epoch.tag_gps_s[0] == start_s + 59 and records and not base.lacks
    assert ecef2geodetic(*antenna_ecef_m)[:2] == pytest.approx((34.4401061, 132.4147804), abs=1e-7)


REHEARSED = """
import gc, sys
from gnss_stf import Positioner
from gnss_stf.compiled.functions import Kernel
from gnss_stf.config import load_config
from gnss_stf.live.decoding import StreamReader
from gnss_stf.live.rehearsal import rehearse

def compiled():
    gc.unfreeze()
    kernels = (it for it in gc.get_objects() if isinstance(it, Kernel))
    return {(it.__name__, len(it.variants)) for it in kernels if it.variants}

rehearse(load_config(), "stf", True, True)
before = compiled()
for path in sys.argv[1:]:
    positioner, rows = Positioner(lag_s=2), 0
    for step in StreamReader(path).feed(open(path, "rb").read()):
        if step.ephemerides is not None:
            positioner.add_ephemerides(step.ephemerides)
        if step.observations is not None:
            rows += len(positioner.push(step.observations))
    assert rows
assert before and compiled() == before, compiled() - before
"""


def test_after_the_rehearsal_nothing_is_left_to_compile():
    logs = [shared("raw/ubx/m8-beidou-d2.ubx"), shared("raw/rtcm/msm7-ntrip-chunked.bin")]
    subprocess.run([sys.executable, "-c", REHEARSED, *logs], cwd=ROOT, check=True)
