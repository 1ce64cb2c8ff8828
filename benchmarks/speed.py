"""Time whole runs of gnss-stf and of RTKLIB's rnx2rtkp, in turn, on the same files.

    python -m benchmarks.speed [GROUP...] [--repeats N] [--cpu]

Prints the tables of docs/speed.md. The exit status is 1 if a target is missed. Needs Linux,
`rnx2rtkp` on the PATH, and the `netcdf` extra for georinex. Without `--cpu` the machine must be
idle. The group `day` takes a quarter of an hour and 3 GB of disk, and runs only when it is named.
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
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from benchmarks.drives import DATA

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
ESTIMATORS = {"filtered": [], "smoothed": ["--smooth"]}

Command = Sequence[object]


class Row(NamedTuple):
    work: str
    detail: str
    value: float
    most: float
    unit: str


def ratio(work: str, values: Sequence[float], most: float, unit: str = "s") -> Row:
    ours, theirs = values
    return Row(work, f"{ours:.3g} {unit} against {theirs:.3g} {unit}", ours / theirs, most, "×")


@dataclass(frozen=True)
class Bench:
    data: Path
    scratch: Path
    repeats: int
    by_cpu: bool

    @property
    def drive(self) -> Path:
        return self.data / "drives" / "riverside-ublox"

    @property
    def hour(self) -> list[Path]:
        return [self.drive / "rover.obs", *sorted((self.drive / "nav").iterdir())]

    def ours(self, *arguments: object) -> Command:
        return [*OURS, "run", "-o", self.scratch / "track.csv", *arguments]

    def rtklib(self, *files: Path) -> Command:
        (options := self.scratch / "rtklib.conf").write_text(RTKLIB_OPTIONS)
        return ["rnx2rtkp", "-k", options, "-o", self.scratch / "track.pos", *files]

    def simulated(self, duration_s: int, *options: object) -> list[Path]:
        folder = Path(tempfile.mkdtemp(dir=self.scratch))
        self.measure([*OURS, "simulate", "-o", folder, "--duration", duration_s, *options])
        return [folder / "rover.obs", folder / "rover.nav"]

    def measure(self, command: Command, **changes: str) -> tuple[float, float]:
        """Return a command's time in seconds and its peak memory in MB."""
        # An installed package has its bytecode, and a source tree must not do without.
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | changes
        start_s = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(list(map(str, command)), env=environment, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise SystemExit(f"exit status {process.returncode}: {' '.join(map(str, command))}")
        wall_s, cpu_s = time.perf_counter() - start_s, usage.ru_utime + usage.ru_stime
        return cpu_s if self.by_cpu else wall_s, usage.ru_maxrss / 1024

    def in_turn(self, *commands: Command, most_repeats: int = 99) -> list[float]:
        """Return each command's median time. A first round fills the caches and does not count."""
        count = min(self.repeats, most_repeats) + 1
        rounds = [[self.measure(command)[0] for command in commands] for _ in range(count)]
        return [statistics.median(times) for times in zip(*rounds[1:], strict=True)]


def runs(bench: Bench) -> Iterator[Row]:
    import hatanaka

    hour, day = bench.hour, [bench.scratch / "day.obs", bench.scratch / "day.nav"]
    for plain, pattern in zip(day, ("*_MO.*", "*_MN.*"), strict=True):
        packed = next((bench.data / "rinex" / "pairs" / "esbc_v305").glob(pattern))
        plain.write_bytes(hatanaka.decompress(packed.read_bytes()))
    ours_s, theirs_s, smooth_s = bench.in_turn(
        bench.ours(*hour), bench.rtklib(*hour), bench.ours(*hour, "--smooth")
    )
    yield ratio("An hour at 1 Hz (riverside-ublox), over `rnx2rtkp`", (ours_s, theirs_s), 0.5)
    yield ratio("That hour with `--smooth`, over our filter", (smooth_s, ours_s), 2.5)
    day_s = bench.in_turn(bench.ours(*day), bench.rtklib(*day))
    yield ratio("A day at 30 s (ESBC), over `rnx2rtkp`", day_s, 1.0)
    for flag in ("--help", "--version"):
        yield Row(f"`{flag}`", "", bench.in_turn([*OURS, flag])[0], 0.3, "s")


def fleet(bench: Bench) -> Iterator[Row]:
    logs, out = bench.scratch / "fleet", bench.scratch / "out"
    for number in range(BATCH_HOURS):
        shutil.copytree(bench.drive, logs / str(number), ignore=lambda *_: ["truth.csv"])
    batch = ["taskset", "-c", "0", *OURS, "batch", logs, "-o", out, "--jobs", 1, "--force"]
    batch_s, once_s = bench.in_turn(batch, bench.rtklib(*bench.hour), most_repeats=3)
    work = "20 such hours on one core, over 20 `rnx2rtkp`"
    yield ratio(work, (batch_s, BATCH_HOURS * once_s), 0.2)


def first(bench: Bench) -> Iterator[Row]:
    for (name, options), most_s in zip(ESTIMATORS.items(), (25.0, 30.0), strict=True):
        cache = str(bench.scratch / f"cache-{name}")
        first_s, _ = bench.measure(bench.ours(*bench.hour, *options), GNSS_STF_CACHE=cache)
        yield Row(f"The first run, which compiles, {name}", "", first_s, most_s, "s")


def memory(bench: Bench) -> Iterator[Row]:
    logs = [bench.simulated(3600 * hours) for hours in (10, 1)]
    for name, options in ESTIMATORS.items():
        bench.measure(bench.ours(*logs[1], *options))  # Compiling takes memory of its own.
        ten, one = (bench.measure(bench.ours(*log, *options)) for log in logs)
        yield ratio(f"Ten simulated hours over one, {name}: time", (ten[0], one[0]), 11.0)
        yield ratio(f"Ten simulated hours over one, {name}: memory", (ten[1], one[1]), 1.3, "MB")


def day(bench: Bench) -> Iterator[Row]:
    log = bench.simulated(86_400, "--rate", 10)
    for name, options in ESTIMATORS.items():
        bench.measure(bench.ours(*bench.hour, *options))
        time_s, peak_mb = bench.measure(bench.ours(*log, *options))
        yield Row(f"A simulated day at 10 Hz, {name}", f"{time_s:.0f} s", peak_mb, 600, "MB")


def pushing(bench: Bench) -> Iterator[Row]:
    from gnss_stf import Positioner
    from gnss_stf.formats.inputs import read_inputs

    inputs = read_inputs(bench.simulated(600, "--dual-band", "--open-sky"))
    observations, positioner = inputs.observations, Positioner()
    positioner.add_ephemerides(inputs.ephemerides)
    clock, times_ms = time.process_time if bench.by_cpu else time.perf_counter, []
    for epoch in range(len(observations.tag_gps_s)):
        block, start_s = observations.epochs(epoch, epoch + 1), clock()
        positioner.push(block)
        times_ms.append(1000 * (clock() - start_s))
    work = f"Pushing one simulated epoch of {len(observations.prn) // len(times_ms)} signals"
    detail = f"99 % within {statistics.quantiles(times_ms[1:], n=100)[-1]:.1f} ms"
    yield Row(work, detail, statistics.median(times_ms), 5.0, "ms")


def reading(bench: Bench) -> Iterator[Row]:
    from benchmarks.reading import compare_readers

    times_s = compare_readers(bench.data / "drives" / "hk-tst-2019" / "rover.obs")
    yield ratio("Reading hk-tst-2019, over georinex", times_s, 1 / 200)


# A child's peak memory starts from its parent's, so the groups that work in this process come last.
GROUPS = {it.__name__: it for it in (memory, day, runs, fleet, first, pushing, reading)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    parser.add_argument("--data", type=Path, default=DATA, help="holds drives/ and rinex/")
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--cpu", action="store_true", help="count CPU time, over all processes")
    arguments = parser.parse_args()
    chosen = set(arguments.groups) or set(GROUPS) - {"day"}
    if unknown := chosen - set(GROUPS):
        parser.error(f"no such group: {', '.join(unknown)}")
    print("| Work | Result | Target | Measured |\n|---|--:|--:|---|")
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data, Path(scratch), arguments.repeats, arguments.cpu)
        for row in (row for name in GROUPS if name in chosen for row in GROUPS[name](bench)):
            missed |= row.value > row.most
            result, target = f"{row.value:.3g} {row.unit}", f"≤ {row.most:g} {row.unit}"
            print(f"| {row.work} | {result} | {target} | {row.detail} |", flush=True)
    sys.exit(missed)


if __name__ == "__main__":
    main()
