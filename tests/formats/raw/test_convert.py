"""`gnss-stf convert` writes what RTKLIB solves, and what we read back unchanged."""

import subprocess

import numpy as np
import pymap3d
import pytest
from typer.testing import CliRunner

from gnss_stf.cli.app import make_app
from gnss_stf.errors import DataError, UsageError
from gnss_stf.formats.inputs import open_inputs
from tests.formats.raw.streams import START_GPS_S, measurement, msm, rawx, row_keys
from tests.support import SAMPLE, program, shared


@pytest.fixture
def convert(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = make_app(["convert"])
    return lambda *words: CliRunner().invoke(
        app, ["convert", *map(str, words)], catch_exceptions=False
    )


# The mean of rnx2rtkp on convbin's files, or the surveyed point, and how near ours must come.
@pytest.mark.parametrize(
    ("log", "epochs", "position", "most_m"),
    [
        ("ubx/m8-beidou-d2.ubx", 86, (39.9400927, 116.3749758), 2),
        ("ubx/f9p-hongkong-walk.ubx", 191, (22.3076184, 114.1817301), 3),
        ("rtcm/msm7-all-eph.rtcm3", 60, (34.4401200, 132.4147895), 0.1),
        ("android/v14-carrier", 190, (37.422578, -122.081678), 3),
    ],
)
def test_rtklib_solves_what_is_written(convert, tmp_path, log, epochs, position, most_m):
    assert convert(shared("raw") / log, "-o", "a.obs", "-o", "a.nav").exit_code == 0
    # A phone's ranges are noisier than RTKLIB expects.
    noise = "stats-errphase=0.1\n" * log.startswith("android")
    (tmp_path / "conf").write_text(f"pos1-ionoopt=brdc\npos1-tropopt=saas\npos1-navsys=61\n{noise}")
    command = [program("rnx2rtkp"), "-k", "conf", "-p", "0", "-o", "a.pos", "a.obs", "a.nav"]
    subprocess.run(command, capture_output=True, check=True)
    solved = np.loadtxt("a.pos", comments="%", usecols=(2, 3))
    east_m, north_m, _ = pymap3d.geodetic2enu(*solved.mean(axis=0), 0, *position, 0)
    assert len(solved) >= epochs and np.hypot(east_m, north_m) < most_m


@pytest.mark.parametrize("log", ["ubx/f9p-hongkong-walk.ubx", "rtcm/msm7-ntrip-chunked.bin"])
def test_what_is_written_reads_back(convert, log):
    path = shared("raw") / log
    convert(path, "-o", "ROVR00XXX_R_MO.rnx", "-o", "a.24p")
    own, back = open_inputs([path]), open_inputs(["ROVR00XXX_R_MO.rnx", "a.24p"])
    first, second = own.whole(), back.whole()
    assert (row_keys(first) == row_keys(second)).all()
    for name in ("code_m", "phase_cycles", "doppler_hz", "cn0_dbhz", "loss_of_lock", "attribute"):
        np.testing.assert_allclose(getattr(first, name), getattr(second, name), 0, 5.1e-4)
    assert first.glonass_channels.items() <= second.glonass_channels.items()
    assert (back.antenna_ecef_m is None) == log.startswith("ubx")
    assert back.antenna_ecef_m == pytest.approx(own.antenna_ecef_m, abs=1e-6)
    records = own.ephemerides.subset(~own.ephemerides.is_modern)
    order = np.lexsort((records.toc_gps_s, records.prn, records.system))
    np.testing.assert_allclose(records.values[order, :15], back.ephemerides.values[:, :15], 1e-12)
    for name in ("toe_gps_s", "system", "is_fnav"):
        assert (getattr(records, name)[order] == getattr(back.ephemerides, name)).all()
    assert set(records.klobuchar[:, 0]) == set(back.ephemerides.klobuchar[:, 0])
    assert len(records.nequick[:1]) == len(back.ephemerides.nequick)


def test_a_log_without_ephemerides_still_gives_its_observations(convert, tmp_path):
    (tmp_path / "a.ubx").write_bytes(b"".join(rawx(n, [measurement()]) for n in range(5)))
    done = convert("a.ubx", "-o", "a.obs", "-o", "a.nav", "--start", "2300:200003")
    assert "a.nav is not written" in done.stderr and "a.obs: 2 epochs" in done.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.obs", "a.ubx"]
    with pytest.raises(DataError, match="no whole ephemeris"):
        convert("a.ubx", "-o", "a.nav")


def test_an_undated_stream_asks_for_its_date(convert, tmp_path):
    (tmp_path / "a.rtcm3").write_bytes(msm(1077, 0) + msm(1077, 1))
    with pytest.raises(DataError, match="--date"):
        convert("a.rtcm3", "-o", "a.obs")
    convert("a.rtcm3", "-o", "a.obs", "--date", "2024-02-06")
    assert open_inputs(["a.obs"]).span_gps_s == (START_GPS_S, START_GPS_S + 1)


@pytest.mark.parametrize(
    ("outputs", "cause"),
    [(["a.rnx"], "must say"), (["a.obs", "b.24o"], "both"), ([SAMPLE / "rover.obs"], "an input")],
)
def test_wrong_outputs_are_refused(convert, outputs, cause):
    with pytest.raises(UsageError, match=cause):
        convert(SAMPLE / "rover.obs", *(word for path in outputs for word in ("-o", path)))
