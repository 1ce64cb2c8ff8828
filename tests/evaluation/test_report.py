"""The report in a real browser, and the figures as files."""

from contextlib import closing
from dataclasses import replace

import matplotlib.image
import numpy as np
import pytest
from matplotlib.figure import Figure

from gnss_stf.evaluation.figures.catalogue import plots, write_figures
from gnss_stf.evaluation.report import write_report
from gnss_stf.evaluation.results import assess
from gnss_stf.formats.references.read import read_reference
from gnss_stf.formats.references.trajectory import as_trajectory
from tests.evaluation.browser import Browser
from tests.tracks import HOSTILE, make_track, write_truth

SURVEY = """({
    text: document.body.textContent,
    title: document.title,
    headlines: [...document.querySelectorAll(".headlines li")].map(item => item.textContent),
    drawn: [...document.images].filter(i => i.naturalWidth).map(i => i.closest("figure").id),
    scripts: document.scripts.length,
    overflows: document.documentElement.scrollWidth > innerWidth,
})"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with closing(Browser(tmp_path_factory.mktemp("profile"))) as browser:
        yield browser


@pytest.fixture
def truth(tmp_path):
    return read_reference(write_truth(tmp_path / "truth.csv", np.arange(60)))


def drawn(result, name):
    figure = Figure()
    plots([result])[name].draw(figure)
    return figure.axes


def test_the_browser_notices_a_faulty_page(browser, tmp_path):
    (tmp_path / "a.html").write_text('<img src="missing.png"><script>nonsense()</script>')
    visit = browser.visit(tmp_path / "a.html", 1200, "1")
    assert visit.requests == [(tmp_path / "missing.png").as_uri()]
    assert len(visit.complaints) == 2


def test_the_page_is_whole_quiet_and_keeps_names_as_text(browser, truth, tmp_path):
    track = make_track(60, [3, 4, -2], name=HOSTILE)
    info = replace(track.info, marker=HOSTILE, warnings=(HOSTILE,), configuration=f"# {HOSTILE}")
    result = assess(replace(track, info=info), replace(truth, name=HOSTILE))
    write_report(tmp_path / "report.html", [result])
    for width in (1200, 360):
        visit = browser.visit(tmp_path / "report.html", width, SURVEY)
        page = visit.answer
        assert (visit.requests, visit.complaints) == ([], [])
        assert (page["scripts"], page["overflows"]) == (0, False)
        assert set(page["drawn"]) == set(plots([result]))
        assert page["headlines"][:2] == ["5.00 mHorizontal RMSE", "2.00 mVertical RMSE"]
        assert HOSTILE in page["title"]
        assert page["text"].count(HOSTILE) == 6
        assert "12 ranges below the elevation mask" in page["text"]


def test_the_page_without_a_reference(tmp_path):
    write_report(tmp_path / "report.html", [assess(make_track())])
    page = (tmp_path / "report.html").read_text("utf-8")
    assert 'id="uncertainty"' in page
    assert '<th scope="row">G07</th><td>100.0 %</td><td>30.0</td>' in page
    assert "Horizontal RMSE" not in page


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
