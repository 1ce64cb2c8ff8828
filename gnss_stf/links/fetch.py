"""Download the broadcast navigation data that a span of time lacks, a file for each GPS day."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from urllib.parse import urlsplit

import numpy as np

from gnss_stf.config import Config
from gnss_stf.errors import DataError, UsageError
from gnss_stf.links.cache import DayFolder, day_folder, file_name
from gnss_stf.links.checks import Span, covered_systems, read_day
from gnss_stf.links.download import AbsentError, SilentError, download
from gnss_stf.links.hosts import LinkError
from gnss_stf.satellites.ephemerides import Ephemerides, merge_ephemerides
from gnss_stf.satellites.timescales import (
    DAY_S,
    UNIX_AT_GPS_EPOCH_S,
    WEEK_S,
    gps_from_utc,
    to_datetime,
)

Progress = Callable[[str, int, int | None], None]
"""Takes a file's name, its bytes so far, and its size if the server tells."""

MAX_DAYS = 62
_RENEWED_S = 15 * 60  # how often archives renew the running day's file
_SETTLED_S = DAY_S  # how long after a day's end they may still add to its file
_EVE_S = 2 * 3600  # so early in a day, its file may hold nothing yet


def now_gps_s() -> float:
    """Return GPS time by this computer's clock."""
    return float(gps_from_utc(time.time() - UNIX_AT_GPS_EPOCH_S))


def fetch_navigation(
    span_gps_s: Span,
    config: Config,
    have: Ephemerides | None = None,
    progress: Progress | None = None,
) -> Ephemerides:
    """Return `have` together with the files of the days that it does not cover.

    A day that cannot be had is a warning. Raises DataError if that leaves no data at all.
    """
    first_s, last_s = span_gps_s
    days = range(int(first_s // DAY_S), int(last_s // DAY_S) + 1)
    if len(days) > MAX_DAYS:
        raise DataError(
            f"--fetch: the log spans {len(days)} days, and the limit is {MAX_DAYS}; "
            "choose a part with --start and --end"
        )
    archives = _Archives(config, progress or (lambda *_: None))
    parts, failures = [] if have is None else [have], []
    for day in days:
        wanted = (max(first_s, day * DAY_S), min(last_s, (day + 1) * DAY_S))
        if have is not None and len(have.klobuchar) and archives.is_complete(have, wanted):
            continue
        try:
            parts.append(archives.day(day, wanted))
        except LinkError as error:
            failures.append(str(error))
    if first_s % DAY_S < _EVE_S and not covered_systems(
        merge_ephemerides(parts), (first_s, first_s)
    ):
        midnight_s = days[0] * DAY_S
        try:
            parts.append(archives.day(days[0] - 1, (midnight_s, midnight_s)))
        except LinkError as error:
            failures = failures or [str(error)]
    result = merge_ephemerides(parts)
    if failures and not len(result) and not len(result.samples):
        raise DataError(failures[0])
    return replace(result, warnings=(*result.warnings, *failures))


def address(template: str, day: int) -> str:
    """Fill in a template for a day, counted from the start of GPS time."""
    on = to_datetime(day * DAY_S)
    fields = {"yyyy": "%Y", "yy": "%y", "ddd": "%j", "mm": "%m", "dd": "%d"}
    values = {name: on.strftime(code) for name, code in fields.items()}
    values |= {"week": f"{day * DAY_S // WEEK_S:04d}", "dow": str(day % 7)}
    url = template
    for name, value in values.items():
        url = url.replace(f"{{{name}}}", value)
    if "{" in url or "}" in url:
        known = ", ".join(f"{{{name}}}" for name in values)
        raise UsageError(f"fetch.navigation_urls: {template}: the fields are {known}")
    return url


@dataclass
class _Archives:
    """The configured addresses, and what one call has learned about their servers."""

    config: Config
    progress: Progress
    silent: dict[str, LinkError] = field(default_factory=dict)

    def is_complete(self, ephemerides: Ephemerides, span_s: Span) -> bool:
        """Say whether all the systems in use are covered. QZSS is too small to tell."""
        wanted = set(self.config.signals.systems) - {"J"}
        return bool(wanted) and wanted <= covered_systems(ephemerides, span_s)

    def day(self, day: int, wanted_s: Span) -> Ephemerides:
        """Return a day's data from the cache or from the first address that has them."""
        urls = [address(template, day) for template in self.config.fetch.navigation_urls]
        date = to_datetime(day * DAY_S).date()
        folder, causes = day_folder(date), dict[str, str]()
        # Without the lock at first, so that a full cache may be read-only.
        for kept in _kept(folder, urls, day, provisional=False):
            return kept
        if day * DAY_S > now_gps_s() + _EVE_S:
            raise LinkError(f"--fetch: {date} is in the future; check the log's date and the clock")
        with folder.locked():
            for kept in _kept(folder, urls, day, provisional=False):
                return kept
            recent = _kept(folder, urls, day, provisional=True, max_age_s=_RENEWED_S)
            if found := _best(recent, wanted_s) or _best(
                self._downloads(folder, urls, day, causes), wanted_s
            ):
                return found
            why = _by_cause(causes)
            if found := _best(_kept(folder, urls, day, provisional=True), wanted_s):
                note = f"--fetch: using an earlier, perhaps partial download for {date} ({why})"
                return replace(found, warnings=(*found.warnings, note))
        raise LinkError(
            f"--fetch: no navigation data for {date} ({why or 'no address is configured'}); "
            "name a navigation file, or a mirror in fetch.navigation_urls"
        )

    def _downloads(
        self, folder: DayFolder, urls: list[str], day: int, causes: dict[str, str]
    ) -> Iterator[Ephemerides]:
        """Try the addresses in turn, and keep what is sound. Note the failures by host."""
        outage = False
        for url in urls:
            server = urlsplit(url).netloc
            try:
                if server in self.silent:
                    raise self.silent[server]
                with folder.draft.open("wb") as file:
                    report = partial(self.progress, file_name(url))
                    download(url, file, self.config.fetch.timeout_s, report)
                found = read_day(folder.draft, day, folder.file(url, provisional=False))
            except LinkError as error:
                if isinstance(error, SilentError):
                    self.silent[server] = error
                if not isinstance(error, AbsentError):
                    outage = True
                    causes[server or url] = str(error)
                causes.setdefault(server or url, str(error))
                continue
            whole_s = (day * DAY_S + _EVE_S, (day + 1) * DAY_S)
            final = now_gps_s() > whole_s[1] + _SETTLED_S and bool(covered_systems(found, whole_s))
            # An outage of the better archives must not leave a GPS-only file in place for good.
            final &= not outage or self.is_complete(found, whole_s)
            path = folder.draft.replace(folder.file(url, provisional=not final))
            if final:
                for other in urls:
                    folder.file(other, provisional=True).unlink(missing_ok=True)
            yield replace(found, sources=(str(path),))


def _kept(
    folder: DayFolder, urls: list[str], day: int, provisional: bool, max_age_s: float = np.inf
) -> Iterator[Ephemerides]:
    """Yield the cached files. One that has been damaged since counts as absent."""
    for path in (folder.file(url, provisional) for url in urls):
        try:
            if abs(time.time() - path.stat().st_mtime) < max_age_s:
                yield read_day(path, day, path)
        except (OSError, LinkError):
            continue


def _best(candidates: Iterator[Ephemerides], wanted_s: Span) -> Ephemerides | None:
    """Return the first that covers the span, or else the fullest."""
    partial_ones = []
    for candidate in candidates:
        if covered_systems(candidate, wanted_s):
            return candidate
        partial_ones.append(candidate)
    return max(partial_ones, key=len, default=None)


def _by_cause(causes: dict[str, str]) -> str:
    """Say each cause once, after its hosts: with no network, all have the same."""
    return "; ".join(
        f"{', '.join(host for host in causes if causes[host] == cause)}: {cause}"
        for cause in dict.fromkeys(causes.values())
    )
