"""Small fleets cut from the simulated sample, and ways to run and watch a batch."""

import csv
import io
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest import mock

import psutil
import pytest

from gnss_stf.cli.main import main
from tests.batch.waiting import wait_for
from tests.support import SAMPLE

needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="looks for open files in /proc")


def write_log(path, epochs=30):
    path.parent.mkdir(parents=True, exist_ok=True)
    parts = (SAMPLE / "rover.obs").read_text().split("\n>")
    path.write_text("\n>".join(parts[: epochs + 1]) + "\n")
    return path


def write_navigation(path, day=5):
    """The sample's records are of 5 March. Those of another day serve only for pairing."""
    path.parent.mkdir(parents=True, exist_ok=True)
    text = (SAMPLE / "rover.nav").read_text()
    if day != 5:
        header, end, records = text.partition("END OF HEADER")
        glonass = "".join(re.findall(r"(?m)^R\d\d .*\n(?: {4}.*\n)+", records))
        text = f"{header}{end}\n" + glonass.replace("2024 03 05", f"2024 03 {day:02d}")
    path.write_text(text)
    return path


def write_drive(folder, epochs=30):
    write_log(folder / "rover.obs", epochs)
    write_navigation(folder / "nav" / "rover.nav")
    shutil.copy(SAMPLE / "truth.csv", folder)
    return folder


def write_fleet(folder, drives):
    """No two of the drives have the same length, and so the same track."""
    return [write_drive(folder / f"car{n:02d}", 20 + n) for n in range(drives)]


def call(*arguments):
    """Run the command line in this process."""
    out, err, argv = io.StringIO(), io.StringIO(), ["gnss-stf", *map(str, arguments)]
    with (
        mock.patch.object(sys, "argv", argv),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ending,
    ):
        main()
    return subprocess.CompletedProcess(argv, ending.value.code, out.getvalue(), err.getvalue())


@contextmanager
def started(*arguments, module="gnss_stf", **options):
    """Run a command in the background, and see to it that it ends."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def summary(folder):
    with (folder / "summary.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def tracks(folder):
    found = (path for path in folder.rglob("*.st[fs].*") if not path.name.startswith("."))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


class Snag:
    """Holds up a drive's worker at a known point: its reference is a pipe that stays silent."""

    def __init__(self, drive):
        self.path = drive / "truth.csv"
        self.path.unlink()
        os.mkfifo(self.path)
        self._pipe = os.open(self.path, os.O_RDWR)

    def caught(self):
        """Wait for a process that this test started to open the pipe, and return it."""

        def reader():
            for child in psutil.Process().children(recursive=True):
                with suppress(OSError):
                    if self.path in (
                        it.readlink() for it in Path(f"/proc/{child.pid}/fd").iterdir()
                    ):
                        return child
            return None

        return wait_for(reader)

    def mend(self):
        """Put the file back for whoever comes next."""
        self.path.unlink()
        shutil.copy(SAMPLE / "truth.csv", self.path)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.close(self._pipe)
