"""The figures as files."""

from dataclasses import replace

import matplotlib.image
import numpy as np
import pytest
from matplotlib.figure import Figure

from gnss_stf.evaluation import api
from gnss_stf.evaluation.figures.catalogue import plots, write_figures
from gnss_stf.evaluation.results import assess
from gnss_stf.evaluation.side_by_side import assess_tracks
from gnss_stf.formats.references.read import read_reference
from gnss_stf.formats.references.trajectory import as_trajectory
from tests.tracks import make_track, true_enu, write_truth


@pytest.fixture
def truth(tmp_path):
    return read_reference(write_truth(tmp_path / "truth.csv", np.arange(60)))


def drawn(result, name):
    figure = Figure()
    plots([result])[name].draw(figure)
    return figure.axes


def test_the_map_shows_which_satellite_was_reflected_and_when():
    axes = drawn(assess(make_track()), "excess-map")[0]
    image = axes.images[0].get_array().filled(np.nan)
    assert [label.get_text() for label in axes.get_yticklabels()] == ["G05", "G07", "E11", "C30"]
    np.testing.assert_allclose(image[:, 0], [0.8, 30, 0.6, 1.1])
    assert list(np.flatnonzero(np.isnan(image[0]))) == [2]


def test_the_sky_shows_the_direction():
    discs = drawn(assess(make_track()), "excess-sky")[0].collections[0]
    np.testing.assert_allclose(discs.get_offsets()[-1], [np.radians(100), 90 - 20])
    assert discs.get_array()[-1] == pytest.approx(30)


def test_the_ellipses_are_those_of_the_covariance(truth):
    ellipses = drawn(assess(make_track(), truth), "track")[0].collections[0]
    # The eigenvalues of [[4, 3], [3, 9]] are 6.5 ± √15.25.
    assert ellipses.get_widths()[0] == pytest.approx(2 * 2.4477 * np.sqrt(10.405), rel=1e-3)
    assert ellipses.get_heights()[0] == pytest.approx(2 * 2.4477 * np.sqrt(2.595), rel=1e-3)
    assert ellipses.get_angles()[0] % 180 == pytest.approx(64.9, abs=0.1)


@pytest.mark.parametrize(("kind", "magic"), [("svg", b"<svg"), ("pdf", b"%PDF")])
def test_vector_figures_are_the_same_every_time(kind, magic):
    plot = plots([assess(make_track())])["satellites"]
    content = plot.render(kind)
    assert magic in content[:400]
    assert content == plot.render(kind)


def test_figures_of_a_bare_track_of_one_epoch(truth, tmp_path):
    track = as_trajectory(make_track(1, [1, 1, 0]))
    bare = replace(
        track,
        geodetic=track.geodetic * [1, 1, np.nan],
        covariance_enu_m2=track.covariance_enu_m2 * np.nan,
        satellites=track.satellites * np.nan,
    )
    files = write_figures(tmp_path / "a.png", [assess(bare, truth)])
    assert [file.stem for file in files] == [
        "a-track",
        "a-errors",
        "a-cdf-horizontal",
        "a-overview",
    ]
    assert matplotlib.image.imread(files[0]).shape[:2] == (960, 980)


def test_the_detail_shows_where_the_position_is_least_certain():
    track = make_track()
    track.position_covariance_m2[41] *= 100
    axes = drawn(assess(track), "detail")[0]
    rim = next(line for line in axes.lines if line.get_label().startswith("Least certain"))
    assert rim.get_label() == "Least certain, ±79.0 m"  # 2.4477 · √(100 · 10.405)
    np.testing.assert_allclose(
        rim.get_xydata()[1:].mean(axis=0), true_enu([41])[0][0, :2], atol=0.1
    )
    assert all(axes.viewLim.contains(*point) for point in rim.get_xydata())


def test_several_tracks_keep_their_names_as_text(truth, tmp_path):
    bare = replace(as_trajectory(make_track()), covariance_enu_m2=np.full((60, 3, 3), np.nan))
    tracks = {"$\\nonsense$.pos": bare, "_b.csv": make_track(60, [3, 4, 0]), "東京.csv": bare}
    assert [it.stem for it in api.write_figures(tmp_path / "a.svg", tracks)] == [
        "a-track",
        "a-satellites",
    ]
    figure = Figure()
    plots(assess_tracks([*tracks.values()], truth, labels=[*tracks]))["cdf-horizontal"].draw(figure)
    labels = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert labels == ["Track 3", " _b.csv", r"\$\nonsense\$.pos"]
