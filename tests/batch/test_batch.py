"""The command on local processes. The drives are simulated, unless a test says otherwise."""

import json
import os
import pty
import re
from contextlib import suppress
from urllib.parse import unquote_to_bytes

import numpy as np
import pandas as pd
import pytest

from tests.batch.fleets import (
    call,
    started,
    summary,
    tracks,
    write_drive,
    write_fleet,
    write_log,
)
from tests.evaluation.browser import Browser
from tests.support import drive, shared


def test_tracks_and_figures_are_those_of_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_fleet(tmp_path / "logs", 2)
    options = ["--smooth", "--systems", "GE", "--set", "clock.s_b=3", "--end", "2304:183615"]
    done = call(
        "batch", "logs", "-o", "out", "-j", 2, "--method", "stf,ekf", "--format", "csv",
        "--format", "pos", "--residuals", *options,
    )  # fmt: skip
    assert done.returncode == 0, done.stderr
    rows = summary(tmp_path / "out")
    assert [(row["drive"], row["method"]) for row in rows] == [
        (f"car0{n}/rover", name) for n in (0, 1) for name in ("sts", "rts")
    ]
    for row, method in zip(rows, ["stf", "ekf"] * 2, strict=True):
        logs = f"logs/{row['drive'][:5]}"
        alone = call(
            "run", f"{logs}/rover.obs", f"{logs}/nav/rover.nav", "--method", method, *options,
            "-o", "x.csv", "-o", "x.pos", "--residuals", "x.residuals.csv",
            "--reference", f"{logs}/truth.csv", "--json",
        )  # fmt: skip
        figures = json.loads(alone.stdout)
        assert (row["status"], row["epochs"]) == ("ok", str(figures["epochs"]))
        for key in ("horizontal_rmse_m", "vertical_rmse_m"):
            assert float(row[key]) == pytest.approx(figures[key], abs=5e-4)
        for ending in (".csv", ".pos", ".residuals.csv"):
            ours = tmp_path / "out" / row["track"].replace(".csv", ending)
            assert ours.read_bytes() == (tmp_path / f"x{ending}").read_bytes()


def test_the_real_drives_run_as_they_stand(tmp_path):
    assert call("batch", shared("drives"), "-o", tmp_path / "out").returncode == 0
    rows = summary(tmp_path / "out")
    assert len(rows) == 9
    for row in rows:
        log, navigation, _ = drive(row["drive"].removesuffix("/rover"))
        call("run", log, *navigation, "-o", tmp_path / "x.csv")
        assert (tmp_path / "out" / row["track"]).read_bytes() == (tmp_path / "x.csv").read_bytes()
        assert float(row["horizontal_rmse_m"]) > 0


def test_a_bad_drive_costs_itself_alone(tmp_path):
    _, garbled, unscored, blocked, _ = write_fleet(tmp_path / "logs", 5)
    (garbled / "rover.obs").write_bytes(b"\x00\x01" * 500)
    (unscored / "truth.csv").write_text("nothing of use\n")
    write_log(tmp_path / "logs" / "no-orbits" / "rover.obs")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / blocked.name).write_text("in the way")
    done = call("batch", tmp_path / "logs", "-o", tmp_path / "out", "--json")
    rows = summary(tmp_path / "out")
    assert done.returncode == 1 and done.stderr.count("error: ") == 3
    assert [row["status"] for row in rows] == ["ok", "failed", "ok", "failed", "ok", "failed"]
    assert "not an observation" in rows[1]["error"] and "cannot be made" in rows[3]["error"]
    assert "BRDC00IGS_R_20240650000" in rows[5]["error"]
    assert "not scored" in rows[2]["warnings"] and rows[2]["horizontal_rmse_m"] == ""
    assert len(set(tracks(tmp_path / "out").values())) == 3  # all from a rover.obs
    assert {"drives": 6, "processed": 3, "failed": 3}.items() <= json.loads(done.stdout).items()


def test_a_dry_run_shows_the_pairing_and_writes_nothing(tmp_path):
    logs = write_drive(tmp_path / "logs" / "a")
    write_log(tmp_path / "logs" / "b" / "rover.obs")
    done = call("batch", tmp_path / "logs", "-o", tmp_path / "out", "--dry-run")
    assert done.returncode == 0 and not (tmp_path / "out").exists()
    assert f"Navigation    {logs}/nav/rover.nav\nReference     {logs}/truth.csv\n" in done.stdout
    assert "Problem       no navigation file covers" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["logs"], 2, "name the output folder"),
        (["logs", "-o", "logs"], 2, "also the input"),
        (["logs", "-o", "out", "--method", "stf,best"], 2, "choose from stf"),
        (["logs", "-o", "out", "--format", "xls"], 2, "choose from csv"),
        (["logs", "-o", "out", "--jobs", "0"], 2, "give 1 or more"),
        (["typo", "-o", "out"], 1, "typo: no such folder"),
        (["logs", "-o", "logs/rover.obs"], 1, "cannot be used as a folder"),
        (["logs/rover.obs", "--dry-run"], 1, "is a RINEX file"),
    ],
)
def test_a_wrong_command_gets_one_message(tmp_path, monkeypatch, arguments, status, message):
    monkeypatch.chdir(write_drive(tmp_path / "logs").parent)
    done = call("batch", *arguments)
    assert done.returncode == status and message in done.stderr and done.stderr.count("\n") == 1
    assert not (tmp_path / "out").exists()


NAMES = [
    "=1+1",
    "@home;-2",
    '<img src=x onerror="alert(1)">',
    "a:b #1?%41",
    os.fsdecode(b"K\xf6ln"),
]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A batch whose folders' names mean something to a spreadsheet, a browser or a codec."""
    folder = tmp_path_factory.mktemp("awkward")
    for name in NAMES:
        write_drive(folder / "logs" / name, 12)
    (folder / "logs" / "+<b>bad.obs").write_text("?")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder / "logs")
        assert call("batch", ".", "-o", "../out", "-j", 1).returncode == 1
    return folder / "out"


def test_users_text_stays_text_in_the_summary(awkward):
    rows = summary(awkward)
    assert [row["drive"] for row in rows] == [
        "'+<b>bad", f"{NAMES[2]}/rover", "'=1+1/rover", "'@home;'-2/rover", "K\ufffdln/rover",
        "a:b #1?%41/rover",
    ]  # fmt: skip
    assert rows[0]["error"].startswith("'+<b>bad.obs")
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row.values())


def test_users_text_stays_text_in_the_index_and_its_links_lead_to_the_files(awkward, tmp_path):
    browser = Browser(tmp_path)
    try:
        visit = browser.visit(
            awkward / "index.html",
            390,
            """[document.body.innerText, document.querySelectorAll("img, td b, th b").length,
                document.documentElement.scrollWidth, [...document.links].map(a => a.href)]""",
        )
    finally:
        browser.close()
    text, injected, width, links = visit.answer
    assert all(name in text for name in NAMES[:4]) and "+<b>bad.obs" in text
    assert (injected, visit.requests, visit.complaints) == (0, [], []) and width <= 390
    paths = [os.fsdecode(unquote_to_bytes(link.removeprefix("file://"))) for link in links]
    expected = [awkward / "summary.csv", *(awkward / name / "rover.stf.csv" for name in NAMES)]
    assert sorted(paths) == sorted(map(str, expected)) and all(map(os.path.isfile, paths))


def test_the_index_links_the_reports(tmp_path):
    write_drive(tmp_path / "logs" / "a", 12)
    done = call("batch", tmp_path / "logs", "-o", tmp_path / "out", "--report", "--figures", "svg")
    assert done.returncode == 0, done.stderr
    assert '<a href="a/rover.stf.html">' in (tmp_path / "out" / "index.html").read_text()
    assert "Horizontal RMSE" in (tmp_path / "out" / "a" / "rover.stf.html").read_text()
    assert "<svg" in (tmp_path / "out" / "a" / "rover.stf-track.svg").read_text()


def test_a_terminal_gets_a_progress_bar(tmp_path):
    write_fleet(tmp_path / "logs", 3)
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    arguments = ("batch", tmp_path / "logs", "-o", tmp_path / "out", "-j", 1)
    with started(*arguments, stderr=terminal, env=environment) as batch:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux says that the other end is closed
            while chunk := os.read(screen, 4096):
                shown += chunk
        assert batch.wait() == 0
    os.close(screen)
    assert re.search(rb"Drives.*3/3", shown)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Twelve drives, of which the first is broken and the second has no reference."""
    folder = tmp_path_factory.mktemp("mixed")
    broken, unscored, *_ = write_fleet(folder / "logs", 12)
    (broken / "rover.obs").write_text("?")
    (unscored / "truth.csv").unlink()
    return folder, call("batch", folder / "logs", "-o", folder / "out", "-j", 1)


def test_a_batch_says_how_it_went(mixed):
    folder, done = mixed
    assert re.findall(r"(?m)^\[(\d+)/12\] car\d\d/rover: (\w+)$", done.stderr) == [
        (str(n), "ok" if n > 1 else "failed") for n in range(1, 13)
    ]
    table = pd.read_csv(folder / "out" / "summary.csv", index_col="drive")
    track = pd.read_csv(folder / "out" / "car01" / "rover.stf.csv")
    unscored = table.loc["car01/rover"]
    assert unscored.median_sd_m == pytest.approx(
        np.hypot(track.sd_e_m, track.sd_n_m).median(), abs=0.001
    )
    assert unscored.coasting_share == (track.status == "coast").mean()
    assert f"Worst drive   {table.horizontal_rmse_m.idxmax()} " in done.stdout
    assert re.search(rf"\nEpochs +{table.epochs.sum():.0f}\n", done.stdout)

    again = json.loads(call("batch", folder / "logs", "-o", folder / "out", "--json").stdout)
    totals = again["totals"]["stf"]
    assert (again["skipped"], totals["tracks"], totals["scored_tracks"]) == (11, 11, 10)
    assert totals["median_horizontal_rmse_m"] == pytest.approx(
        table.horizontal_rmse_m.median(), abs=0.001
    )


def test_the_index_sorts_and_fits_a_phone(mixed, tmp_path):
    script = """
        const names = () => [...document.querySelectorAll("tbody .name")].map(it => it.innerText);
        const button = [...document.querySelectorAll("button")]
            .find(it => it.innerText.startsWith("Horizontal"));
        const cramped = [...document.querySelectorAll("#drives th, #drives td")]
            .filter(it => it.scrollWidth > it.clientWidth + 1).length;
        [[button.click(), names()][1], [button.click(), names()][1], cramped,
         document.documentElement.scrollWidth]"""
    browser = Browser(tmp_path)
    try:
        visit = browser.visit(mixed[0] / "out" / "index.html", 360, script)
    finally:
        browser.close()
    *orders, cramped, width = visit.answer
    errors = pd.read_csv(mixed[0] / "out" / "summary.csv", index_col="drive").horizontal_rmse_m
    for order, ascending in zip(orders, (False, True), strict=True):
        np.testing.assert_array_equal(errors[order], errors.sort_values(ascending=ascending))
    assert (cramped, visit.requests, visit.complaints) == (0, [], []) and width <= 360
