"""Time the Android decoder against pandas' bare parse of the same rows, and watch its memory.

    python -m benchmarks.android [LOG]

The log's `Raw` rows, which cost the most, are repeated on a running clock to make 200 MB.
The exit status is 1 below 10 MB/s of CPU time, or if a tenfold log takes more memory.
"""

import gzip
import io
import sys
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from gnss_stf.formats.android.decoder import AndroidDecoder

LOG = Path(__file__).resolve().parents[2] / "shared/raw/android/v2-galaxy-s8/gnss_log.txt"
TARGET_MB_PER_S = 10
_WEEK_NS = 604_800 * 10**9


def pieces(path: Path, megabytes: int) -> Iterator[bytes]:
    """Yield the header, then the rows again and again, each time a week later."""
    data = path.read_bytes()
    lines = (gzip.decompress(data) if path.suffix == ".gz" else data).splitlines()
    yield next(line for line in lines if b"ReceivedSvTimeNanos" in line) + b"\n"
    rows = [line.split(b",", 3) for line in lines[:-1] if line.startswith(b"Raw,")]
    size = weeks = 0
    while size < megabytes * 1e6:
        for start in range(0, len(rows), 4000):
            piece = b"".join(
                b"Raw,%s,%d,%s\n" % (logged, int(time_ns) + weeks * _WEEK_NS, rest)
                for _, logged, time_ns, rest in rows[start : start + 4000]
            )
            size += len(piece)
            yield piece
        weeks += 1


def decode(path: Path, megabytes: int) -> tuple[float, int]:
    """Return the decoder's MB/s and the ranges that it gave."""
    decoder, cpu_s, size, ranges = AndroidDecoder(path.name), 0.0, 0, 0
    for piece in pieces(path, megabytes):
        start_s = time.process_time()
        observations = decoder.feed(piece).observations
        cpu_s += time.process_time() - start_s
        size += len(piece)
        ranges += len(observations.code_m) if observations else 0
    return size / 1e6 / cpu_s, ranges


def peak_mb(path: Path, megabytes: int) -> float:
    tracemalloc.start()
    decode(path, megabytes)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    path = Path(sys.argv[1]) if sys.argv[1:] else LOG
    if not path.is_file():
        raise SystemExit(f"{path}: no such file; name a GnssLogger log")
    ours, ranges = decode(path, 200)
    table, start_s = b"".join(pieces(path, 20)), time.process_time()
    pd.read_csv(io.BytesIO(table))
    theirs = len(table) / 1e6 / (time.process_time() - start_s)
    print(f"{ours:.0f} MB/s for {ranges:,} ranges, {ours / theirs:.2f} times pandas.read_csv")
    short_mb, long_mb = peak_mb(path, 4), peak_mb(path, 40)
    print(f"peak memory: {short_mb:.1f} MB for a log of 4 MB, {long_mb:.1f} MB for one of 40 MB")
    sys.exit(ours < TARGET_MB_PER_S or long_mb > 1.2 * short_mb)


if __name__ == "__main__":
    main()
