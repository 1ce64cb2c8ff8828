"""Plain values are converted without pydantic, and just as Typer would convert them."""

import subprocess
import sys
from types import SimpleNamespace

import pytest
from typer.main import get_command

from gnss_stf.cli import command
from gnss_stf.cli.app import make_app
from gnss_stf.cli.main import COMMANDS
from gnss_stf.cli.plain_values import prefer_plain_values


def parsed(words):
    chosen = get_command(make_app(COMMANDS)).commands[words[0]]
    return chosen.make_context(words[0], words[1:]).params


@pytest.mark.parametrize(
    "line",
    [
        "run a.obs",
        "run a.obs ./b//é.nav -o - -o c.pos --set a.b=1 --set c.d= --systems GE --smooth",
        "run a.obs --lag 2 --iterations 3 --method EKF --report r.html --base b.obs",
        "run a.obs --lag 02.50 --iterations 007 --interval 1e1 --elevation-mask -5",
        "batch logs -o out --jobs 2",
        "simulate -o out",
    ],
)
def test_the_values_are_typers(line, monkeypatch):
    ours = parsed(line.split())
    monkeypatch.setattr(command, "prefer_plain_values", lambda _: None)
    assert repr(ours) == repr(parsed(line.split()))


def test_a_typer_with_other_internals_converts_for_itself():
    typers = SimpleNamespace(coerce=lambda value, context: f"{context}: {value}", other=1)
    renamed = SimpleNamespace(get_runtime_param=lambda: typers, type_descriptor=object())
    rewritten = SimpleNamespace()
    prefer_plain_values([renamed, rewritten])
    converter = renamed.get_runtime_param()
    assert (converter.coerce("a", context="b"), converter.other) == ("b: a", 1)
    assert not vars(rewritten)


def test_a_plain_run_imports_no_pydantic(tmp_path):
    words = ["-X", "importtime", "-m", "gnss_stf", "run", "absent.obs", "-o", tmp_path / "a.csv"]
    words += ["--lag", "2.5", "--iterations", "3"]
    done = subprocess.run([sys.executable, *words], capture_output=True, text=True, check=False)
    assert "absent.obs: no such file" in done.stderr
    assert "pydantic" not in done.stderr
