"""Logs that are cut or damaged keep what is complete, and never give a wrong number."""

import gzip

import hatanaka
import pytest

from gnss_stf.errors import DataError
from gnss_stf.formats.rinex.obs import read_observations
from tests.formats.observation_text import (
    codes,
    epoch_3,
    header_3,
    old_text,
    read,
    rows,
    sample_text,
)
from tests.support import SAMPLE, shared

THREE = {"G01": [2.1e7], "G02": [2.2e7], "G03": [2.3e7]}
TEXTS = pytest.mark.parametrize("text", [sample_text(4), old_text(4)], ids=["RINEX 3", "RINEX 2"])


def wrong(found, clean):
    """List the rows with a value that is not the clean file's. A missing value is not wrong."""
    return [
        key
        for key, values in found.items()
        if any(ours not in (None, true) for ours, true in zip(values, clean[key], strict=True))
    ]


def test_a_cut_in_a_number_costs_that_record_alone(tmp_path):
    result = read(tmp_path, (header_3() + epoch_3(0, THREE) + epoch_3(1, THREE))[:-3])
    assert list(codes(result).values()) == [2.1e7, 2.2e7, 2.3e7, 2.1e7, 2.2e7]
    (warning,) = result.warnings
    assert warning.endswith("line 11: damaged, miscounted or cut short; 1 satellite record lost")


@pytest.mark.parametrize(("count", "lost"), [(4, "1 satellite record"), (2, "0 satellite records")])
def test_a_miscounted_epoch_keeps_its_records_and_the_next_epoch(tmp_path, count, lost):
    result = read(tmp_path, header_3() + epoch_3(0, THREE, count) + epoch_3(1, THREE))
    assert result.epoch_start.tolist() == [0, 3, 6]
    (warning,) = result.warnings
    assert "line 4:" in warning
    assert warning.endswith(f"{lost} lost")


def test_a_real_file_that_lacks_its_last_line():
    result = read_observations(shared("rinex/obs/rovn0010.21o"))
    assert len(result.tag_gps_s) == 6
    assert "line 512" in result.warnings[0]


@TEXTS
def test_every_cut_of_the_last_records(tmp_path, text):
    clean = rows(read(tmp_path, text))
    kept = []
    for size in range(len(text) - 300, len(text)):
        found = rows(read(tmp_path, text[:size]))
        assert not wrong(found, clean)
        kept.append(len(found))
    assert min(kept) >= len(clean) - 7
    assert kept[-1] == len(clean)


@TEXTS
@pytest.mark.parametrize("filler", ["", "\0", "\xff"])
@pytest.mark.parametrize("length", [37, 512, 1500])
def test_a_hole_anywhere_shifts_no_value_and_gives_one_warning(tmp_path, text, filler, length):
    clean = rows(read(tmp_path, text))
    body = text.index("END OF HEADER") + 14
    for start in range(body + 5, len(text) - length - 100, 97):
        damaged = text[:start] + filler * length + text[start + length :]
        result = read(tmp_path, damaged.encode("latin-1"))
        found = rows(result)
        # Where bytes are gone without trace, two lines can join into one that is well-formed.
        is_disguised = not filler and length == 1500
        assert len(wrong(found, clean)) <= is_disguised
        assert len(found) >= len(clean) / 4
        assert len(result.warnings) == 1 or found == clean


@TEXTS
@pytest.mark.parametrize(
    "change",
    [lambda it: "", lambda it: 2 * it, lambda it: it[:-1], lambda it: "$GPTXT,01,01*4E\n" + it],
    ids=["lost", "doubled", "joined to the next", "after a stray message"],
)
def test_one_line_more_or_less_moves_no_value(tmp_path, text, change):
    clean = rows(read(tmp_path, text))
    lines = text.splitlines(keepends=True)
    for at in range(len(lines) - 95, len(lines) - 60):
        result = read(tmp_path, "".join([*lines[:at], change(lines[at]), *lines[at + 1 :]]))
        assert not wrong(rows(result), clean), at
        assert result.warnings or rows(result) == clean


def test_a_count_with_a_blank_inside_is_no_epoch_line(tmp_path):
    result = read(tmp_path, old_text(3).replace("1.0000000  0 14", "1.0000000  02 4"))
    assert {key[0] for key in rows(result)} <= {0, 2}
    assert len(result.warnings) == 1


def test_the_line_of_a_fault_is_counted_across_chunks_and_joined_headers(tmp_path):
    lines = (3 * (SAMPLE / "rover.obs").read_text()).split("\n")
    number = next(k for k in range(len(lines) - 500, len(lines)) if lines[k - 1].startswith("G"))
    lines[number - 1] = lines[number - 1].replace(".", "?")
    (warning,) = read(tmp_path, "\n".join(lines)).warnings
    assert f"line {number}:" in warning


def test_a_logger_that_restarts_in_mid_line(tmp_path):
    first = (header_3() + epoch_3(0, THREE))[:-6]
    result = read(tmp_path, first + header_3({"G": "S1C C1C"}) + epoch_3(9, {"G01": [45, 2e7]}))
    assert list(codes(result).values()) == [2.1e7, 2.2e7, 2e7]
    assert len(result.warnings) == 1


@pytest.mark.parametrize("compress", [gzip.compress, hatanaka.rnx2crx])
def test_a_compressed_file_that_is_cut_keeps_its_start(tmp_path, compress):
    text = sample_text(20)
    clean, packed = rows(read(tmp_path, text)), compress(text.encode())
    for size in range(len(packed) * 3 // 4, len(packed) * 3 // 4 + 40):
        result = read(tmp_path, packed[:size])
        assert not wrong(rows(result), clean)
        assert len(rows(result)) > len(clean) / 2
        (warning,) = result.warnings
        assert "cut short" in warning


def test_damaged_hatanaka_data_are_reported(tmp_path):
    text = sample_text(20)
    lines = hatanaka.rnx2crx(text.encode()).split(b"\n")
    del lines[300:310]
    result = read(tmp_path, b"\n".join(lines))
    assert any("Hatanaka data are cut short or damaged" in it for it in result.warnings)
    # The decoder notices the loss only at the next epoch line.
    assert {key[0] for key in wrong(rows(result), rows(read(tmp_path, text)))} <= {8}
    assert len(result.tag_gps_s) in (8, 9)


def test_a_wrong_checksum_refuses_the_file(tmp_path):
    packed = bytearray(gzip.compress(sample_text().encode()))
    packed[-6] ^= 1
    with pytest.raises(DataError, match=r"rover\.obs: the compressed data are damaged"):
        read(tmp_path, bytes(packed))
