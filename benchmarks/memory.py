"""Measure that memory does not grow with a log's length, and what pushing one epoch costs.

    python -m benchmarks.memory [--rate HZ] [--day]

The logs are simulated. `--day` adds 24 hours at 10 Hz: simulating them takes about 5 GB of memory,
and their files 3 GB of the temporary folder. The exit status is 1 if a target is missed.
Needs Linux.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

GROWTH_TARGET = 1.3  # the peak for ten hours, over that for one
DAY_TARGET_MB = 600
EPOCH_TARGET_MS = 5.0
SIGNALS = 60
MODES = {"filtered": (), "smoothed": ("--smooth",)}

Finding = tuple[str, bool]
"""A line to print, and whether its target is met."""


def measured(*arguments: object) -> tuple[str, float, float]:
    """Run a command. Return what it prints, its peak memory in MB, and its CPU seconds.

    A child's peak is never below its parent's at the start, so this process must still be small.
    """
    command = [sys.executable, "-m", "gnss_stf", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)}: exit status {process.returncode}")
    return output, usage.ru_maxrss * 1024 / 1e6, usage.ru_utime + usage.ru_stime


def peaks(hours: float, rate_hz: float) -> dict[str, tuple[float, float]]:
    """Simulate a log, and return the peak in MB and the CPU seconds of `run` in each mode."""
    found = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measured("simulate", "-o", folder, "--duration", 3600 * hours, "--rate", rate_hz)
        log = (folder / "rover.obs", folder / "rover.nav")
        for mode, options in MODES.items():
            output, *found[mode] = measured("run", *log, *options, "-o", folder / "a.csv", "--json")
            if (epochs := json.loads(output)["epochs"]) < 0.99 * 3600 * hours * rate_hz:
                raise SystemExit(f"{hours:g} hours, {mode}: only {epochs:,} rows")
    return found


def growth(rate_hz: float) -> Iterator[Finding]:
    peaks(0.01, 1)  # Compiling takes more memory than any run.
    one, ten = peaks(1, rate_hz), peaks(10, rate_hz)
    for mode in MODES:
        ratio = ten[mode][0] / one[mode][0]
        yield (
            f"Ten hours over one at {rate_hz:g} Hz, {mode}: {ratio:.2f} × "
            f"({ten[mode][0]:.0f} against {one[mode][0]:.0f} MB; target {GROWTH_TARGET})",
            ratio <= GROWTH_TARGET,
        )


def day() -> Iterator[Finding]:
    for mode, (peak_mb, cpu_s) in peaks(24, 10).items():
        text = f"A day at 10 Hz, {mode}: {peak_mb:.0f} MB in {cpu_s:.0f} s (target {DAY_TARGET_MB})"
        yield text, peak_mb < DAY_TARGET_MB


def one_epoch() -> Iterator[Finding]:
    """Push two minutes at 10 Hz singly, and time the epochs that have just so many signals."""
    import numpy as np

    import gnss_stf
    from gnss_stf.measurements.selection import keep_rows

    drive = gnss_stf.simulate(duration_s=120, rate_hz=10, dual_band=True, open_sky=True)
    positioner, times_ms = gnss_stf.Positioner(), []
    positioner.add_ephemerides(drive.ephemerides)
    for number in range(len(drive.observations.tag_gps_s)):
        epoch = drive.observations.epochs(number, number + 1)
        epoch = keep_rows(epoch, np.arange(len(epoch.code_m)) < SIGNALS)
        start_s = time.thread_time()
        rows = positioner.push(epoch)
        if number and len(rows) and len(epoch.code_m) == SIGNALS:  # The first loads the kernels.
            times_ms.append(1000 * (time.thread_time() - start_s))
    median_ms, slow_ms = np.percentile(times_ms, [50, 99])
    yield (
        f"One epoch of {SIGNALS} signals: {median_ms:.2f} ms in the median of {len(times_ms):,}, "
        f"{slow_ms:.2f} at the 99th percentile (target {EPOCH_TARGET_MS:g})",
        median_ms < EPOCH_TARGET_MS,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rate", type=float, default=1.0, help="of the one and the ten hours")
    parser.add_argument("--day", action="store_true", help="also run a day at 10 Hz")
    options = parser.parse_args()
    is_met = True
    for findings in (growth(options.rate), day() if options.day else (), one_epoch()):
        for text, passed in findings:
            print(text + " MISSED" * (not passed), flush=True)
            is_met &= passed
    sys.exit(not is_met)


if __name__ == "__main__":
    main()
