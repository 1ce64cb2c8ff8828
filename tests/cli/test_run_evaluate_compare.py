"""`run`, `evaluate` and `compare` on the simulated sample."""

import io
import json
import subprocess
import sys
import threading

import pandas as pd
import pytest
from typer.testing import CliRunner

import gnss_stf
from gnss_stf.cli import printing
from gnss_stf.cli.main import app
from gnss_stf.errors import DataError, UsageError
from gnss_stf.evaluation.scoring import score
from gnss_stf.formats.references.read import read_reference
from gnss_stf.formats.tracks.write import TRACK_FORMATS
from gnss_stf.pipeline import feed
from tests.support import SAMPLE
from tests.tracks import write_truth

LOG = (SAMPLE / "rover.obs", SAMPLE / "rover.nav")
TRUTH = ("--reference", SAMPLE / "truth.csv")
MINUTE = ("--end", "2024-03-05T03:00:59")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(*arguments):
    result = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout) if "--json" in arguments else result.stdout


def test_evaluate_gives_runs_figures_from_every_format():
    outputs = [word for kind in TRACK_FORMATS for word in ("-o", f"a{kind}")]
    ran = call("run", *LOG, *MINUTE, *TRUTH, *outputs, "--residuals", "r.csv", "--json")
    assert ran["outputs"] == [*outputs[1::2], "r.csv"]
    assert len(pd.read_csv("r.csv")) == ran["ranges"]
    for name in outputs[1::2]:
        figures = call("evaluate", name, *TRUTH, "--json")
        assert (figures["scored_epochs"], figures["warnings"]) == (60, [])
        for key in ("horizontal_rmse_m", "vertical_rmse_m"):
            assert figures[key] == pytest.approx(ran[key], abs=0.002)


def test_tables_and_reports(tmp_path):
    rmse_m = call("run", *LOG, *MINUTE, *TRUTH, "--json")["horizontal_rmse_m"]
    for text in (
        call("run", *LOG, *MINUTE, *TRUTH),
        call("evaluate", "rover.stf.csv", *TRUTH, "--report", "a.html"),
    ):
        row = next(line.split() for line in text.splitlines() if line.startswith("Horizontal"))
        assert float(row[1]) == pytest.approx(rmse_m, abs=0.006)
    assert f"<b>{row[1]} " in (tmp_path / "a.html").read_text("utf-8")


def test_compare_reads_once_and_agrees_with_single_runs(monkeypatch):
    loads, load = [], feed.open_inputs
    monkeypatch.setattr(
        feed, "open_inputs", lambda it, **more: loads.append(it) or load(it, **more)
    )
    options = ("--config", "paper", "--smooth", "--iterations", "3", "--sweep", "1,3", "--json")
    estimators = call("compare", *LOG, *MINUTE, *TRUTH, *options)["estimators"]
    assert len(loads) == 1
    assert list(estimators) == ["ekf", "tvbf", "stvbf", "stf", "rts", "tvbs", "stvbs", "sts"]
    assert (estimators["ekf"]["relative_time"], estimators["ekf"]["by_iterations"]) == (1, [])
    once, thrice = estimators["tvbs"]["by_iterations"]
    assert thrice["horizontal_rmse_m"] == estimators["tvbs"]["horizontal_rmse_m"]
    alone = gnss_stf.solve(
        *LOG, method="tvbf", smooth=True, config="paper", settings={"tvbf.iterations": 1},
        end_gps_s=MINUTE[1],
    )  # fmt: skip
    expected = score(alone, read_reference(TRUTH[1])).figures
    assert once["horizontal_rmse_m"] == expected["horizontal_rmse_m"] != thrice["horizontal_rmse_m"]


def test_compare_prints_and_reports_the_papers_table(tmp_path):
    text = call("compare", *LOG, *MINUTE, *TRUTH, "--sweep", "1,2", "--report", "a.html")
    assert ["EKF", "TVBF", "STVBF", "STF"] in map(str.split, text.splitlines())
    page = (tmp_path / "a.html").read_text("utf-8")
    for words in ("Vertical RMSE (m)", "Relative running time", "2 iterations"):
        assert words in text
        assert words in page


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (("--reference", "absent.csv"), DataError, "absent.csv: no such file"),
        (("--reference", "other.csv", "-o", "other.csv"), UsageError, "also an input"),
        (("-o", "a.csv", "--residuals", "a.csv"), UsageError, "two outputs"),
        (("-o", "-", "--json"), UsageError, "standard output"),
        (("--report", "a.pdf"), UsageError, r"\.html"),
        (("--figures", "absent/a.png"), DataError, "no folder absent"),
        (("--lever-arm", "0,0,1"), UsageError, "--lever-arm needs --reference"),
        ((*TRUTH, "--lever-arm", "1,2"), UsageError, "forward, right and up"),
        ((*TRUTH, "--reference-time", "tai"), UsageError, "gps or utc"),
        (("--start", "noon"), UsageError, "--start noon"),
    ],
)
def test_a_run_that_fails_writes_nothing(tmp_path, options, error, message):
    other = write_truth(tmp_path / "other.csv", range(5))
    with pytest.raises(error, match=message):
        call("run", *LOG, *MINUTE, *options)
    assert list(tmp_path.iterdir()) == [other]


def test_a_run_into_a_pipe_gives_the_track_alone_and_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "gnss_stf", "run", *LOG, *MINUTE, *TRUTH]
    done = subprocess.run([*command, "-o", "-"], capture_output=True, text=True, check=True)
    assert len(pd.read_csv(io.StringIO(done.stdout))) == 60
    modules = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in modules
    assert not modules & {"pandas", "matplotlib", "jinja2", "rich", "xarray"}


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, is_terminal):
    shown = threading.Event()

    class Stream(io.StringIO):
        def isatty(self):
            return is_terminal

        def flush(self):
            shown.set()

    monkeypatch.setattr(sys, "stderr", stream := Stream())
    monkeypatch.setattr(printing, "_QUIET_S", 0.001)
    with printing.progress("Reading") as advance:
        advance(0.5)
        shown.clear()
        shown.wait(10 if is_terminal else 0.05)
    bar = f"Reading [{'#' * 15}{'.' * 15}]  50 %"
    assert bar in stream.getvalue() if is_terminal else stream.getvalue() == ""
