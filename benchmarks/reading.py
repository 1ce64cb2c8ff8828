"""Time our observation reader against georinex, in one process, on the same file.

    python benchmarks/reading.py [FILE]

The exit status is 1 if ours is not 200 times as fast. Needs the `netcdf` extra.
"""

import statistics
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

from gnss_stf.formats.rinex.obs import read_observations

DRIVE = Path(__file__).resolve().parents[2] / "shared" / "drives" / "hk-tst-2019" / "rover.obs"
TARGET_RATIO = 200


def compare_readers(path: Path = DRIVE, repeats: int = 9) -> tuple[float, float]:
    """Return the CPU seconds of our reader (a median) and of georinex (one run, for it is long).

    Imports and the loading of compiled code are left out on both sides.
    """
    import georinex

    epochs = len(read_observations(path).tag_gps_s)
    ours_s = statistics.median(_timed(read_observations, path)[0] for _ in range(repeats))
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        theirs_s, dataset = _timed(georinex.load, path)
    if dataset.sizes["time"] != epochs:
        raise SystemExit(f"{path}: georinex reads {dataset.sizes['time']} epochs, we {epochs}")
    return ours_s, theirs_s


def _timed(read: Callable, path: Path) -> tuple:
    start_s = time.process_time()
    result = read(path)
    return time.process_time() - start_s, result


def main() -> None:
    path = Path(sys.argv[1]) if sys.argv[1:] else DRIVE
    if not path.is_file():
        raise SystemExit(f"{path}: no such file; name an observation file")
    ours_s, theirs_s = compare_readers(path)
    ratio = theirs_s / ours_s
    print(f"gnss-stf {ours_s:.4f} s, georinex {theirs_s:.1f} s: {ratio:.0f} times as fast")
    sys.exit(ratio < TARGET_RATIO)


if __name__ == "__main__":
    main()
