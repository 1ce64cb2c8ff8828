"""Measure `gnss-stf live`: its delay, its memory over a day, and its rows by every route.

    python -m benchmarks.live [delay] [day] [routes]

Prints the figures of docs/live.md. The exit status is 1 if a target is missed. Needs Linux, and
for the delay an idle machine. The receiver is simulated; `routes` uses the real raw logs.
"""

import argparse
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from benchmarks import receiver
from benchmarks.drives import DATA
from benchmarks.routes import ROUTES, free_port
from gnss_stf.formats.rinex.writer import write_navigation
from gnss_stf.formats.source import open_sources
from gnss_stf.simulation.drive import SimulatedDrive, simulate
from gnss_stf.simulation.scenario import Scenario

OURS = (sys.executable, "-m", "gnss_stf")
SIGNALS, RATE_HZ, DELAY_S = 60, 10, 60
MOST_MEDIAN_MS, MOST_99TH_MS, MOST_GROWTH = 10, 50, 1.05


def delay(folder: Path) -> bool:
    """Time each epoch from its last byte, sent over TCP, to its GGA, read from our port."""
    scenario = Scenario(duration_s=DELAY_S, rate_hz=RATE_HZ, dual_band=True, open_sky=True)
    drive, port = simulate(scenario), free_port()
    assert np.diff(drive.observations.epoch_start).min() >= SIGNALS
    epochs, delays_ms = list(receiver.epochs(drive, SIGNALS)), []
    with socket.create_server(("127.0.0.1", 0)) as source:
        name = f"tcp://127.0.0.1:{source.getsockname()[1]}"
        with _live(drive, folder, name, "-o", f"tcp://:{port}", "--no-reconnect") as process:
            link, client = source.accept()[0], socket.create_connection(("127.0.0.1", port), 10)
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with link, client, client.makefile("rb") as sentences:
                start_s, start_cpu_s = time.perf_counter() + 0.5, _cpu_s(process)
                for index, epoch in enumerate(epochs):
                    time.sleep(max(0, start_s + index / RATE_HZ - time.perf_counter()))
                    sent_s = time.perf_counter()
                    link.sendall(epoch)
                    next(line for line in sentences if line[3:6] == b"GGA")
                    delays_ms.append(1000 * (time.perf_counter() - sent_s))
                cpu_ms = 1000 * (_cpu_s(process) - start_cpu_s) / len(epochs)
    median_ms, late_ms = np.percentile(delays_ms, [50, 99])
    print(
        f"Delay at {RATE_HZ} Hz with {SIGNALS} signals: median {median_ms:.1f} ms, 99th percentile "
        f"{late_ms:.1f} ms, first epoch {delays_ms[0]:.1f} ms, worst {max(delays_ms):.1f} ms; "
        f"{cpu_ms:.1f} ms of CPU an epoch; load {os.getloadavg()[0]:.1f}"
    )
    return median_ms < MOST_MEDIAN_MS and late_ms < MOST_99TH_MS


def day(folder: Path, interval_s: float = 2.0) -> bool:
    """Pipe in a day of a parked receiver, and read the resident memory every hour."""
    scenario = Scenario(duration_s=86_400, rate_hz=1 / interval_s, motion="static", open_sky=True)
    drive, resident_mb = simulate(scenario), []
    with _live(drive, folder, "-", "--record", folder / "day.ubx") as process:
        for count, epoch in enumerate(receiver.epochs(drive), 1):
            process.stdin.write(epoch)
            if count * interval_s % 3600 == 0:
                pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
                resident_mb.append(pages * os.sysconf("SC_PAGESIZE") / 1e6)
        cpu_s = _cpu_s(process)
    rows = (folder / "track.csv").read_text().count(",fix,")
    growth = max(resident_mb[2:]) / resident_mb[2]
    print(
        f"A day of {rows:,} fixes: {resident_mb[2]:.1f} MB after 3 h, {resident_mb[11]:.1f} after "
        f"12 h, {resident_mb[-1]:.1f} after 24 h; peak ratio {growth:.3f}; {cpu_s:.0f} s of CPU"
    )
    return growth < MOST_GROWTH and rows == scenario.epochs


def routes(folder: Path, pattern: str = "*") -> bool:
    """Send each real log by every route. Its ephemerides are known from the start, as in `run`."""
    raw, is_met = DATA / "raw", True
    logs = [*raw.glob("ubx/*.ubx*"), *raw.glob("rtcm/*"), *raw.glob("android/*/*gnss*")]
    for log in sorted(log for log in logs if log.match(pattern)):
        navigation = [*log.parent.glob("*n.gz"), *log.parent.glob("*.rnx.gz")]
        ran = [*OURS, "run", log, *navigation, "-o", folder / "run.csv"]
        if subprocess.run(ran, capture_output=True, check=False).returncode:
            continue
        with closing(open_sources(log)) as sources:
            data = b"".join(next(sources).raw())
        expected = (folder / "run.csv").read_text().splitlines()
        verdicts = []
        for name, route in ROUTES.items():
            output = folder / f"{name}.csv"
            with route(data) as (source, stdin):
                command = [*OURS, "live", source, log, *navigation, "--no-reconnect"]
                subprocess.run(
                    [*command, "-o", output], stdin=stdin, capture_output=True, check=True
                )
            rows = output.read_text().splitlines()
            verdicts.append(f"{name} {len(set(rows[1:]) & set(expected))}/{len(rows) - 1}")
            is_met &= rows == expected
        print(f"{log.relative_to(raw)}: run {len(expected) - 1} rows; equal: {', '.join(verdicts)}")
    return is_met


@contextmanager
def _live(drive: SimulatedDrive, folder: Path, *arguments: object) -> Iterator[subprocess.Popen]:
    with (folder / "drive.nav").open("w") as file:
        write_navigation(file, drive.ephemerides, "SIMULATED")
    command = [*OURS, "live", *arguments, folder / "drive.nav", "-o", folder / "track.csv"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        yield process
    if process.returncode:
        raise SystemExit(f"exit status {process.returncode}: {' '.join(map(str, command))}")


def _cpu_s(process: subprocess.Popen) -> float:
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    parts = {"delay": delay, "day": day, "routes": routes}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    names = parser.parse_args().parts or list(parts)
    if unknown := set(names) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as folder:
        missed = [name for name in names if not parts[name](Path(folder))]
    sys.exit(f"missed: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
