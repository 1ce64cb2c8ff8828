"""Ctrl-C ends the command quietly with status 130, also while it is still starting."""

import subprocess
import sys

import pytest

from tests.support import ROOT, SAMPLE

SCRIPT = """
import signal, sys, time

def plainly():
    signal.raise_signal(signal.SIGINT)

def as_an_import_error():
    try:
        plainly()
    except KeyboardInterrupt:
        raise ImportError("the extension could not be loaded") from None

def unheard():
    try:
        plainly()
    except KeyboardInterrupt:
        pass

def in_a_destructor():
    type("Doomed", (), {{"__del__": lambda _: plainly()}})()
    for _ in range(3000):
        time.sleep(0.01)

class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            {how}()

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder())
from gnss_stf.cli import main
main._MOST_WAITS *= {waits}
main.main()
"""


@pytest.mark.parametrize(
    ("module", "how", "waits"),
    [
        ("typer", "plainly", True),
        ("numpy", "unheard", True),
        ("numpy", "as_an_import_error", False),
        ("typer", "in_a_destructor", False),
    ],
)
def test_ctrl_c_during_an_import(module, how, waits):
    command = [
        sys.executable,
        "-c",
        SCRIPT.format(module=module, how=how, waits=waits),
        "info",
        SAMPLE,
    ]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "")
