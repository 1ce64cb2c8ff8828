"""One word for one thing, a wrong option under its own name, and warnings said once."""

import pytest

from gnss_stf.cli import run as run_command
from gnss_stf.cli.options import Settings, method_named
from gnss_stf.errors import said_once
from tests.batch.fleets import call
from tests.support import SAMPLE


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("command", "option"),
    [
        *(
            (["run", SAMPLE], it)
            for it in (
                "--motion boat", "--elevation-mask 100", "--iterations 0", "--systems X",
                "--method best", "--start noon", "--lag -1", "--interval nan", "--exclude X5",
                "--date today",
            )
        ),
        *(
            (["simulate", "-o", "new"], it)
            for it in (
                "--seed -1", "--duration 0", "--rate 500", "--systems X", "--motion boat",
                "--base-offset x", "--ionosphere-slope 1,2",
            )
        ),
        (["batch", SAMPLE, "-o", "new"], "--method sts"),
    ],
)  # fmt: skip
def test_a_wrong_option_is_named_as_it_was_typed(command, option):
    done = call(*command, *option.split())
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: {option}: ") and done.stderr.count("\n") == 1


def test_synonyms(tmp_path):
    assert method_named("KF") == "ekf"
    assert Settings(motion="car").load() == Settings(motion="vehicle").load()
    assert Settings(motion="drone").load().motion.kind == "unconstrained"
    for word in ("car", "vehicle"):
        assert call("simulate", "-o", word, "--duration", 2, "--motion", word).returncode == 0
    assert len({path.read_bytes() for path in tmp_path.glob("*/rover.obs")}) == 1


@pytest.mark.parametrize("word", ["--figure", "--figures"])
@pytest.mark.parametrize(
    "command", [["run", SAMPLE], ["fit", SAMPLE, "-o", "a.toml"], ["batch", SAMPLE, "-o", "new"]]
)
def test_both_spellings_reach_the_option_for_figures(command, word):
    done = call(*command, f"{word}=a.bmp")
    assert done.returncode == 2 and "a.bmp" in done.stderr and "svg" in done.stderr


def test_what_many_files_share_is_said_once():
    hourly = [f"{hour:02d}.obs: has no end" for hour in range(24)]
    pair = ["a.nav: is cut", "b.nav: is cut"]
    assert said_once(["no Doppler", *hourly, *pair, "no Doppler"]) == [
        "no Doppler", "00.obs and 23 more: has no end", *pair,
    ]  # fmt: skip


def test_running_out_of_memory_gets_one_line(monkeypatch):
    monkeypatch.setattr(run_command, "_named", lambda _: bytearray(1 << 60))
    done = call("run", SAMPLE, "--report", "a.html")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert done.stderr.startswith("error: out of memory; ") and "--report" in done.stderr
