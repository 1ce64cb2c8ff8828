"""The layouts of the text, its pieces, its damage and its limits."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_stf.errors import DataError
from gnss_stf.formats.android.decoder import AndroidDecoder
from gnss_stf.formats.android.recognise import looks_like
from gnss_stf.formats.tracks.nmea import checksum
from tests.formats.android.logs import COLUMNS, assert_same, assert_sound, decode, rows, text

ROWS = rows(6)
CLEAN = text(ROWS)
UNIX_MS, GPS_S = 1_687_396_122_000, 2267 * 604_800 + 349_740
PLACE = [-33.5125, 151.25, 40.5]
GGA = "GNGGA,010842.00,3330.75,S,15115.00,E,1,12,0.8,18.5,M,22.0,M,,"
SENTENCE = f"NMEA,${GGA}*{checksum(GGA):02X}"

LAYOUTS = {
    "version 1.4": text(ROWS, COLUMNS[:29]).replace(b",Svid", b", Svid"),
    "version 2": text(ROWS, [*COLUMNS[:30], "CarrierFrequencyHz"]),
    "GPSTest": b"# ReceivedSvTimeNanos, the time sent\n" + text(ROWS, header="#   "),
    "no header": text(ROWS, header=None),
    "other rows": CLEAN.replace(b"\nRaw", b"\nUncalAccel,1,2,3\n\nStatus,4\nRaw"),
    "CRLF": CLEAN.replace(b"\n", b"\r\n"),
    "CR": CLEAN.replace(b"\n", b"\r"),
    "no last line end": CLEAN.rstrip(),
    "lost power": CLEAN + bytes(4096),
    "joined": text(ROWS[:27], COLUMNS[:29]) + text(ROWS[27:]),
    "table": text(ROWS, ["k", *COLUMNS[::-1]], header=""),
    "lower case": text(ROWS, COLUMNS[::-1], header="").lower(),
    "typographic minus": CLEAN.replace(b"-", "−".encode()),
    "semicolons": CLEAN.replace(b",", b";").replace(b".", b","),
    "quoted": b'"' + CLEAN.replace(b",", b'","').replace(b"\n", b'"\n"')[:-1],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_reads_the_same(layout):
    assert looks_like(LAYOUTS[layout].replace(b"\r", b"\n"))
    assert_same(decode(LAYOUTS[layout]), decode(CLEAN))


def test_a_missing_column_is_named():
    with pytest.raises(DataError, match=r"log\.txt: .* no column State"):
        decode(text(ROWS, [name for name in COLUMNS if name != "State"]))


def test_rows_that_all_lack_the_last_columns_are_read():
    data = text([]) + text(ROWS, COLUMNS[:32], header=None)
    assert len(decode(data).observations.code_m) == len(ROWS)


@pytest.mark.parametrize(
    "lines",
    [
        f"Fix,gps,-33.5125,151.25,40.5,0.0,4.0,{UNIX_MS}\nFix,network,1,2,3,0,9,{UNIX_MS}",
        f"Fix,FLP,1,2,3,0,9,,{UNIX_MS},,\nFix,GPS,-33.5125,151.25,40.5,0,4,,{UNIX_MS},,",
        f"# Fix,Provider,UnixTimeMillis,Longitude,Latitude,Altitude\nFix,GPS,{UNIX_MS},151.25,"
        "-33.5125,40.5",
        f"{SENTENCE},{UNIX_MS + 300}\n{SENTENCE.replace('3330', '3331')},{UNIX_MS}",
        f"{SENTENCE}\r\n,{UNIX_MS + 300}",
        f"{SENTENCE},{UNIX_MS}\nFix,gps,-33.5125,151.25,40.5,0.0,4.0,{UNIX_MS}\nFix,gps,1,2,3,0,4,16",
    ],
)
def test_the_chips_own_fixes(lines):
    fixes = decode(lines.encode(), needs_ranges=False).fixes
    np.testing.assert_allclose(fixes, [[GPS_S, *PLACE]], 0, 1e-6)


def test_a_log_that_runs_back_in_time_says_so():
    seen = decode(CLEAN + CLEAN).observations
    assert len(seen.tag_gps_s) == 6 and "go back in time" in seen.warnings[0]
    assert seen.dropped == {"epochs with a time tag out of sequence": 6}


def test_byte_by_byte():
    data = text(ROWS[:27]) + f"{SENTENCE}\r\n,{UNIX_MS}\n".encode()
    assert_same(decode(data, range(len(data))), decode(data))


PLACES = st.integers(CLEAN.index(b"\n") + 1, len(CLEAN) - 1)


@settings(max_examples=60)
@given(PLACES, st.sampled_from([b"", *(bytes([it]) for it in b"0159,.-e\n\xff")]), st.lists(PLACES))
def test_a_changed_byte_costs_little_wherever_the_pieces_end(place, patch, cuts):
    data = CLEAN[:place] + patch + CLEAN[place + 1 :]
    whole = decode(data)
    assert_same(decode(data, cuts), whole)
    assert_sound(whole.observations)
    kept = np.isin(decode(CLEAN).observations.code_m, whole.observations.code_m)
    assert np.count_nonzero(~kept) <= 3


@settings(max_examples=30)
@given(st.integers(len(text(ROWS[:9])), len(CLEAN)))
def test_a_cut_log_gives_the_start_of_the_whole_without_a_warning(size):
    cut, whole = decode(CLEAN[:size]).observations, decode(CLEAN).observations
    assert len(cut.code_m) >= CLEAN[:size].count(b"\n") - 2 and not cut.warnings
    np.testing.assert_array_equal(cut.code_m, whole.code_m[: len(cut.code_m)])


@pytest.mark.parametrize(
    ("filler", "cause"),
    [(b"Raw," * 25_000, "damaged rows"), (text(ROWS[:9] * 40, header=None), "beyond 1,000")],
    ids=["line", "epoch"],
)
def test_an_endless_line_or_epoch_fills_no_memory(filler, cause):
    decoder, causes = AndroidDecoder("log.txt"), set()
    tracemalloc.start()
    try:
        for piece in [*[filler] * 40, b"\n", CLEAN]:
            if observations := decoder.feed(piece).observations:
                causes |= {*observations.dropped}
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3e6 and any(cause in it for it in causes)
    assert len(decoder.finish().observations.code_m) == 9
