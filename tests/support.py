"""What the tests share: where the data are, and a way to call the command."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SAMPLE = ROOT / "sample_data"
SHARED = ROOT.parent / "shared"


def shared(relative):
    """Return a path among the public data, or skip the test where they are absent."""
    if not SHARED.is_dir():
        pytest.skip("needs the public data in ../shared, which is absent")
    return SHARED / relative


def drive(name):
    """Return a real drive's observation file, navigation files and truth."""
    folder = shared("drives") / name
    if not folder.is_dir():
        folder = shared("further-drives") / name
    return folder / "rover.obs", sorted((folder / "nav").iterdir()), folder / "truth.csv"


def program(*names):
    """Return the path of the first of these outside programs that is installed, or skip."""
    for name in names:
        if path := shutil.which(name):
            return path
    return pytest.skip(f"needs {names[0]}, which is not installed")


def cli(*arguments, **options):
    """Run `gnss-stf` in a process of its own."""
    command = [sys.executable, "-m", "gnss_stf", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
