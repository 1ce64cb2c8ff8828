"""What the parts of one decoder share: the stream's time, and what there is to report."""

from collections import Counter
from functools import lru_cache

from gnss_stf.satellites.timescales import DAY_S, WEEK_S, leap_seconds, to_datetime

FIRST_GPS_S, LAST_GPS_S = 1024 * WEEK_S, 5000 * WEEK_S
"""1999 to 2075. A time outside is that of a receiver that has none yet."""

MALFORMED = "messages that pass their checksum but are malformed"
NO_CODE = "signals with no valid pseudorange"
UNKNOWN = "signals with an unknown satellite or signal number"


def nearest(time_s: float, near_s: float, period_s: float = WEEK_S) -> float:
    """Add the whole periods that bring a time closest to another."""
    return time_s + period_s * round((near_s - time_s) / period_s)


def leap_s(gps_time_s: float) -> int:
    """Return GPS − UTC, quickly enough for every message."""
    return _leap_s(int(gps_time_s))


@lru_cache(maxsize=4)
def _leap_s(gps_time_s: int) -> int:
    today, tomorrow = _leaps_around(gps_time_s // DAY_S)
    return today if today == tomorrow else int(leap_seconds(gps_time_s))


@lru_cache(maxsize=4)
def _leaps_around(day: int) -> list[int]:
    return list(leap_seconds([day * DAY_S, (day + 1) * DAY_S]).tolist())


class Journal:
    """Counts and warnings wait here until the decoder hands them on."""

    def __init__(self, name: str, in_order: bool) -> None:
        self.name, self.in_order = name, in_order
        self.now_gps_s = 0.0
        """The latest time that the stream gave, or 0. It dates what has no date of its own."""
        self.last_epoch_gps_s = 0.0
        self.dropped: Counter[str] = Counter()
        self.warnings: list[str] = []
        self._said: set[str] = set()

    def warn(self, subject: str, text: str) -> None:
        """Say something about the stream, once for each subject."""
        if subject not in self._said:
            self._said.add(subject)
            self.warnings.append(f"{self.name}: {text}")

    def admit_epoch(self, tag_gps_s: float) -> bool:
        """Take an epoch unless it breaks the order, in which case it is counted."""
        last_s = self.last_epoch_gps_s
        if tag_gps_s > last_s or (tag_gps_s < last_s and not self.in_order):
            self.last_epoch_gps_s = tag_gps_s
            return True
        if tag_gps_s == last_s:
            self.dropped["repeated epochs"] += 1
            return False
        self.dropped["epochs with a time tag out of sequence"] += 1
        self.warn(
            "order",
            f"time runs back from {to_datetime(last_s):%Y-%m-%d %H:%M:%S} GPST, and the earlier "
            "epochs after that are left out; start again if the stream did",
        )
        return False
