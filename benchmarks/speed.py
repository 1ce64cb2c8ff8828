"""Time whole runs of gnss-stf and of RTKLIB's rnx2rtkp, in turn, on the same files.

    python -m benchmarks.speed [--repeats N]

Prints the table of docs/speed.md. The exit status is 1 if a target is missed. Needs an idle
Linux machine, `rnx2rtkp` on the PATH, and the `netcdf` extra for georinex.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import hatanaka

from benchmarks.drives import DATA
from benchmarks.reading import compare_readers

OURS = (sys.executable, "-m", "gnss_stf")
# RTKLIB's defaults model no atmosphere and reject most urban epochs.
RTKLIB_OPTIONS = """\
pos1-posmode=single
pos1-ionoopt=brdc
pos1-tropopt=saas
pos1-navsys=61
pos1-elmask=10
stats-errphase=1.0
"""
BATCH_HOURS = 20

Command = Sequence[object]


class Row(NamedTuple):
    work: str
    detail: str
    value: float
    most: float
    unit: str


def measure(command: Command, **environment: str) -> tuple[float, float]:
    """Return a command's wall time in seconds and its peak memory in MB."""
    start_s = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(list(map(str, command)), env=os.environ | environment, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"exit status {process.returncode}: {' '.join(map(str, command))}")
    return time.perf_counter() - start_s, usage.ru_maxrss / 1024


def in_turn(repeats: int, *commands: Command) -> list[float]:
    """Return each command's median time. A first round fills the caches and does not count."""
    rounds = [[measure(command)[0] for command in commands] for _ in range(repeats + 1)]
    return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def ratio(work: str, seconds: Sequence[float], most: float) -> Row:
    return Row(
        work, "{:.2f} s against {:.2f} s".format(*seconds), seconds[0] / seconds[1], most, "×"
    )


def rows(data: Path, scratch: Path, repeats: int) -> Iterator[Row]:
    (scratch / "rtklib.conf").write_text(RTKLIB_OPTIONS)
    rtklib = ["rnx2rtkp", "-k", scratch / "rtklib.conf", "-o", scratch / "track.pos"]
    run = [*OURS, "run", "-o", scratch / "track.csv"]
    drive = data / "drives" / "riverside-ublox"
    hour = [drive / "rover.obs", *sorted((drive / "nav").iterdir())]
    day = [scratch / "day.obs", scratch / "day.nav"]
    for plain, pattern in zip(day, ("*_MO.*", "*_MN.*"), strict=True):
        packed = next((data / "rinex" / "pairs" / "esbc_v305").glob(pattern))
        plain.write_bytes(hatanaka.decompress(packed.read_bytes()))

    ours_s, theirs_s, smooth_s = in_turn(
        repeats, run + hour, rtklib + hour, [*run, *hour, "--smooth"]
    )
    yield ratio("An hour at 1 Hz (riverside-ublox), over `rnx2rtkp`", (ours_s, theirs_s), 1.0)
    yield ratio("That hour with `--smooth`, over our filter", (smooth_s, ours_s), 2.5)
    yield ratio(
        "A day at 30 s (ESBC), over `rnx2rtkp`", in_turn(repeats, run + day, rtklib + day), 1.0
    )

    for number in range(BATCH_HOURS):
        shutil.copytree(drive, scratch / "fleet" / str(number), ignore=lambda *_: ["truth.csv"])
    batch = ["taskset", "-c", "0", *OURS, "batch", scratch / "fleet", "-o", scratch / "out"]
    batch_s, once_s = in_turn(min(repeats, 3), [*batch, "--jobs", 1, "--force"], rtklib + hour)
    yield ratio(
        "20 such hours on one core, over 20 `rnx2rtkp`", (batch_s, BATCH_HOURS * once_s), 0.4
    )

    logs = [scratch / "ten", scratch / "one"]
    for folder, hours in zip(logs, (10, 1), strict=True):
        measure([*OURS, "simulate", "-o", folder, "--duration", 3600 * hours])
    for name, options in (("filtered", []), ("smoothed", ["--smooth"])):
        commands = [[*run, folder / "rover.obs", folder / "rover.nav", *options] for folder in logs]
        yield ratio(f"Ten simulated hours over one, {name}", in_turn(1, *commands), 11.0)
        yield Row(f"Peak memory for ten hours, {name}", "", measure(commands[0])[1], 1000, "MB")

    ours_s, theirs_s = compare_readers(data / "drives" / "hk-tst-2019" / "rover.obs")
    detail = f"{ours_s:.3f} s against {theirs_s:.1f} s"
    yield Row("Reading hk-tst-2019, over georinex", detail, ours_s / theirs_s, 1 / 200, "×")
    for flag in ("--help", "--version"):
        yield Row(f"`{flag}`", "", in_turn(repeats, [*OURS, flag])[0], 0.3, "s")
    first_s, _ = measure(run + hour, GNSS_STF_CACHE=str(scratch / "cache"))
    yield Row("The first run, which compiles", "", first_s, 25.0, "s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=DATA, help="holds drives/ and rinex/")
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()
    print("| Work | Result | Target | Medians |\n|---|--:|--:|---|")
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        for row in rows(arguments.data, Path(scratch), arguments.repeats):
            missed |= row.value > row.most
            result, target = f"{row.value:.3g} {row.unit}", f"≤ {row.most:g} {row.unit}"
            print(f"| {row.work} | {result} | {target} | {row.detail} |", flush=True)
    sys.exit(missed)


if __name__ == "__main__":
    main()
