"""The cache of kernels is never stale, and no fault of it costs more than compiling again."""

import errno
import importlib
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from gnss_stf.compiled import building, cache, folder
from gnss_stf.compiled.arguments import flatten
from gnss_stf.compiled.fingerprint import call_fingerprint, fingerprint
from gnss_stf.cores import usable_cores
from tests.support import ROOT, SAMPLE

MODULES = {
    "__init__": "",
    "constants": """
import numpy as np
from typing import NamedTuple
SCALE = 2.0
TABLE = np.array([1.0, 2.0])
RECORDS = np.ones(1, [("a", float), ("b", float)])
UNUSED = 1
class Pair(NamedTuple):
    low: float
    high: float
""",
    "deep": "OFFSET = 10.0",
    "low": "high = 1",
    "callee": """
from gnss_stf.compiled import subroutine
import toy.deep
from toy.constants import SCALE
@subroutine
def scaled(x):  # remark
    return SCALE * x + toy.deep.OFFSET
""",
    "top": """
import toy
from gnss_stf.compiled import kernel
from toy import constants
from toy.callee import scaled
@kernel
def run(x):
    return scaled(x) + constants.TABLE[1] + Pair(0.0, 1.0).low + toy.deep.OFFSET
@kernel
def first():
    return constants.RECORDS[0].a
from toy.constants import Pair
""",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Return a function that writes a small package, with one change, and imports it anew."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(cache, "cache_root", lambda: tmp_path / "cache")
    (tmp_path / "toy").mkdir()

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]

    def load(old="", new="", first="toy"):
        forget()
        for name, text in MODULES.items():
            (tmp_path / "toy" / f"{name}.py").write_text(text.replace(old, new))
        importlib.invalidate_caches()
        importlib.import_module(first)
        return importlib.import_module("toy.top")

    yield load
    forget()


@pytest.fixture
def built(monkeypatch):
    """List the kernels that are compiled."""
    names, build = [], building.build

    def listed(function, kind):
        names.append(function.__name__)
        return build(function, kind)

    monkeypatch.setattr(building, "build", listed)
    return names


def entries(tmp_path):
    return sorted((tmp_path / "cache" / "kernels").iterdir())


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("run", "SCALE = 2.0", "SCALE = 3.0"),
        ("run", "SCALE = 2.0", "SCALE = 2"),
        ("run", "OFFSET = 10.0", "OFFSET = 11.0"),
        ("run", "[1.0, 2.0]", "[1.0, 2.5]"),
        ("run", "SCALE * x", "SCALE / x"),
        ("run", "low: float\n    high: float", "high: float\n    low: float"),
        ("first", '("a", float), ("b", float)', '("b", float), ("a", float)'),
    ],
)
def test_the_fingerprint_follows_what_a_kernel_uses(toy, name, old, new):
    assert fingerprint(getattr(toy(), name)) != fingerprint(getattr(toy(old, new), name))


def test_the_fingerprint_ignores_the_rest(toy):
    others = [toy("UNUSED = 1", "UNUSED = 2"), toy("# remark", "# other\n"), toy(first="toy.low")]
    assert {fingerprint(it.run) for it in others} == {fingerprint(toy().run)}


def test_the_fields_of_an_argument_count(toy):
    swapped = ("low: float\n    high: float", "high: float\n    low: float")
    ours, theirs = (flatten(it.Pair(0.0, 1.0))[0] for it in (toy(), toy(*swapped)))
    assert call_fingerprint(ours, ()) != call_fingerprint(theirs, ())


def test_a_kernel_is_loaded_until_a_constant_changes(toy, built):
    results = []
    for scale in ("2.0", "2.0", "3.0"):
        run = toy("SCALE = 2.0", f"SCALE = {scale}").run
        results.append((run(1.0), len(built)))
    assert results == [(24.0, 1), (24.0, 1), (25.0, 2)]


@pytest.mark.parametrize(
    "damage", [lambda it: b"", lambda it: it[:-99], lambda it: it[:999] + bytes(99) + it[1098:]]
)
def test_a_damaged_entry_is_compiled_again(toy, built, tmp_path, damage):
    toy().run(1.0)
    (entry,) = entries(tmp_path)
    entry.write_bytes(damage(entry.read_bytes()))
    assert [(toy().run(1.0), len(built)) for _ in range(2)] == [(24.0, 2)] * 2


def test_a_full_disk_is_a_warning(toy, tmp_path, monkeypatch, caplog):
    def fail(path, data):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fail)
    run = toy().run
    assert (run(1.0), run(1)) == (24.0, 24.0)
    (message,) = caplog.messages
    assert "No space left on device" in message
    assert not entries(tmp_path)


def test_old_entries_do_not_pile_up(tmp_path):
    kernels = tmp_path / "kernels"
    days = {f"kernels/a.run-0-{age}.kernel": age for age in range(7)}
    days |= {"kernels/b.run-0-0.kernel": 9, "kernels/c.run-0-0.kernel": 99, "notes.txt": 99}
    days |= {f"{'0' * 16}/positioning_1/run.nbi": 99}
    for name, age in days.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (0, time.time() - age * 86_400))
    folder.prune(kernels / "a.run-0-0.kernel")
    kept = {f"a.run-0-{age}.kernel" for age in range(folder.VERSIONS_KEPT)}
    assert {it.name for it in tmp_path.rglob("*")} == kept | {
        "b.run-0-0.kernel",
        "notes.txt",
        "kernels",
    }


def test_another_process_loads_a_kernel_without_the_compiler(tmp_path):
    script = (
        "import sys; from tests.batch.kernel import double;"
        "print(double(2.0), 'numba' in sys.modules)"
    )
    said = [
        subprocess.check_output(
            [sys.executable, "-c", script],
            cwd=ROOT,
            env=os.environ | {"GNSS_STF_CACHE": str(tmp_path), "PYTHONHASHSEED": seed},
            text=True,
        )
        for seed in "12"
    ]
    assert said == ["4.0 True\n", "4.0 False\n"]


@pytest.mark.skipif(usable_cores() < 2, reason="needs two cores")
def test_a_helper_compiles_ahead(tmp_path):
    script = """
import time, pathlib, sys
from gnss_stf.compiled import compile_ahead
from tests.batch.kernel import double
compile_ahead(double, 0.0)
while not list(pathlib.Path(sys.argv[1]).glob("kernels/*.kernel")):
    time.sleep(0.05)
print(double(2.0), "numba" in sys.modules)
"""
    environment = os.environ | {"GNSS_STF_CACHE": str(tmp_path), "NUMBA_NUM_THREADS": "2"}
    command = [sys.executable, "-c", script, tmp_path]
    said = subprocess.check_output(command, cwd=ROOT, env=environment, timeout=120, text=True)
    assert said == "4.0 False\n"


@pytest.mark.skipif(sys.platform == "win32", reason="there Numba finds the C library for LLVM")
def test_a_run_whose_kernels_are_cached_imports_no_numba(tmp_path):
    log = [SAMPLE / "rover.obs", SAMPLE / "rover.nav", "--smooth", "-o", tmp_path / "track.csv"]
    command = [sys.executable, "-X", "importtime", "-m", "gnss_stf", "run", *log]
    for _ in range(2):
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    modules = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "llvmlite" in modules
    assert not modules & {"numba", "scipy"}
