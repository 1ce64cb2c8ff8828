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
from gnss_stf.cli.main import main
main()
"""


@pytest.mark.parametrize(
    ("module", "how"),
    [("typer", "plainly"), ("numpy", "as_an_import_error"), ("typer", "in_a_destructor")],
)
def test_ctrl_c_during_an_import(module, how):
    command = [sys.executable, "-c", SCRIPT.format(module=module, how=how), "info", SAMPLE]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "")
