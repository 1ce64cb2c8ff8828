"""Properties of both decoders under cuts, lost bytes and changed bytes, on simulated streams."""

from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyrtcm import calc_crc24q

from gnss_stf.formats.rtcm.decoder import RtcmDecoder
from gnss_stf.formats.ubx.decoder import UbxDecoder
from tests.formats.raw import streams
from tests.formats.raw.streams import START_GPS_S, assert_same, assert_sound, decode

EPOCHS = 8
_rng = np.random.default_rng(0)
RANGES = {
    "ubx": [
        streams.rawx(n, [streams.measurement(sv=sv, code=2e7 + _rng.random()) for sv in (1, 2, 9)])
        for n in range(EPOCHS)
    ],
    "rtcm": [streams.msm(1074 + n % 4, n, (1, 2, 9), (2, 16), rng=_rng) for n in range(EPOCHS)],
}
OTHERS = [streams.sentence("GPTXT,01,01,02,u-blox"), streams.gps_ephemeris(4), b""]
seeded = settings(max_examples=60, derandomize=True, deadline=None)
each_protocol = pytest.mark.parametrize("protocol", RANGES)
places = st.integers(0, 10_000)


def decoder(protocol):
    return UbxDecoder("log") if protocol == "ubx" else RtcmDecoder("log", START_GPS_S)


def mixed(protocol):
    """Return a stream, and where each epoch's frame starts and ends in it."""
    frames = [it for n, own in enumerate(RANGES[protocol]) for it in (OTHERS[n % 3], own)]
    ends = list(accumulate(map(len, frames)))
    return b"".join(frames), list(zip(ends[::2], ends[1::2], strict=True))


@each_protocol
def test_an_epoch_comes_with_its_last_byte(protocol):
    (data, spans), own = mixed(protocol), decoder(protocol)
    came = [n + 1 for n in range(len(data)) if own.feed(data[n : n + 1]).observations is not None]
    assert came == [end for _, end in spans]


@each_protocol
@seeded
@given(first=places, last=places)
def test_a_cut_stream_gives_its_whole_frames(protocol, first, last):
    data, spans = mixed(protocol)
    first, last = sorted((first % len(data), last % len(data)))
    whole = [n for n, (start, end) in enumerate(spans) if first <= start and end <= last]
    assert decode(decoder(protocol), data[first:last]).seconds == whole


@each_protocol
@seeded
@given(place=places, lost=st.integers(1, 40), new=st.binary(max_size=3), cuts=st.lists(places))
def test_damage_costs_only_its_own_frames_and_is_counted(protocol, place, lost, new, cuts):
    data, spans = mixed(protocol)
    place %= len(data)
    damaged = data[:place] + new + data[place + lost :]
    intact = [n for n, (start, end) in enumerate(spans) if data[start:end] in damaged]
    result = decode(decoder(protocol), damaged, [cut % len(damaged) for cut in cuts[:6]])
    assert result.seconds == intact
    expected = decode(decoder(protocol), b"".join(RANGES[protocol][n] for n in intact))
    np.testing.assert_array_equal(result.observations.code_m, expected.observations.code_m)
    assert len(intact) == EPOCHS or result.observations.dropped
    assert_same(result, decode(decoder(protocol), damaged))


@each_protocol
@seeded
@given(changes=st.lists(st.tuples(places, st.integers(0, 255)), max_size=30), size=places)
def test_nonsense_under_a_right_checksum_gives_a_sound_result(protocol, changes, size):
    frames = []
    for n, frame in enumerate(RANGES[protocol]):
        payload = bytearray(frame[6:-2] if protocol == "ubx" else frame[3:-3])
        for place, byte in changes[n::EPOCHS]:
            payload[place % len(payload)] = byte
        payload = bytes(payload[: size % 200 if n == 3 else None])
        head = b"\xd3" + len(payload).to_bytes(2) + payload
        is_ubx = protocol == "ubx"
        frames.append(
            streams.ubx(0x215, payload) if is_ubx else head + calc_crc24q(head).to_bytes(3)
        )
    assert_sound(decode(decoder(protocol), b"".join(frames)))
