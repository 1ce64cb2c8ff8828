"""A long log's page stays small, and keeps its extremes."""

import base64
import json
import re
import zlib

import numpy as np

from gnss_stf.evaluation import api
from gnss_stf.evaluation.page.packing import extreme_rows, pack
from tests.tracks import make_track


def unpack(packed):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(packed["data"])), np.uint8)
    steps = planes.reshape(packed["size"], -1).T.copy().view(f"<f{packed['size']}").ravel()
    counts = packed["first"] + np.nancumsum(steps, dtype=float)
    return np.where(np.isnan(steps), np.nan, counts * packed["step"])


def test_packing_loses_only_the_rounding():
    values = np.array([np.nan, 1.5e7, -2e7, np.inf, 0.0014, 0.0016])
    np.testing.assert_allclose(
        unpack(pack(values, 0.001)), [np.nan, 1.5e7, -2e7, np.nan, 0.001, 0.002]
    )


def test_thinning_keeps_every_lone_peak_of_every_column():
    columns = np.random.default_rng(1).normal(size=(3, 100_003))
    peaks = np.arange(7, 100_003, 997)
    columns[peaks % 3, peaks] = np.where(peaks % 2, 9, -9)
    columns[0, 500:900] = np.nan
    rows = extreme_rows(columns, 100_003, 2000)
    assert 1500 < len(rows) <= 2000
    assert {0, *peaks, 100_002} <= set(rows)


def test_a_day_is_small_and_keeps_its_worst_epoch_and_range(tmp_path):
    epochs, random = 86_400, np.random.default_rng(2)
    errors_m = random.normal(0, 3, (epochs, 3))  # white noise packs worst
    errors_m[54_321] = [300, 400, 0]
    track = make_track(epochs, errors_m)
    track.position_covariance_m2[:] *= random.uniform(1, 9, (epochs, 1, 1))
    ranges = track.residuals
    for column in (ranges.residual_m, ranges.excess_path_m, ranges.cn0_dbhz):
        column += random.normal(0, 10, len(column))
    ranges.residual_m[123_457] = -777
    api.write_report(tmp_path / "a.html", track, make_track(epochs))
    assert (tmp_path / "a.html").stat().st_size < 15e6
    page = (tmp_path / "a.html").read_text("utf-8")
    data = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
    errors_m = unpack(data["tracks"][0]["columns"]["horizontal"])
    assert (len(errors_m), errors_m.argmax(), round(errors_m.max())) == (epochs, 54_321, 500)
    assert data["ranges"]["is_thinned"]
    assert round(unpack(data["ranges"]["columns"]["residual"]).min()) == -777
