"""The help is complete, grouped, and quick to show."""

import re
import shlex
import subprocess
import sys

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from gnss_stf.cli.main import app

COMMANDS = get_command(app).commands


def help_of(name):
    return CliRunner().invoke(app, [name, "--help"], prog_name="gnss-stf").output


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_listed_once_and_no_python_type(name):
    text = help_of(name)
    spellings = ([it for it in p.opts if it.startswith("--")] for p in COMMANDS[name].params)
    options = [names[0] for names in spellings if names]
    assert sorted(re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", text)) == sorted([*options, "--help"])
    assert not re.search(r"<(list|str|int|float|path)", text)


def test_options_stand_under_headings():
    text = help_of("run")
    assert text.startswith("Usage: gnss-stf run FILE... [OPTIONS]\n")
    assert re.search(r"\nConfiguration:\n  --config.*\nReference:\n  --reference ", text, re.S)


@pytest.mark.parametrize("words", [["--help"], ["run", "--method", "ekf", "--help"]])
def test_help_imports_nothing_heavy(words):
    command = [sys.executable, "-X", "importtime", "-m", "gnss_stf", *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    modules = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in modules
    assert not modules & {"numpy", "numba", "rich"}


def test_a_file_in_place_of_a_command_gets_a_hint():
    result = CliRunner().invoke(app, [__file__, "rover.nav"])
    assert str(result.exception).endswith(f"try: gnss-stf run {shlex.quote(__file__)} rover.nav")
