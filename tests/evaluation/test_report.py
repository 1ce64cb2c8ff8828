"""The report, driven in a real browser with a mouse and keys."""

import threading
from contextlib import closing
from dataclasses import replace
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from gnss_stf.evaluation import api
from gnss_stf.evaluation.report import write_report
from gnss_stf.evaluation.results import assess
from gnss_stf.formats.references.trajectory import as_trajectory
from tests.batch.waiting import wait_for
from tests.evaluation.browser import Browser
from tests.tracks import HOSTILE, START_GPS_S, make_track, true_geodetic, write_truth

ESCAPING = f"{HOSTILE} </script><!-- <img src=x onerror=alert(2)> @name $$y$$"
# A change takes a frame to reach the sources, and another to be painted.
SETTLED = """started.then(async () => {
    for (let i = 0; i < 4; i++) await new Promise(requestAnimationFrame);
})"""


class Page:
    def __init__(self, browser, path, width=1200):
        self.browser = browser
        browser.visit(path, width, SETTLED)

    def __call__(self, expression):
        return self.browser.evaluate(f"{SETTLED}.then(() => ({expression}))")

    def text(self, name):
        return self(f'byId("{name}").textContent')

    def source(self, name):
        return self(f'model("{name}").data')

    def place(self, name, across=0.5, down=0.5):
        box = self(f'byId("{name}").getBoundingClientRect().toJSON()')
        return box["left"] + across * box["width"], box["top"] + down * box["height"]

    def moment(self, elapsed_s, epochs=60):
        """Where an epoch lies in the first time plot when all are shown."""
        (left, y), (right, _) = self.place("horizontal", 0), self.place("horizontal", 1)
        return left + 48 + (right - left - 60) * (elapsed_s + 0.5) / epochs, y

    def span_s(self):
        ends_ms = self('[model("time").start, model("time").end]')
        return np.array(ends_ms) / 1000 - 315_964_800 - START_GPS_S

    def assert_quiet(self):
        assert self("document.documentElement.scrollWidth <= innerWidth")
        assert (self.browser.requests, self.browser.complaints) == ([], [])


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with closing(Browser(tmp_path_factory.mktemp("profile"))) as browser:
        yield browser


@pytest.fixture
def truth(tmp_path):
    return api.read_reference(write_truth(tmp_path / "truth.csv", np.arange(60)))


def mercator(lat_deg, lon_deg, _=None):
    return 6_378_137 * np.array([np.radians(lon_deg), np.log(np.tan(np.radians(45 + lat_deg / 2)))])


def test_the_browser_notices_a_faulty_page(browser, tmp_path):
    (tmp_path / "a.html").write_text('<img src="missing.png"><script>nonsense()</script>')
    visit = browser.visit(tmp_path / "a.html", 1200, "console.warn('and this')")
    assert visit.requests == [(tmp_path / "missing.png").as_uri()]
    assert len(visit.complaints) == 3


def test_pointing_and_zooming(browser, truth, tmp_path):
    errors_m = np.tile([0.6, 0.8, 0], (60, 1))
    errors_m[40] = [30, 40, 0]
    track = make_track(60, errors_m)
    api.write_report(tmp_path / "a.html", track, truth)
    page = Page(browser, tmp_path / "a.html")
    assert page.text("moment").startswith("01:09:40 ")  # it opens on the largest error
    dots = page.source("map.dots")
    assert dots["fill"][-1] != dots["fill"][0]
    assert dots["marker"].count("x") == 1  # the epoch that coasts

    # A moment in a time plot shows in the others, on the map and in the sky.
    browser.mouse("mouseMoved", *page.moment(20))
    assert page.text("moment") == "01:09:20 2023-06-22 GPST"
    assert [page.text(f"{it}-values") for it in ("horizontal", "east")] == ["1.00", "0.60"]
    assert page.place("cursor")[0] == pytest.approx(page.moment(20)[0], abs=1)
    cursor = page.source("map.cursor")
    expected = [mercator(*track.geodetic[20]), mercator(*true_geodetic([20])[0])]
    np.testing.assert_allclose(np.transpose([cursor["x"], cursor["y"]]), expected, 0, 0.01)
    assert page.text("reflected") == "4 satellites, 1 reflected: G07\xa0+30\xa0m"

    # Held by a click, it stays while the mouse goes to G07, at azimuth 100° and elevation 20°.
    browser.click(*page.moment(20))
    browser.mouse("mouseMoved", *page.moment(50))
    browser.mouse("mouseMoved", *page.place("sky", 0.5 + 68.9 / 208, 0.5 + 12.2 / 208))
    shadowed = """(function text(node) {
        return [...node.querySelectorAll("*")].filter(it => it.shadowRoot)
            .map(it => it.shadowRoot.textContent + text(it.shadowRoot)).join("");
    })(document)"""
    assert "G07 at azimuth 100°, elevation 20°Band 1: 28 dB-Hz, residual 31.0 m" in page(shadowed)
    browser.press("ArrowRight")
    assert page.text("moment").startswith("01:09:21 ")
    browser.press("Escape")

    # A place on the map shows its moment.
    view = page("mapView()")
    x, y = (mercator(*track.geodetic[33]) - [view["left"], view["top"]]) / view["perPx"]
    browser.mouse("mouseMoved", *page.place("map", x / view["width"], -y / view["height"]))
    assert page.text("moment").startswith("01:09:33 ")

    # The wheel zooms the map, which stays square, and dragging pans it.
    browser.mouse("mouseWheel", *page.place("map"), deltaX=0, deltaY=-200)
    near = page("mapView()")
    assert near["perPx"] < 0.8 * view["perPx"]
    assert (near["top"] - near["bottom"]) / near["height"] == pytest.approx(near["perPx"], 0.01)
    x, y = page.place("map")
    browser.drag((x, y), (x + 100, y))
    assert page("mapView().x") == pytest.approx(near["x"] - 100 * near["perPx"], abs=near["perPx"])

    # Dragging across a time plot zooms them all, and the map follows.
    browser.drag(page.moment(10), page.moment(20))
    np.testing.assert_allclose(page.span_s(), [10, 20], atol=0.2)
    assert page('data.panels.every(it => model(it.key).x_range === model("time"))')
    assert page('model("horizontal").y_range.end') < 10
    assert page("mapView().perPx") < 0.5 * view["perPx"]

    browser.click(*page.place("worst"))
    assert page.text("moment").startswith("01:09:40 ")
    np.testing.assert_allclose(
        page("[mapView().x, mapView().y]"), mercator(*track.geodetic[40]), 0, 0.01
    )
    browser.click(*page.place("all"))
    np.testing.assert_allclose(page.span_s(), [-0.5, 59.5])

    # The plots further down are drawn when they are scrolled to, under the map.
    page('byId("residual").scrollIntoView({block: "end"})')
    assert max(page.source("residual.dots")["y"]) == pytest.approx(np.arcsinh(31 / 2))
    assert page.place("map", down=0)[1] >= 0
    assert page('byId("streets").options[1].disabled')  # a file can send no Referer
    page.assert_quiet()


def test_a_served_page_fetches_tiles_when_asked_with_a_referer_and_a_credit(
    browser, tmp_path, monkeypatch
):
    referers = {}

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            referers[self.path] = self.headers["Referer"]

    monkeypatch.chdir(tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        origin = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr("gnss_stf.evaluation.report._TILE_SERVER", origin)
        api.write_report("a.html", as_trajectory(make_track()))
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        page = Page(browser, f"{origin}/a.html")
        page.assert_quiet()
        assert page('[byId("streets").options[1].disabled, byId("credit").hidden]') == [False, True]
        x, y = mercator(35.68, 139.76)
        page(f'(byId("streets").selectedIndex = 1, setMapView({x}, {y}, 2.4))')
        # The slippy-map tile of that place at level 16, which this server lacks.
        assert wait_for(lambda: referers.get("/16/58210/25806.png")) == f"{origin}/"
        wait_for(lambda: page('!byId("no-tiles").hidden'))
        assert page('byId("credit").checkVisibility()')
        page('(byId("streets").selectedIndex = 0, redrawAll())')
        assert page('[document.images.length, byId("credit").hidden]') == [0, True]
        server.shutdown()


def test_names_stay_text_on_a_narrow_screen(browser, truth, tmp_path):
    track = make_track(60, [3, 4, -2], name=ESCAPING.replace("/", ""))
    info = replace(track.info, marker=ESCAPING, warnings=(ESCAPING,), configuration=ESCAPING)
    tracks = {ESCAPING: replace(track, info=info), f"2 {ESCAPING}": make_track(30, [6, 8, 0])}
    api.write_report(tmp_path / "a.html", tracks, replace(truth, name=ESCAPING))
    page = Page(browser, tmp_path / "a.html", 360)
    assert ESCAPING in page("document.title")
    assert page('[...byId("featured").options].map(it => it.textContent)') == list(tracks)
    assert page("[document.scripts.length, document.images.length]") == [3, 0]
    assert "alert" not in page.text("data")
    headlines = page('[...document.querySelectorAll(".headlines li")].map(it => it.textContent)')
    assert headlines[:2] == ["5.00 mHorizontal RMSE", "2.00 mVertical RMSE"]
    assert "On 30 common epochs" in page("document.querySelector('.text').textContent")
    page("setCursor(data.tracks[0].time[9])")
    assert page('[...byId("horizontal-values").children].map(it => +it.textContent)') == [5, 10]
    page('(byId("featured").selectedIndex = 1, document.querySelector(".legend input").click())')
    assert page.text("horizontal-values") == "10.00"
    page.assert_quiet()


def test_own_fixes_beside_a_track_with_no_reference_across_the_antimeridian(browser, tmp_path):
    fiji = (-16.8, 179.999, 40.0)
    track = make_track(60, [3, 4, 0], origin=fiji)
    track = replace(track, info=replace(track.info, input_epochs=300))  # as after --interval
    track.position_covariance_m2[41] *= 4
    fixes = np.column_stack([track.gps_time_s, true_geodetic(np.arange(60), fiji)])
    write_report(tmp_path / "a.html", [assess(track, own_fixes=fixes)])
    page = Page(browser, tmp_path / "a.html")
    assert page.text("moment").startswith("01:09:41 ")  # the least certain
    assert "{:.7f}, {:.7f}".format(*track.geodetic[41]) in page.text("readout")
    assert page.text("horizontal-values") == "5.00"
    assert "98.3 %Availability" in page('document.querySelector(".headlines").textContent')
    assert "Receiver's own" in page('document.querySelector(".legend").textContent')
    assert page("mapView().right - mapView().left") < 3000
    page.assert_quiet()


def test_a_bare_track_of_one_epoch(browser, tmp_path):
    (tmp_path / "a.csv").write_text("gps_week,gps_tow,lat_deg,lon_deg\n2267,349740,-89.99,10\n")
    api.write_report(tmp_path / "a.html", tmp_path / "a.csv")
    page = Page(browser, tmp_path / "a.html")
    assert len(page.source("map.dots")["x"]) == 1
    assert "-89.9900000, 10.0000000" in page.text("readout")
    page.assert_quiet()
