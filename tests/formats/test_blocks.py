"""A log is taken a block at a time, in memory that does not grow with its rows."""

import gzip
import sys
import tracemalloc

import hatanaka
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gnss_stf.errors import DataError
from gnss_stf.formats import observation_store
from gnss_stf.formats.inputs import open_inputs
from gnss_stf.satellites.observations import Observations
from tests.formats.observation_text import (
    START_GPS_S,
    assert_sound,
    codes,
    epoch_3,
    header_3,
    line,
    read,
)
from tests.support import SAMPLE


def days_of_the_sample(days):
    header, body = (SAMPLE / "rover.obs").read_text().split("END OF HEADER\n")
    bodies = (body.replace("> 2024 03 05", f"> 2024 03 {day + 1:02}") for day in range(days))
    return (header + "END OF HEADER\n" + "".join(bodies)).encode()


@settings(
    derandomize=True,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    files=st.lists(st.tuples(st.integers(0, 12), st.integers(1, 8)), min_size=1, max_size=4),
    rows=st.integers(1, 30),
)
def test_blocks_hold_each_epoch_of_overlapping_files_once(tmp_path, files, rows):
    paths, expected = [], {}
    for number, (first, count) in enumerate(files):
        text = header_3()
        for second in range(first, first + count):
            records = {f"G{prn:02}": [2e7 + 100 * second + prn] for prn in (1, 2 + number)}
            expected |= {(second, name, "1C"): values[0] for name, values in records.items()}
            text += epoch_3(second, records)
        paths.append(tmp_path / f"{number}.obs")
        paths[-1].write_text(text)
    log = open_inputs(paths)
    blocks = list(log.blocks(rows=rows))
    assert_sound(joined := Observations.join(blocks))
    assert codes(joined) == expected
    repeated = sum(count for _, count in files) - len(joined.tag_gps_s)
    assert joined.dropped.get("repeated epochs", 0) == repeated
    assert log.fraction_read == 1
    assert codes(Observations.join(list(log.blocks()))) == expected


@pytest.mark.parametrize("pack", [bytes, lambda it: gzip.compress(hatanaka.rnx2crx(it), 1)])
def test_memory_does_not_grow_with_the_rows(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(observation_store, "MEMORY_BYTES", 1 << 20)

    def peak_bytes_and_rows(days):
        (path := tmp_path / "log").write_bytes(pack(days_of_the_sample(days)))
        tracemalloc.start()
        try:
            rows = sum(len(block.prn) for block in open_inputs([path]).blocks())
            return tracemalloc.get_traced_memory()[1], rows
        finally:
            tracemalloc.stop()

    read(tmp_path, days_of_the_sample(1))  # Loading the kernels must not count.
    (small_bytes, few), (large_bytes, many) = map(peak_bytes_and_rows, (10, 25))
    assert many == 2.5 * few
    assert (large_bytes - small_bytes) / (many - few) < 10  # A row itself takes 37.


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_is_not_blamed_on_the_file(monkeypatch):
    monkeypatch.setattr(observation_store, "MEMORY_BYTES", 1000)
    monkeypatch.setattr("tempfile.TemporaryFile", lambda **_: open("/dev/full", "r+b"))  # noqa: PTH123, SIM115
    with pytest.raises(DataError, match=r"^a long log needs .*No space.*set TMPDIR"):
        open_inputs([SAMPLE])


def test_a_span_and_the_progress():
    shares = []
    log = open_inputs([SAMPLE / "rover.obs", SAMPLE / "rover.nav"], progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == 1
    (block,) = log.blocks(START_GPS_S + 10, START_GPS_S + 12)
    np.testing.assert_allclose(block.tag_gps_s - START_GPS_S, [10, 11, 12], atol=0.01)
    with pytest.raises(DataError, match="no epoch in the time span asked for; the log covers"):
        next(log.blocks(end_gps_s=START_GPS_S - 5))


def test_the_antenna_is_the_marker_with_its_offset(tmp_path):
    import pymap3d

    marker_m = pymap3d.geodetic2ecef(35.0, 139.0, 50.0)
    header = header_3(
        None,
        line("".join(f"{it:14.4f}" for it in marker_m), "APPROX POSITION XYZ"),
        line(f"{2:14.4f}{0.25:14.4f}{-0.5:14.4f}", "ANTENNA: DELTA H/E/N"),
    )
    (path := tmp_path / "base").write_text(header + epoch_3(0, {"G01": [2e7]}))
    log = open_inputs([path])
    assert log.antenna_offset_enu_m.tolist() == [0.25, -0.5, 2]
    expected_m = pymap3d.enu2ecef(0.25, -0.5, 2, 35.0, 139.0, 50.0)
    np.testing.assert_allclose(log.antenna_ecef_m, expected_m, atol=1e-3, rtol=0)
    path.write_text(
        header_3(None, line(f"{0:14.4f}" * 3, "APPROX POSITION XYZ")) + epoch_3(0, {"G01": [2e7]})
    )
    assert open_inputs([path]).antenna_ecef_m is None
