"""Observations as apps and newer tools really write them, and logs that do not belong together."""

import re

import hatanaka
import numpy as np
import pymap3d
import pytest

from gnss_stf.errors import DataError
from gnss_stf.formats.inputs import read_inputs
from tests.formats.observation_text import (
    assert_same,
    codes,
    epoch_3,
    header_3,
    line,
    old_text,
    read,
    rows,
    sample_text,
)
from tests.support import shared

TEXTS = pytest.mark.parametrize("text", [sample_text(8), old_text(8)], ids=["RINEX 3", "RINEX 2"])
NUMBER = re.compile(r"[ \d-]{10}\.\d{3}(?!\d{3})")


def respelt(text, spell):
    header, end, body = text.partition("END OF HEADER\n")
    lines = (NUMBER.sub(lambda it: spell(it[0]), it).rstrip() for it in body.split("\n"))
    return header + end + "\n".join(lines)


@TEXTS
def test_decimal_commas(tmp_path, text):
    result = read(tmp_path, text.replace(".", ","))
    assert_same(result, read(tmp_path, text))
    assert not result.warnings


@TEXTS
@pytest.mark.parametrize(
    "spell",
    [
        lambda it: it.rstrip("0").ljust(14),
        lambda it: it.rstrip("0").rjust(14),
        lambda it: it.rstrip("0").rstrip(".").rjust(14),
        lambda it: repr(float(it)).ljust(14),
        lambda it: (it + "0")[-14:] if it[0] == " " else it,
    ],
    ids=["point in place", "flush right", "with no point", "flush left", "four decimals"],
)
def test_numbers_that_are_not_f14_3(tmp_path, text, spell):
    assert respelt(text, spell) != text
    result = read(tmp_path, respelt(text, spell))
    assert_same(result, read(tmp_path, text))
    assert not result.warnings


def test_only_the_end_of_the_file_leaves_a_number_half_written(tmp_path):
    text = header_3() + epoch_3(0, {"G01": [21460290.55], "G02": [21460290.55]})
    text = text.replace(".550", ".55")
    assert list(codes(read(tmp_path, text)).values()) == [21460290.55] * 2
    result = read(tmp_path, text[:-1])
    assert list(codes(result)) == [(0, "G01", "1C")]
    assert "1 satellite record lost" in result.warnings[0]


def test_a_lost_digit_is_no_habit(tmp_path):
    text = sample_text(3)
    at = text.rindex("\nG") + 8
    clean, result = rows(read(tmp_path, text)), read(tmp_path, text[:at] + text[at + 1 :])
    assert rows(result).items() < clean.items()
    assert "1 satellite record lost" in result.warnings[0]


@pytest.mark.parametrize("name", ["R100", "J193", "R00", "R-3", "???", "E  "])
def test_a_name_that_cannot_be_used_costs_its_own_record(tmp_path, name):
    records = {"G01": [2.1e7], name: [None, 2e7], "R94": [2.2e7], "R95": [2.3e7], "G02": [2.4e7]}
    text = header_3({"G": "C1C", "R": "C1C C2C"}) + epoch_3(0, records).replace("R95", "R94")
    result = read(tmp_path, text)
    assert [key[1] for key in codes(result)] == ["G01", "G02", "R94"]
    (warning,) = result.warnings
    assert f"line 7: the satellite {name.strip()!r}" in warning
    assert result.dropped["records of a satellite whose name cannot be used"] == 1


@pytest.mark.parametrize(
    ("digits", "expected_dbhz"),
    [
        (["77", "4 ", " 1", "  "], [45, 27, 9, np.nan]),
        (["41", "52", "61", "11"], [np.nan] * 4),  # deviations of code and of phase
        (["11", "11", "11", "11"], [np.nan] * 4),
    ],
)
def test_the_strength_digit_stands_in_for_a_missing_column(tmp_path, digits, expected_dbhz):
    text = header_3({"G": "C1C L1C"}) + epoch_3(0, {}, len(digits))
    for prn, (of_code, of_phase) in enumerate(digits, 1):
        text += f"G{prn:02}{2e7:14.3f} {of_code}{1e8:14.3f} {of_phase}\n"
    np.testing.assert_array_equal(read(tmp_path, text).cn0_dbhz, expected_dbhz)


def test_a_real_receiver_s_digits_agree_with_its_strengths(tmp_path):
    text = hatanaka.decompress(shared("rinex/obs/VLNS0010.22D").read_bytes()).decode()
    header, end, body = text.partition("END OF HEADER")
    without = read(tmp_path, re.sub(r" S(\d[A-Z])", r" X\1", header) + end + body)
    clean = read(tmp_path, text)
    assert np.isfinite(without.cn0_dbhz).all()
    assert 1 < np.abs(without.cn0_dbhz - clean.cn0_dbhz).max() <= 3


def compact_3_1(text):
    """Write what RNXCMP 4.2 does: the picoseconds after the clock, as changes to the last ones."""
    lines = iter(hatanaka.rnx2crx(text).replace("3.0 ", "3.1 ", 1).splitlines())
    written = []
    while not written or "END OF HEADER" not in written[-1]:
        written.append(next(lines))
    for number, epoch in enumerate(text.split("\n>")[1:]):
        flag, count = epoch[30], int(epoch[31:34])
        written.append(next(lines))
        if flag == "0":
            written.append(f"{next(lines)} {'  ' if number else '12'}{number:03}")
        written += [next(lines) for _ in range(count)]
    return "\n".join(written) + "\n"


def test_compact_rinex_3_1(tmp_path):
    header, *epochs = sample_text(40).split("\n>")
    epochs[1::3] = [
        f"{it[:34]:40}{0.000123:15.12f}{it[it.index(chr(10)) :]}" for it in epochs[1::3]
    ]
    epochs.insert(9, f"{'':30}4  1\n{line('a remark', 'COMMENT')}".rstrip())
    text = "\n>".join([header.replace("3.04", "4.02", 1), *epochs])
    result = read(tmp_path, compact_3_1(text))
    assert_same(result, read(tmp_path, sample_text(40)))
    assert not result.warnings
    with pytest.raises(DataError, match=r"Compact RINEX 3\.2 is newer .* CRX2RNX"):
        read(tmp_path, compact_3_1(text).replace("3.1 ", "3.2 ", 1))


def part(second, receiver="ONE", lon_deg=139.0, first_prn=1, date="2024 03 05"):
    position = "".join(f"{it:14.4f}" for it in pymap3d.geodetic2ecef(35.0, lon_deg, 0.0))
    header = header_3(
        None,
        line(f"{'7':20}{receiver}", "REC # / TYPE / VERS"),
        line(position, "APPROX POSITION XYZ"),
    )
    records = {f"G{first_prn + k:02}": [2e7] for k in range(8)}
    return header + epoch_3(second, records).replace("2024 03 05", date)


@pytest.mark.parametrize(
    ("change", "said", "shows_when_joined"),
    [
        ({"lon_deg": 139.1, "first_prn": 3}, None, True),
        ({"receiver": "TWO"}, "the receiver changes from ONE 7 to TWO 7", True),
        ({"date": "2025 03 05"}, "365 days", True),
        ({"lon_deg": 135.5}, "places 319 km apart", True),
        ({"first_prn": 20}, "other satellites", False),
    ],
)
def test_logs_that_do_not_belong_together(tmp_path, change, said, shows_when_joined):
    texts = {"a": part(0), "b": part(9, **change), "joined": part(0) + part(9, **change)}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    for names in (["a", "b"], ["joined"])[: 1 + shows_when_joined]:
        observations = read_inputs([tmp_path / name for name in names]).observations
        assert len(observations.tag_gps_s) == 2
        assert [said in it for it in observations.warnings] == [True] * bool(said)
