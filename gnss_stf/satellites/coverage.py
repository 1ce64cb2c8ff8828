"""Tells the user where the navigation data do not cover the observations, and what would."""

from collections.abc import Iterable, Iterator

import numpy as np

from gnss_stf.arrays import Bools, Ints
from gnss_stf.errors import DataError
from gnss_stf.satellites.catalogue import Catalogue
from gnss_stf.satellites.ephemerides import Ephemerides, satellite_key
from gnss_stf.satellites.observations import SYSTEM_NAMES, SYSTEMS, Observations
from gnss_stf.satellites.plausibility import in_semicircles
from gnss_stf.satellites.selection import AFTER_TOE_S
from gnss_stf.satellites.states import (
    DROP_REASONS,
    IMPLAUSIBLE,
    MISSING,
    STALE,
    USABLE,
    SatelliteStates,
)
from gnss_stf.satellites.timescales import DAY_S, WEEK_S, describe_span, to_datetime
from gnss_stf.words import counted_phrase

DAILY_FILE_URL = (
    "https://igs.bkg.bund.de/root_ftp/IGS/BRDC/{0:%Y/%j}/BRDC00IGS_R_{0:%Y%j}0000_01D_MN.rnx.gz"
)
"""The IGS daily broadcast file, to be formatted with a date."""

_ERA_S = 1024 * WEEK_S
_NOTABLE_SHARE = 0.1  # a receiver always tracks a few satellites whose message it has not read
_NOTABLE_AGED_SHARE = 0.25
_KEYS = 256 * len(SYSTEMS)


class Coverage:
    """Counts, block after block, how well the navigation data served. Its size stays the same."""

    def __init__(self) -> None:
        self._ranges = np.zeros((_KEYS, len(DROP_REASONS)), np.int64)
        self._no_channel = np.zeros(_KEYS, bool)
        self._aged = np.zeros(len(SYSTEMS), np.int64)
        self._lacking_days: set[tuple[int, int]] = set()  # with the system
        self._span_s = (np.inf, -np.inf)
        self._sources: dict[str, None] = {}

    def add(self, observations: Observations, states: SatelliteStates) -> None:
        """Count a block."""
        self._sources.update(dict.fromkeys(observations.sources))
        status, tag_s = states.status, observations.tag_gps_s
        if not len(status):
            return
        self._span_s = min(self._span_s[0], tag_s[0]), max(self._span_s[1], tag_s[-1])
        key = satellite_key(observations.system, observations.prn)
        counts = np.bincount(key * len(DROP_REASONS) + status, minlength=self._ranges.size)
        self._ranges += counts.reshape(self._ranges.shape)
        self._no_channel[key[(status == USABLE) & ~states.frequency_known]] = True
        aged = states.aged[states.link] & (status == USABLE)
        self._aged += np.bincount(observations.system[aged], minlength=len(SYSTEMS))
        lacking = aged | (status == MISSING) | (status == STALE) | (status == IMPLAUSIBLE)
        if lacking.any():
            day = np.repeat(tag_s // DAY_S, np.diff(observations.epoch_start))[lacking]
            pairs = np.unique(day.astype(np.int64) * len(SYSTEMS) + observations.system[lacking])
            self._lacking_days.update(divmod(pair, len(SYSTEMS)) for pair in pairs.tolist())

    @property
    def dropped(self) -> dict[str, int]:
        """The counts of the ranges that could not be used, by reason."""
        counts = enumerate(self._ranges.sum(axis=0).tolist())
        return {DROP_REASONS[code]: count for code, count in counts if count and code != USABLE}

    def warnings(self, ephemerides: Ephemerides) -> tuple[str, ...]:
        """Say which systems lack navigation data, or have wrong ones, and what would serve."""
        gaps = list(self._gaps(ephemerides)) or list(self._ages())  # one remedy mends both
        return (*gaps, *self._rejections(ephemerides), *self._channels())

    def require_overlap(self, ephemerides: Ephemerides) -> None:
        """Raise a DataError that names the files and the cause if no range at all was usable."""
        if self._ranges[:, USABLE].any():
            return
        observed = _listing(self._sources) or "the observations"
        if not self._ranges.any():
            raise DataError(f"{observed}: no pseudoranges to work with")
        causes = self.warnings(ephemerides) or [
            _listing(counted_phrase(count, reason) for reason, count in self.dropped.items())
        ]
        navigation = f" with {_listing(ephemerides.sources)}" if ephemerides.sources else ""
        raise DataError(f"no range of {observed} can be used{navigation}: {'; '.join(causes)}")

    def _gaps(self, ephemerides: Ephemerides) -> Iterator[str]:
        totals = _by_system(self._ranges.sum(axis=1))
        counts = _by_system(self._ranges[:, MISSING] + self._ranges[:, STALE])
        systems = np.flatnonzero(counts > _NOTABLE_SHARE * totals).tolist()
        if not systems:
            return
        shares = {system: f"{counts[system] / totals[system]:.0%}" for system in systems}
        names = (
            SYSTEM_NAMES[system]
            if share == "100%"
            else f"{share} of {SYSTEM_NAMES[system]}'s ranges"
            for system, share in shares.items()
        )
        cause = self._spans_apart(ephemerides) or f"no navigation data for {_listing(names)}"
        if aged := self._aged_share():
            cause += f"; {aged} of the rest are outside their fit interval"
        yield f"{cause}; {self._remedy(systems)}"

    def _ages(self) -> Iterator[str]:
        if aged := self._aged_share():
            remedy = self._remedy(np.flatnonzero(self._aged).tolist())
            yield f"{aged} of the ranges use records outside their fit interval; {remedy}"

    def _aged_share(self) -> str | None:
        share = self._aged.sum() / max(self._ranges[:, USABLE].sum(), 1)
        return f"{share:.0%}" if share > _NOTABLE_AGED_SHARE else None

    def _spans_apart(self, ephemerides: Ephemerides) -> str | None:
        """Describe both spans if no record comes near the observations."""
        span_s = ephemerides.span_gps_s
        if span_s is None or self._near(ephemerides).any():
            return None
        text = (
            f"the observations span {describe_span(*self._span_s)}, "
            f"but the navigation data span {describe_span(*span_s)}"
        )
        apart_s = abs(np.median(ephemerides.toe_gps_s) - sum(self._span_s) / 2)
        eras = round(apart_s / _ERA_S)
        if eras and abs(apart_s - eras * _ERA_S) < WEEK_S:
            text += (
                f": they are {1024 * eras} weeks apart, so one was converted with the wrong GPS "
                "week rollover and must be converted again with the right date"
            )
        return text

    def _rejections(self, ephemerides: Ephemerides) -> Iterator[str]:
        """Report the implausible records that cost ranges, because no sound one could stand in."""
        lost = self._ranges[:, IMPLAUSIBLE] > 0
        if not lost.any():
            return
        key = satellite_key(ephemerides.system, ephemerides.prn)
        rejected = ephemerides.derived(Catalogue).implausible[:-1] & lost[key]
        rejected &= self._near(ephemerides)
        semicircles = in_semicircles(ephemerides)
        pairs = np.column_stack([ephemerides.source, ephemerides.system])
        for source, system in np.unique(pairs[rejected], axis=0):
            records = rejected & (pairs == (source, system)).all(axis=1)
            name, count = SYSTEM_NAMES[system], int(records.sum())
            names = _names(key[records])
            what = (
                f"the {name} records, whose angles are in semicircles where RINEX has radians"
                if semicircles[records].any()
                else f"{count} implausible {name} record{'s' * (count > 1)} ({names})"
            )
            yield f"{ephemerides.sources[source]}: left out {what}; add --fetch or another file"

    def _channels(self) -> Iterator[str]:
        if self._no_channel.any():
            yield (
                f"no file gives the GLONASS channel of {_names(np.flatnonzero(self._no_channel))}, "
                "so only the code is used; add --fetch or another navigation file"
            )

    def _near(self, ephemerides: Ephemerides) -> Bools:
        """Return which records are within their age limit of the observations' span."""
        toe_s, reach_s = ephemerides.toe_gps_s, AFTER_TOE_S[ephemerides.system]
        return (toe_s >= self._span_s[0] - reach_s) & (toe_s <= self._span_s[1] + reach_s)

    def _remedy(self, systems: list[int]) -> str:
        days = sorted({day for day, system in self._lacking_days if system in systems})
        first, last = to_datetime(days[0] * DAY_S), to_datetime(days[-1] * DAY_S)
        others = f" and the files up to {last:%Y-%m-%d}" if len(days) > 1 else ""
        return f"add --fetch, or {DAILY_FILE_URL.format(first)}{others}"


def _by_system(by_satellite: Ints) -> Ints:
    return np.asarray(by_satellite.reshape(len(SYSTEMS), -1).sum(axis=1))


def _names(key: Ints) -> str:
    return _listing(f"{SYSTEMS[own // 256]}{own % 256:02d}" for own in np.unique(key))


def _listing(items: Iterable[str], most: int = 6) -> str:
    words = list(items)
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
