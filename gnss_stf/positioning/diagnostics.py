"""Tells the user what the estimator left out, what it lacked, and where not to trust it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.config import Config
from gnss_stf.positioning.records import DISTRUSTED, DOPPLER, GROSS, MASKED, PHASE, USED, Stretch
from gnss_stf.satellites.ephemerides import satellite_key
from gnss_stf.satellites.observations import SYSTEM_NAMES, SYSTEMS
from gnss_stf.satellites.timescales import describe_span

_REASONS = {
    MASKED: "ranges below the elevation mask",
    GROSS: "ranges that no reflection explains",
    DISTRUSTED: "ranges of epochs that contradict themselves",
}
_LEAST_RANGES = 10  # to judge a satellite by
_WRONG_M = 500.0
_NOTABLE_FRACTION = 0.05
_NOTABLE_MISFIT_M = 5.0
_USELESS_LOG_SCALE = 4.0


@dataclass
class _Marked:
    """Some of a log's epochs: how many, and the first and the last."""

    count: int = 0
    first_s: float = np.inf
    last_s: float = -np.inf

    def add(self, tags_gps_s: Floats) -> None:
        if len(tags_gps_s):
            self.count += len(tags_gps_s)
            self.first_s, self.last_s = min(self.first_s, tags_gps_s[0]), tags_gps_s[-1]


class Diagnostics:
    """Counts as the stretches pass, in memory that does not grow."""

    def __init__(self, config: Config) -> None:
        self._config, self._epochs, self.has_position = config, 0, False
        self._marked: defaultdict[str, _Marked] = defaultdict(_Marked)
        self._fates = np.zeros(USED + 1, np.int64)
        self._judged, self._faults = np.zeros((2, len(SYSTEMS) * 256), np.int64)
        self._lacking = {"rate_mps", "phase_change_m", "cn0_dbhz"}

    def add_filtered(self, stretch: Stretch) -> None:
        """Count what the filter alone decides."""
        epochs = stretch.epochs
        self._epochs += len(epochs)
        self.has_position = self.has_position or bool(epochs["satellites"].any())
        self._lacking = {it for it in self._lacking if not np.isfinite(stretch.signals[it]).any()}
        self._fates += np.bincount(stretch.outcomes["fate"], minlength=USED + 1)
        for name, marked in {
            "distrusted": epochs["distrusted"],
            "discordant": epochs["discordant"],
            "loosened": epochs["loosened"],
            "recovered": (epochs["started"] | epochs["loosened"]) & (epochs["number"] > 0),
            "misfit": epochs["misfit_m"] > _NOTABLE_MISFIT_M,
            "few": (epochs["satellites"] < 4) & ~epochs["distrusted"],
            "Doppler": epochs["log_scale"][:, DOPPLER] > _USELESS_LOG_SCALE,
            "carrier phase": epochs["log_scale"][:, PHASE] > _USELESS_LOG_SCALE,
        }.items():
            self._marked[name].add(epochs["tag_gps_s"][marked])

    def add_finished(self, stretch: Stretch) -> None:
        """Count the ranges that no reflection explains, which a smoother may have revised."""
        fate = stretch.outcomes["fate"]
        wrong = (fate == GROSS) | (np.abs(stretch.outcomes["residual_m"]) > _WRONG_M)
        key, size = (
            satellite_key(stretch.signals["system"], stretch.signals["prn"]),
            len(self._judged),
        )
        self._judged += np.bincount(key[(fate == USED) | (fate == GROSS)], minlength=size)
        self._faults += np.bincount(key[wrong], minlength=size)

    def dropped(self, before_fix: int) -> dict[str, int]:
        """Count what was left out, by reason."""
        counts = {text: int(self._fates[fate]) for fate, text in _REASONS.items()}
        return {"ranges before the first fix": before_fix, **counts}

    def warnings(self) -> Iterator[str]:
        """Name the satellites and the stretches that are wrong or weak."""
        marked, config = self._marked, self._config
        yield from self._wrong_satellites()
        if marked["distrusted"].count:
            yield (
                f"in {self._describe('distrusted')} the ranges contradict each other, as when a "
                "receiver tracks noise; those rows coast, so check the antenna"
            )
        if not config.robustness.recovery and marked["discordant"].count:
            yield (
                f"in {self._describe('discordant')} most ranges are hundreds of metres from the "
                "track, which may be wrong there; set robustness.recovery = true"
            )
        if 2 * marked["misfit"].count > self._epochs:
            yield (
                f"in {self._describe('misfit')} most ranges fit no position, so the deviations are "
                "widened; check the time tags and the ephemerides"
            )
        if 2 * marked["Doppler"].count > self._epochs:
            yield "the Doppler contradicts the ranges and counts for little; check the conversion"
        if marked["few"].count > _NOTABLE_FRACTION * self._epochs:
            yield (
                f"{self._describe('few')} have fewer than four usable satellites and rest on the "
                "motion model; judge them by their deviations"
            )
        if config.motion.kind == "static" and (count := marked["loosened"].count) > 2:
            yield (
                f"the ranges left the static position {count} times: "
                "did the receiver move? If so, leave out --motion static"
            )

    def notes(self) -> Iterator[str]:
        """Say what the log lacks and what that costs, and where the filter had to recover."""
        wanted, lacking = self._config.signals, self._lacking if self._epochs else set()
        has_phase = "phase_change_m" not in lacking
        if wanted.doppler and "rate_mps" in lacking:
            helped = has_phase and wanted.carrier_phase
            source = "carrier phase and the code" if helped else "code alone"
            yield f"no Doppler: the velocity comes from the {source}, and a city track is rougher"
        if wanted.carrier_phase and not has_phase and self._epochs > 1:
            yield "no continuous carrier phase: a city track is 5 to 10 % less accurate"
        if 2 * self._marked["carrier phase"].count > self._epochs:
            yield "the carrier phase is far noisier than a tracked one, and counts for little"
        if wanted.strength == "cn0" and "cn0_dbhz" in lacking:
            yield (
                "no C/N0: elevation stands in for it, which under open sky costs little; in a "
                "city, errors are about twice as large, and the deviations too small"
            )
        if again := self._marked["recovered"].count:
            yield f"recoveries from lost lock: {again:,}"

    def _describe(self, name: str) -> str:
        marked = self._marked[name]
        span = describe_span(marked.first_s, marked.last_s)
        return f"{marked.count:,} of {self._epochs:,} epochs (within {span})"

    def _wrong_satellites(self) -> Iterator[str]:
        guilty = (self._faults >= _LEAST_RANGES) & (2 * self._faults > self._judged)
        for system, prns in enumerate(map(np.flatnonzero, guilty.reshape(len(SYSTEMS), 256))):
            if len(prns):
                names = ", ".join(f"{SYSTEMS[system]}{prn:02d}" for prn in prns)
                yield (
                    f"{SYSTEM_NAMES[system]}: most ranges of {names} are far off and "
                    "count for nothing; check the ephemeris, and the receiver for a false lock"
                )
