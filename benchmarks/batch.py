"""Measure `gnss-stf batch`: two processes against one, and the parent's memory over 1,000 logs.

    python benchmarks/batch.py [--quick]

The exit status is 1 if a target is missed. `--quick` only shows that the benchmark works: its
batches are too short to judge. Needs two idle cores, and Linux for the memory.
"""

import argparse
import csv
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DRIVE = Path(__file__).resolve().parents[2] / "shared" / "drives" / "riverside-ublox"
SPEEDUP_TARGET = 1.7
GROWTH_TARGET = 1.1  # the peak with ten times the logs, over the peak without
FLEET_HOURS = 100_000

# The command, in a process that then says its own peak memory. Its workers are not counted.
_WITH_PEAK = """
import atexit, pathlib, re
from gnss_stf.cli.main import main
status = pathlib.Path("/proc/self/status")
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]))
main()
"""


def gnss_stf(*arguments: object, start: tuple[str, str] = ("-m", "gnss_stf")) -> str:
    command = [sys.executable, *start, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(done.stderr)
    return done.stdout


def make_fleet(drive: Path, folder: Path, logs: int) -> Path:
    """Return a folder in which one drive's log and navigation files stand many times, as links."""
    for number in range(logs):
        (copy := folder / f"car{number:04d}").mkdir(parents=True)
        for file in (drive / "rover.obs", *drive.rglob("*.nav")):
            (copy / file.name).symlink_to(file)
    return folder


def time_batch(fleet: Path, processes: int) -> tuple[float, int]:
    """Return the seconds of a whole command into an empty folder, and the epochs positioned."""
    with tempfile.TemporaryDirectory(dir=fleet.parent) as out:
        start_s = time.perf_counter()
        gnss_stf("batch", fleet, "-o", out, "--jobs", processes)
        time_s = time.perf_counter() - start_s
        with Path(out, "summary.csv").open() as file:
            return time_s, sum(int(row["epochs"]) for row in csv.DictReader(file))


def parent_peak_mb(fleet: Path) -> float:
    with tempfile.TemporaryDirectory(dir=fleet.parent) as out:
        printed = gnss_stf("batch", fleet, "-o", out, "--jobs", 2, start=("-c", _WITH_PEAK))
    return int(printed.split()[-1]) / 1024


def throughput(scratch: Path, logs: int, repeats: int) -> float:
    """Print the rates and the fleet's estimate. Return two processes' rate over one's."""
    drive, about = DRIVE, DRIVE.name
    if not DRIVE.is_dir():
        drive, about = scratch / "hour", "a simulated hour"
        gnss_stf("simulate", "-o", drive, "--duration", 3600)
    fleet = make_fleet(drive, scratch / "hours", logs)
    rounds = [[time_batch(fleet, processes) for processes in (1, 2)] for _ in range(repeats)]
    one_s, two_s = (statistics.median(it[side][0] for it in rounds) for side in (0, 1))
    hours = rounds[0][0][1] / 3600
    print(f"{logs} copies of {about}, {hours:.1f} hours at 1 Hz; medians of {repeats}")
    print(f"  one process    {one_s:6.1f} s, {hours / one_s:.2f} hours of log a second")
    print(f"  two processes  {two_s:6.1f} s, {hours / two_s:.2f} hours of log a second")
    print(f"  ratio          {one_s / two_s:6.2f} (target: at least {SPEEDUP_TARGET})")
    print(
        f"Estimate, scaled from the rate of two processes: {FLEET_HOURS:,} hours of such logs "
        f"would take {FLEET_HOURS * 2 * two_s / hours / 3600:.1f} core-hours"
    )
    return one_s / two_s


def memory(minute: Path, scratch: Path, logs: int) -> float:
    """Print the parent's peaks. Return that with all the logs over that with a tenth of them."""
    counts = (logs // 10, logs)
    few_mb, all_mb = (parent_peak_mb(make_fleet(minute, scratch / f"{n}", n)) for n in counts)
    print("The parent's peak memory, on simulated one-minute logs")
    print(f"  {counts[0]:5,} logs     {few_mb:6.1f} MB\n  {logs:5,} logs     {all_mb:6.1f} MB")
    print(f"  ratio          {all_mb / few_mb:6.2f} (target: at most {GROWTH_TARGET})")
    return all_mb / few_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a few logs, and no verdict")
    quick = parser.parse_args().quick
    print(f"{os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        minute = scratch / "minute"
        gnss_stf("simulate", "-o", minute, "--duration", 60)
        gnss_stf("run", minute, "-o", scratch / "track.csv")  # Compiling is not to be timed.
        speedup = throughput(scratch, *((4, 1) if quick else (100, 3)))
        growth = memory(minute, scratch, 20 if quick else 1000)
    sys.exit(not quick and (speedup < SPEEDUP_TARGET or growth > GROWTH_TARGET))


if __name__ == "__main__":
    main()
