"""Several tracks together, from the command and from Python, on tracks whose errors are known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from gnss_stf.cli.main import app
from gnss_stf.errors import DataError, UsageError
from gnss_stf.evaluation import api
from gnss_stf.evaluation.epochs import common_rows, take
from gnss_stf.evaluation.results import assess
from gnss_stf.formats.references.trajectory import as_trajectory
from gnss_stf.formats.tracks.write import write_track
from tests.tracks import START_GPS_S, make_track, true_geodetic, write_truth

TRUTH = ("--reference", "truth.csv")


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    """`long.csv` is 1 m off for 20 s and then 7 m; `short.pos` is 5 m off, and ends after 20 s."""
    monkeypatch.chdir(tmp_path)
    write_truth("truth.csv", np.arange(60))
    write_track(make_track(60, np.outer(np.repeat([1, 7], [20, 40]), [1, 0, 0])), "long.csv")
    write_track(make_track(20, [4, 3, 2]), "short.pos")


def evaluate(*arguments):
    result = CliRunner().invoke(app, ["evaluate", *arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout) if "--json" in arguments else result.stdout


def test_each_on_its_own_and_on_the_common_epochs():
    summary = evaluate("long.csv", "short.pos", *TRUTH, "--json")
    long, short = summary["tracks"]
    assert summary["common_epochs"] == 20
    assert [long["availability"], short["availability"]] == pytest.approx([59 / 60, 19 / 60])
    rmse_m = [it["horizontal_rmse_m"] for it in (long, long["common"], short, short["common"])]
    assert rmse_m == pytest.approx([np.sqrt(33), 1, 5, 5], abs=1e-3)
    alone = evaluate("long.csv", *TRUTH, "--json")
    assert alone.pop("outputs") == []
    assert alone.items() < long.items()
    assert api.evaluate(["long.csv", "short.pos"], "truth.csv") | {"outputs": []} == summary
    rows = [line.split() for line in evaluate("long.csv", "short.pos", *TRUTH).splitlines()]
    assert [row[3:] for row in rows if row[:2] == ["Horizontal", "RMSE"]] == [
        ["5.74", "5.00"],
        ["1.00", "5.00"],
    ]


def test_without_a_reference_they_differ_from_the_first():
    first, second = evaluate("long.csv", "short.pos", "--json")["tracks"]
    assert (first["difference"], second["difference"]["epochs"]) == (None, 20)
    found = [second["difference"][key] for key in ("horizontal_rms_m", "east_bias_m", "up_bias_m")]
    assert found == pytest.approx([np.hypot(3, 3), 3, 2], abs=1e-3)
    assert second["availability"] == pytest.approx(19 / 60)
    assert "4.24" in evaluate("long.csv", "short.pos")


def test_a_span_cuts_the_tracks():
    figures = evaluate("long.csv", *TRUTH, "--start", "2023-06-22T01:09:30", "--json")
    assert (figures["epochs"], figures["availability"]) == (30, 1)
    scored = api.score("long.csv", "truth.csv", start_gps_s=START_GPS_S + 30)
    assert scored.figures.items() < figures.items()
    errors = scored.to_dataframe()
    assert (errors["gps_week"][0], errors["gps_tow"][0]) == (2267, 349_770)
    np.testing.assert_allclose(errors[["error_e_m", "error_horizontal_m"]], 7, atol=1e-3)


def test_common_epochs_of_tracks_with_other_rates_and_tags():
    times_s = [np.arange(0, 10, 0.1), np.array([1.44, 2.44, 5.44, 6.44]), np.r_[0:6, 8:10] + 0.001]
    rows = common_rows(times_s, [np.ones(len(it), bool) for it in times_s])
    assert [it.tolist() for it in rows] == [[14, 24, 54], [0, 1, 2], [1, 2, 5]]


def test_every_epoch_of_a_track_full_of_holes_is_common():
    times_s = [np.arange(60.0), np.array([7.0, 8, 20, 31, 32, 33, 50])]
    full, holed = common_rows(times_s, [np.ones(len(it), bool) for it in times_s])
    assert (full.tolist(), holed.tolist()) == (times_s[1].tolist(), list(range(7)))


def test_tracks_that_never_meet():
    whole = as_trajectory(make_track())
    halves = {"early": take(whole, np.r_[:20]), "late": take(whole, np.r_[30:60])}
    scored, unscored = api.evaluate(halves, "truth.csv"), api.evaluate(halves)
    assert (scored["common_epochs"], scored["tracks"][0]["common"]) == (0, None)
    assert scored["warnings"][0].startswith("no epoch is common")
    assert unscored["warnings"][0].startswith("late: has no epoch within early")


def test_labels_tell_the_files_apart():
    track = as_trajectory(make_track())
    names = ["x/a/t.pos", "x/b/t.pos", "x/u.csv", "x/u.csv"]
    tracks = api.evaluate([replace(track, name=name) for name in names])["tracks"]
    assert [it["label"] for it in tracks] == ["a/t.pos", "b/t.pos", "u.csv (1)", "u.csv (2)"]


def test_the_receivers_own_fixes_are_scored_during_the_track():
    elapsed_s = np.r_[30:-10:-1, 5]  # out of order, with one twice
    fixes = np.column_stack([START_GPS_S + elapsed_s, true_geodetic(elapsed_s)])
    truth = api.read_reference("truth.csv")
    assert assess(make_track(), truth, own_fixes=fixes).receiver is None  # they are the reference
    assert assess(make_track(), own_fixes=fixes[:0]).receiver is None
    fixes[:, 1] += 3 / 110_953  # the metres in a degree of latitude here
    figures = assess(make_track(), truth, own_fixes=fixes).receiver.score.figures
    assert (figures["epochs"], figures["north_bias_m"]) == (31, pytest.approx(3, abs=0.01))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (["long.csv"], UsageError, "needs --reference"),
        (["long.csv", "short.pos", "--track-time", "gps,utc,gps"], UsageError, "one for each"),
        (["long.csv", "short.pos", "--start", "2267:349770"], DataError, "short.pos: no epoch"),
        (["long.csv", "other.csv", *TRUTH], DataError, "other.csv: the reference truth.csv: does"),
    ],
)
def test_refusals(arguments, error, message):
    write_truth("other.csv", np.arange(9), shift_s=999)
    with pytest.raises(error, match=message):
        evaluate(*arguments)


def test_a_time_scale_for_each_track():
    write_truth("utc.csv", np.arange(60), shift_s=-18)
    summary = evaluate("short.pos", "utc.csv", *TRUTH, "--track-time", "auto, utc", "--json")
    assert [it["horizontal_max_m"] for it in summary["tracks"]] == pytest.approx([5, 0], abs=1e-3)
