"""Scoring against the publishers' own references, an independent scorer, and RTKLIB's files."""

import runpy
import subprocess
from functools import cache

import numpy as np
import pandas as pd
import pytest

import gnss_stf
from gnss_stf.evaluation.scoring import score
from gnss_stf.formats.references.read import ReferenceOptions, read_reference
from gnss_stf.formats.tracks.write import write_track
from tests.support import SAMPLE, drive, program, shared

PUBLISHED = {
    "beijing-elevated2-phone": ("rtk.nmea", ("fixed",)),
    "gsdc-mtv-pixel5": ("SPAN_Pixel5_10Hz.nmea", ()),
    "hk-tst-2019": ("groundTruth_TST.csv", ()),
    "hk-tst21-m8t": ("UrbanNav_TST_GT_raw.txt", ()),
    "tokyo-ginza-ublox": ("reference.csv", ()),
}
AS_TRACK = ReferenceOptions(role="track")


@cache
def solved(name):
    return gnss_stf.solve(*drive(name)[:2])


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_publishers_reference_scores_as_the_truth_does(name):
    truth, (file, quality) = drive(name)[2], PUBLISHED[name]
    published = read_reference(truth.with_name(file), ReferenceOptions(quality=quality))
    ours, theirs = (
        score(solved(name), reference) for reference in (read_reference(truth), published)
    )
    assert theirs.warnings == ()
    for key in ("scored_epochs", "horizontal_rmse_m", "vertical_rmse_m"):
        assert theirs.figures[key] == pytest.approx(ours.figures[key], abs=1e-3)


@pytest.mark.parametrize("name", [*PUBLISHED, "berlin-potsdamer-m8t"])
def test_an_independent_scorer_agrees(name, tmp_path):
    path, truth = tmp_path / "track.csv", drive(name)[2]
    write_track(solved(name), path)
    theirs = runpy.run_path(shared("bench/score.py"))["score"](
        pd.read_csv(path), pd.read_csv(truth)
    )
    ours = score(read_reference(path, AS_TRACK), read_reference(truth)).figures
    keys = {
        "rows": "scored_epochs", "h_rmse": "horizontal_rmse_m", "v_rmse": "vertical_rmse_m",
        "h_p95": "horizontal_p95_m", "cover95": "horizontal_coverage_95",
    }  # fmt: skip
    assert {key: ours[our_key] for key, our_key in keys.items()} == pytest.approx(
        {key: theirs[key] for key in keys}, abs=0.01
    )


def test_every_layout_of_rtklibs_gives_one_track(tmp_path):
    def solution(setting):
        (tmp_path / "conf").write_text(f"pos1-navsys=61\nstats-errphase=1.0\n{setting}\n")
        command = [program("rnx2rtkp"), "-k", "conf", "-o", "out", "-te", "2024/03/05", "03:00:20"]
        files = [SAMPLE / "rover.obs", SAMPLE / "rover.nav"]
        subprocess.run([*command, *files], cwd=tmp_path, check=True, capture_output=True)
        return read_reference(tmp_path / "out", AS_TRACK)

    plain = solution("")
    assert score(plain, read_reference(SAMPLE / "truth.csv")).figures["horizontal_median_m"] < 30
    for setting in (
        "out-timeform=tow", "out-timesys=utc", "out-timesys=jst", "out-degform=dms",
        "out-timesys=utc\nout-timeform=tow", "out-solformat=xyz", "out-solformat=nmea",
        "out-fieldsep=,", "out-outvel=on",
    ):  # fmt: skip
        other = solution(setting)
        np.testing.assert_allclose(other.gps_time_s, plain.gps_time_s, 0, 0.01, err_msg=setting)
        np.testing.assert_allclose(other.position_ecef_m, plain.position_ecef_m, 0, 0.002)
        if "nmea" not in setting:
            np.testing.assert_allclose(other.covariance_enu_m2, plain.covariance_enu_m2, 0, 0.1)
