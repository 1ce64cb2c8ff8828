"""The navigation reader on the sample, as other writers, editors and accidents leave it."""

import gzip
import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_stf.errors import DataError
from gnss_stf.formats.rinex.nav import parse_navigation
from gnss_stf.formats.rinex.writer import write_navigation
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.atmosphere import klobuchar_coefficients
from gnss_stf.satellites.states import USABLE, satellite_states
from gnss_stf.satellites.timescales import calendar_seconds
from tests.satellites.helpers import first, navigation_warnings, read, sample
from tests.support import SAMPLE

TEXT = (SAMPLE / "rover.nav").read_text()
HEADER, BODY = TEXT.split("END OF HEADER\n")
HEADER += "END OF HEADER\n"


def parse(text):
    return parse_navigation(text.encode(), "test.nav")


def record(name, columns=()):
    """Return the text of one of the sample's records, with other values in some columns."""
    own, file = first(sample(), name), io.StringIO()
    for column, value in dict(columns).items():
        own.values[0, column] = value
    write_navigation(file, own, "")
    return file.getvalue().split("END OF HEADER\n")[1]


def commented(comment):
    return TEXT.replace("\n", f"\n{comment:60}COMMENT\n", 1)


def each_line(change):
    return "".join(change(line) + "\n" for line in TEXT.splitlines())


def assert_same(one, other):
    for name in ("system", "prn", "toc_gps_s", "toe_gps_s", "values"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))


VARIANTS = {
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "CR": TEXT.replace("\n", "\r").encode(),
    "CR CR LF": TEXT.replace("\n", "\r\r\n").encode(),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": TEXT.encode("utf-16-be"),
    "Latin-1": commented("Münster").encode("latin-1"),
    "GBK": commented("北京").encode("gbk"),
    "UTF-8": commented("北京" * 20).encode(),
    "padded": each_line(lambda line: line.ljust(100)).encode(),
    "blank lines": ("\n" + each_line(lambda line: line + "\n")).encode(),
    "no final newline": TEXT.rstrip().encode(),
    "DOS end of file": TEXT.encode() + b"\x1a",
    "comment among records": TEXT.replace("\nG07", f"\n{'spliced':60}COMMENT\nG07").encode(),
    "exponent D": (HEADER + BODY.replace("E+", "D+").replace("E-", "d-")).encode(),
    "blank-padded numbers": TEXT.replace("\nG0", "\nG ").encode(),
    "gzip": gzip.compress(TEXT.encode()),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_reads_as_the_clean_file(variant, tmp_path):
    path = tmp_path / "nav é 文.txt"
    path.write_bytes(VARIANTS[variant])
    ephemerides = read(path)
    assert_same(ephemerides, sample())
    np.testing.assert_array_equal(ephemerides.klobuchar, sample().klobuchar)
    assert (ephemerides.warnings, ephemerides.dropped) == ((), {})


def test_files_joined_end_to_end_are_read_in_turn():
    assert_same(parse(TEXT + TEXT), sample().subset(np.tile(np.arange(len(sample())), 2)))


def test_blank_optional_fields_and_short_lines_spoil_nothing():
    blank = [col.DATA_SOURCE, col.WEEK, col.WEEK + 1, col.DELAY_2, col.TRANSMISSION + 1]
    (values,) = parse(HEADER + record("G", dict.fromkeys(blank, np.nan))).values
    assert np.flatnonzero(np.isnan(values)).tolist() == blank
    np.testing.assert_array_equal(np.delete(values, blank), np.delete(sample().values[0], blank))


def test_an_unknown_system_or_a_high_number_stops_nothing():
    gps, beidou = record("G"), record("C20")
    ephemerides = parse(HEADER + "I" + gps[1:] + "C63" + beidou[3:] + "X" + gps[1:] + gps)
    assert ephemerides.prn.tolist() == [63, int(gps[1:3])]
    assert ephemerides.dropped == {"NavIC navigation records": 1, "damaged navigation records": 1}


@pytest.mark.parametrize("version", ["3.04", "3.05"])
def test_a_glonass_record_ends_where_the_next_begins_whatever_the_version(version):
    fifth = f"    {'':19} .999999999999E+09 1.500000000000E+01\n"
    body = record("R") + fifth + record("R") + record("G")
    ephemerides = parse(HEADER.replace("3.04", version) + body)
    assert ephemerides.system.tolist() == [1, 1, 0]
    assert ephemerides.warnings == ()


def test_a_later_rinex_4_with_unknown_kinds_of_record_is_read():
    gps = record("G")
    body = f"> NEW G01 XYZ\n    1 2 3\n> EPH {gps[:3]} CNV9\n{gps}> EPH {gps[:3]} LNAV\n{gps}"
    ephemerides = parse(HEADER.replace("3.04", "4.07") + body)
    assert_same(ephemerides, first(sample(), "G"))
    assert ephemerides.dropped == {"navigation records of other message types": 1}


@pytest.mark.parametrize("week", [2304, 2303, 2304 - 2048, 2304 - 1024])
@pytest.mark.parametrize(
    ("toc", "toe_s", "after_s"), [("02 23 59 44", 0, 0), ("03 00 00 00", 604_784, -16)]
)
def test_the_date_places_the_toe_whatever_the_week_field_says(week, toc, toe_s, after_s):
    text = record("G", {col.TOE: toe_s, col.WEEK: week})
    ephemerides = parse(f"{HEADER}G01 2024 03 {toc}{text[23:]}")
    assert ephemerides.toe_gps_s[0] == calendar_seconds(2024, 3, 3) + after_s


@pytest.mark.parametrize(("stated", "warned"), [(18, False), (4, False), (0, False), (19, True)])
def test_the_headers_leap_seconds_are_checked_against_the_table(stated, warned):
    ephemerides = parse(TEXT.replace("\n", f"\n{stated:6}{'':54}LEAP SECONDS\n", 1))
    assert ["gives 19 leap seconds" in text for text in ephemerides.warnings] == [True] * warned


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT[:200], "ends within its header"),
        (TEXT.replace("3.04", "5.00", 1), "version '5.00' is not supported"),
        ("", "not a RINEX navigation file"),
    ],
)
def test_a_bad_header_is_refused_with_its_cause(text, cause):
    with pytest.raises(DataError, match=f"test.nav: .*{cause}"):
        parse(text)


@pytest.mark.parametrize(
    "damage",
    [
        lambda lines: lines[:3] + lines[4:],
        lambda lines: [*lines[:2], lines[2][:50] + "\n", *lines[3:]],
        lambda lines: [*lines[:2], lines[2].replace(".", "#"), *lines[3:]],
        lambda lines: [lines[0].replace("2024 03", "2024 13"), *lines[1:]],
    ],
)
def test_a_damaged_record_costs_only_itself_with_a_warning(damage):
    lines = BODY.splitlines(keepends=True)
    ephemerides = parse(HEADER + "".join(lines[:8] + damage(lines[8:])))
    assert_same(ephemerides, sample().subset(np.arange(len(sample())) != 1))
    line = HEADER.count("\n") + 9
    assert ephemerides.warnings == (
        f"test.nav, line {line}: skipped 1 cut or damaged navigation record",
    )


@pytest.mark.parametrize("name", ["G", "R"])
def test_a_cut_at_any_byte_never_gives_a_half_written_number(name):
    text = record(name)
    (whole,) = parse(HEADER + text).values
    for length in range(1, len(text)):
        ephemerides = parse(HEADER + text + text[:length])
        assert len(ephemerides) + len(ephemerides.warnings) == 2
        assert ((ephemerides.values == whole) | np.isnan(ephemerides.values)).all()


def as_rinex_4():
    ion = "> ION G01 LNAV\n    " + "".join(record("G")[4:].splitlines(keepends=True)[:3])
    gps = record("G")
    modern = f"> EPH G01 CNAV\n{gps}{gps.splitlines()[1]}\n"
    messages = {"G": "LNAV", "R": "FDMA", "E": "INAV", "C": "D2"}
    legacy = "".join(f"> EPH {record(n)[:3]} {kind}\n{record(n)}" for n, kind in messages.items())
    return HEADER.replace("3.04", "4.02") + ion + modern + legacy


def as_rinex_2():
    lines = "".join(line[1:] + "\n" for line in record("G").splitlines())
    return HEADER.replace("3.04", "2.11") + lines[:3] + lines[5:22] + ".0" + lines[22:]


SEEDS = [text.encode() for text in (TEXT, as_rinex_2(), as_rinex_4())]
_PIECES = st.binary(max_size=3) | st.sampled_from([b"\n", b">", b" ", b"-", b"9", b"E+99", b"+307"])


@pytest.mark.filterwarnings("error")
@settings(max_examples=200)
@given(st.data())
def test_changed_bytes_give_sound_states_or_our_own_error(data):
    text = data.draw(st.sampled_from(SEEDS))
    for _ in range(data.draw(st.integers(1, 8))):
        place, piece = data.draw(st.integers(0, len(text))), data.draw(_PIECES)
        length = data.draw(st.sampled_from([len(piece)] * 6 + [0, 1, 81, 1 << 20]))
        text = text[:place] + piece + text[place + length :]
    with suppress(DataError):
        ephemerides, observations = parse_navigation(text, "test.nav"), sample("rover.obs")
        states = satellite_states(observations, ephemerides)
        navigation_warnings(observations, ephemerides, states)
        assert np.isfinite(klobuchar_coefficients(ephemerides, observations.tag_gps_s[0])[0]).all()
        usable = states.link[states.status == USABLE]
        radius_m = np.linalg.norm(states.position_ecef_m[usable], axis=1)
        assert ((radius_m > 1.5e7) & (radius_m < 6e7)).all()
        assert np.isfinite(states.clock_m[usable]).all()
        assert np.isfinite(states.group_delay_m).all()


def test_the_seeds_of_the_changed_bytes_are_sound():
    found = [parse_navigation(text, "test.nav") for text in SEEDS]
    assert [(len(it), it.warnings) for it in found] == [(len(sample()), ()), (1, ()), (5, ())]
    assert len(found[2].klobuchar) == 2
    assert len(found[2].band_delays) == 1
