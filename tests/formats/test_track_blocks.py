"""A track that is written and counted in blocks equals the whole one."""

import errno
import os
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_stf.errors import DataError
from gnss_stf.evaluation.summary import Tally, summarise
from gnss_stf.formats.tracks.nmea import Nmea
from gnss_stf.formats.tracks.tables import ResidualsCsv
from gnss_stf.formats.tracks.write import TRACK_FORMATS, open_writers
from tests.tracks import make_track, rows_of

TRACK = make_track(12)
CUTS = st.lists(st.integers(0, len(TRACK)), max_size=5).map(sorted)


def blocks(cuts, track=TRACK):
    return [rows_of(track, *ends) for ends in pairwise([0, *cuts, len(track)])]


def spelled(kind, parts):
    spelling = kind()
    text = "".join([*(it for part in parts for it in spelling.append(part)), *spelling.end()])
    spelling.close()
    return text


@settings(max_examples=15)
@given(CUTS)
def test_where_the_blocks_end_changes_no_text_and_no_count(cuts):
    for kind in [*TRACK_FORMATS.values(), ResidualsCsv]:
        assert spelled(kind, blocks(cuts)) == spelled(kind, [TRACK])
    tally = Tally()
    for block in blocks(cuts):
        tally.add(block)
    assert tally.summary(TRACK.info) == summarise(TRACK)


def test_the_counts_are_those_of_the_track():
    expected = {"epochs": 12, "coasting_epochs": 1, "ranges": 44, "mean_satellites": 44 / 12}
    summary = summarise(TRACK)
    assert {key: summary[key] for key in expected} == expected
    assert summary["satellites"] == {"GPS": 2, "Galileo": 1, "BeiDou": 1}
    assert summary["median_sd_m"] == pytest.approx(np.sqrt(4 + 9))


def test_the_talker_is_gps_until_another_system_is_used():
    ranges = TRACK.residuals
    track = replace(TRACK, residuals=replace(ranges, system=ranges.system * (ranges.epoch == 4)))
    lines = spelled(Nmea, blocks([3, 5], track)).splitlines()
    assert [line[1:3] for line in lines if line[3:6] == "GGA"] == ["GP"] * 4 + ["GN"] * 8


def test_no_file_appears_if_the_work_fails(tmp_path):
    paths = [tmp_path / f"a{extension}" for extension in TRACK_FORMATS]
    with pytest.raises(DataError, match="halfway"), open_writers(paths) as append:
        append(TRACK)
        raise DataError("halfway")
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_the_output_that_fails_is_named_and_takes_the_others_with_it(tmp_path):
    with (
        pytest.raises(DataError, match=f"^/dev/full: .*{os.strerror(errno.ENOSPC)}"),
        open_writers(["/dev/full", tmp_path / "a.pos"]) as append,
    ):
        append(TRACK)
    assert not list(tmp_path.iterdir())
