"""Queues a base station's epochs, and turns them into corrections as the rover reaches them."""

from dataclasses import replace

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.config import Config
from gnss_stf.errors import DataError
from gnss_stf.measurements import selection
from gnss_stf.measurements.base_position import LONGEST_AGE_S, require_common_time
from gnss_stf.measurements.differential.residuals import RangeModel, Residuals
from gnss_stf.measurements.differential.smoothing import Corrector
from gnss_stf.measurements.differential.survey import Survey
from gnss_stf.measurements.inspection.inspector import Inspector
from gnss_stf.measurements.joining import join
from gnss_stf.measurements.records import Measurements
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import SYSTEMS, Observations
from gnss_stf.satellites.signals import BANDS, signal_name
from gnss_stf.satellites.states import satellite_states

_KINDS = len(SYSTEMS) * BANDS
_MOVED_M = 0.05
_AHEAD_S = 100.0  # the base's tags may need that much repair
_MOST_WARNINGS = 20


class BaseStation:
    """One station's corrections. The rover's blocks and the base's may end anywhere."""

    def __init__(self, config: Config, antenna_ecef_m: Floats) -> None:
        self._config = config
        self._queue: list[Observations] = []
        self._sources: dict[str, None] = {}
        self._warnings: dict[str, None] = {}
        self._glonass_channels: dict[int, int] = {}
        self._span_s = self._rover_span_s = (np.inf, -np.inf)
        self._kinds = np.zeros(_KINDS, bool)
        self._ranges, self._corrected = np.zeros((2, _KINDS), np.int64)
        self._start(antenna_ecef_m)

    def _start(self, antenna_ecef_m: Floats) -> None:
        self._antenna_ecef_m, self._queue = antenna_ecef_m, []
        self._inspector, self._corrector = Inspector(), Corrector()
        self._ready, self._added_s = Residuals.empty(), -np.inf
        self._model = RangeModel(antenna_ecef_m, self._config)
        self._survey = Survey(antenna_ecef_m)

    def add(self, observations: Observations, antenna_ecef_m: Floats) -> None:
        """Queue the next epochs. Another position means another station, which starts afresh."""
        if np.linalg.norm(antenna_ecef_m - self._antenna_ecef_m) > _MOVED_M:
            self._start(antenna_ecef_m)
        self._sources.update(dict.fromkeys(observations.sources))
        room = max(_MOST_WARNINGS - len(self._warnings), 0)
        self._warnings.update(dict.fromkeys(observations.warnings[:room]))
        self._glonass_channels.update(observations.glonass_channels)
        tag_s = observations.tag_gps_s
        first = int(tag_s.searchsorted(self._added_s, "right"))  # a caster may repeat itself
        if first < len(tag_s):
            self._added_s, self._span_s = tag_s[-1], _widened(self._span_s, tag_s)
            self._kinds[_kind(observations.system, observations.band)] = True
            self._queue.append(observations.epochs(first, len(tag_s)))

    def correct(self, rover: Measurements) -> Measurements:
        """Correct, in place, those of the rover's signals for which the base has a correction."""
        if len(rover):
            self._rover_span_s = _widened(self._rover_span_s, rover.tag_gps_s)
            self._prepare(rover.tag_gps_s[-1] + _AHEAD_S, rover.ephemerides)
            used, is_copy = self._corrector.correct(rover, self._ready)
            if is_copy:
                raise DataError(
                    f"{self._name}: the base station's ranges are the rover's own; "
                    "give --base the log of another receiver, at a known place"
                )
            self._survey.add(self._ready, used, rover.ephemerides)
            self._ready = self._ready.after(used)
            kind = _kind(rover.signals["system"], rover.signals["band"])
            self._ranges += np.bincount(kind, minlength=_KINDS)
            corrected = np.isfinite(rover.signals["correction_age_s"])
            self._corrected += np.bincount(kind[corrected], minlength=_KINDS)
        return replace(rover, base_ecef_m=self._antenna_ecef_m)

    def finish(self) -> None:
        """Raise a DataError that names the cause if the base's ranges corrected nothing."""
        if self._corrected.any() or not (self._ranges.any() and self._kinds.any()):
            return
        require_common_time(self._rover_span_s, tuple(self._sources), self._span_s)
        if (self._kinds & (self._ranges > 0)).any():
            raise DataError(
                f"{self._name}: the base station has none of the rover's satellites in view at the "
                "same time; give a nearer one, and check its position"
            )
        raise DataError(
            f"{self._name}: the base station has no signal in common with the rover: it has "
            f"{_names(self._kinds)}, and the rover {_names(self._ranges)}; give another base"
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """How much of the log so far is differential."""
        share = self._corrected.sum() / max(self._ranges.sum(), 1)
        lacking = (self._ranges > 0) & ~self._kinds
        rest = f"; it has no {_names(lacking)}" if lacking.any() else ""
        return (f"the base station {self._name} corrects {share:.0%} of the ranges{rest}",)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user should know of the base's log and position."""
        texts = [*self._warnings, *self._inspector.warnings]
        if self._ranges.any() and not self._kinds.any():
            texts.append(f"{self._name}: no range has come from the base station; check its source")
        if (offset_m := self._survey.offset_enu_m) is not None:
            east, north, up = offset_m
            texts.append(
                f"{self._name}: the base's ranges put it about {np.linalg.norm(offset_m):.1f} m "
                f"from its stated position (E {east:+.1f}, N {north:+.1f}, U {up:+.1f}), which "
                "would shift the track; check it, and give --base-position"
            )
        return tuple(texts)

    @property
    def _name(self) -> str:
        first, *others = self._sources or ["the base"]
        return f"{first} and {len(others)} more" if others else first

    def _prepare(self, until_gps_s: float, ephemerides: Ephemerides) -> None:
        """Work out the residuals of the queued epochs up to a time."""
        since_s, parts = self._rover_span_s[0] - LONGEST_AGE_S, []
        while self._queue and self._queue[0].tag_gps_s[0] <= until_gps_s:
            block = self._queue.pop(0)
            first, end = block.tag_gps_s.searchsorted([since_s, until_gps_s], "right").tolist()
            parts += [block.epochs(first, end)] if first < end else []
            if end < len(block.tag_gps_s):
                self._queue.insert(0, block.epochs(end, len(block.tag_gps_s)))
        if not parts:
            return
        block = replace(Observations.join(parts), glonass_channels=self._glonass_channels)
        block = selection.of_systems(block, self._config.signals)
        block = self._inspector.inspect(block, ephemerides)
        if len(block.tag_gps_s):
            base = join(block, ephemerides, satellite_states(block, ephemerides))
            self._ready = self._ready.followed_by(self._model.residuals(base))


def _kind(system: Ints, band: Ints) -> Ints:
    return system.astype(np.intp) * BANDS + np.minimum(band, BANDS - 1)


def _names(by_kind: np.ndarray) -> str:
    return ", ".join(signal_name(*divmod(kind, BANDS)) for kind in np.flatnonzero(by_kind).tolist())


def _widened(span_s: tuple[float, float], tag_s: Floats) -> tuple[float, float]:
    return min(span_s[0], tag_s[0]), max(span_s[1], tag_s[-1])
