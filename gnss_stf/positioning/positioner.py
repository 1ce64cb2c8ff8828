"""The one way from observations to a track, for files and for live receivers alike."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from msgspec.structs import astuple
from numpy.typing import ArrayLike

from gnss_stf.config import estimator_name, load_config, to_toml
from gnss_stf.config.reading import ConfigSource
from gnss_stf.errors import DataError, UsageError
from gnss_stf.measurements.preparer import Preparer
from gnss_stf.measurements.records import Measurements, Provenance
from gnss_stf.positioning.diagnostics import Diagnostics
from gnss_stf.positioning.filter import Filter
from gnss_stf.positioning.records import Stretch
from gnss_stf.positioning.rows import RowMaker
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import Observations
from gnss_stf.track import RunInfo, Track


class Positioner:
    """Takes ephemerides and blocks of observations as they come, and gives finished rows.

    A block may hold one epoch or thousands: where it ends changes no row. Memory is bounded.
    The filter finishes an epoch's row at once, and `lag_s` at most that many seconds later.
    `smooth` holds rows back for some thousands of epochs, and a static log's until its end.
    The other arguments are those of `solve`.
    """

    def __init__(
        self,
        config: ConfigSource = "default",
        method: str = "stf",
        smooth: bool = False,
        lag_s: float | None = None,
        *,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        if lag_s is not None and not (isinstance(lag_s, int | float) and 0 <= lag_s < math.inf):
            raise UsageError(f"a lag of {lag_s!r}: give a number of seconds, zero or more")
        smooth = smooth if lag_s is None else lag_s > 0
        self._name, self.config = estimator_name(method, smooth), load_config(config, settings)
        self._preparer = Preparer(self.config)
        self._filter = Filter(self.config, method, keep_equations=smooth)
        self._rows, self._diagnostics = RowMaker(self.config, method), Diagnostics(self.config)
        self._smoother = self._static = self._head_start = None
        if smooth:
            from gnss_stf.positioning.smoother import Smoother
            from gnss_stf.positioning.static import StaticHold

            self._smoother = Smoother(self.config, method, lag_s)
            motion = getattr(self.config.motion, self.config.motion.kind)
            is_still = not (motion.horizontal_q or motion.vertical_q or motion.wander)
            if lag_s is None and is_still and self.config.motion.kind == "static":
                self._static = StaticHold()
        elif any(astuple(self.config.receiver)):
            from gnss_stf.positioning.head_start import HeadStart

            self._head_start = HeadStart(self.config, method, self._rows)
        self._lag_s, self._input_epochs, self._finished = lag_s, 0, False
        self._given: Provenance | None = None
        self._brief = RunInfo(self._name, to_toml(self.config), (), (), "", 0, {}, (), ())

    def add_ephemerides(self, ephemerides: Ephemerides) -> None:
        """Add broadcast records, which serve all observations that are pushed afterwards."""
        self._preparer.add_ephemerides(ephemerides)

    def add_base(self, observations: Observations, antenna_ecef_m: ArrayLike) -> None:
        """Add a base station's next epochs, before the rover's that they are to correct."""
        self._preparer.add_base(observations, antenna_ecef_m)

    def push(self, observations: Observations) -> Track:
        """Take the next epochs, and return the rows that are now finished, which may be none.

        From the first fix on, every epoch gets a row. One with no usable range coasts.
        """
        self._require_open()
        return self._estimate(self._preparer.prepare(observations))

    def push_measurements(self, measurements: Measurements) -> Track:
        """Like `push`, for a log that is prepared once and positioned many times. Not public."""
        self._require_open()
        self._given = measurements.provenance
        return self._estimate(measurements)

    def finish(self) -> Iterator[Track]:
        """End the log, and yield the rows that were held back. Only these carry a whole `info`.

        Raises a DataError that names the cause if the log gave no position at all.
        """
        self._require_open()
        self._finished = True
        self._require_position()
        return self._drain()

    @property
    def info(self) -> RunInfo:
        """How the rows so far were made, and what the user should know about them."""
        source, own = self._provenance(), self._diagnostics
        lagged = [f"smoothed with a fixed lag of {self._lag_s:g} s"] if self._lag_s else []
        return RunInfo(
            estimator=self._name,
            configuration=self._brief.configuration,
            observation_files=source.observation_files,
            navigation_files=source.navigation_files,
            marker=source.marker,
            input_epochs=self._input_epochs,
            dropped={**source.dropped, **own.dropped(self._filter.signals_before_fix)},
            warnings=(*own.warnings(), *source.warnings),
            notes=(*lagged, *source.notes, *self._filter.sky.notes, *own.notes()),
        )

    @property
    def waiting_for(self) -> str:
        """What the first fix still lacks, or nothing once there is one."""
        if self._filter.epochs:
            return ""
        return self._preparer.lacking() or "ranges that agree on a place"

    def _estimate(self, measurements: Measurements) -> Track:
        self._input_epochs += len(measurements)
        parts: list[Track] = []
        for filtered in self._filter.push(measurements):
            self._diagnostics.add_filtered(filtered)
            if self._smoother:
                parts += self._release(self._smoother.push(filtered, self._filter.belief.states))
            elif self._head_start and not self._head_start.is_over:
                self._diagnostics.add_finished(filtered)
                clock_type = self._filter.clock_type
                parts.append(self._head_start.make(measurements, filtered, clock_type, self._brief))
            else:
                parts += self._release(iter([filtered]))
        return Track.join(parts, self._brief)

    def _release(self, stretches: Iterator[Stretch]) -> Iterator[Track]:
        for stretch in stretches:
            self._diagnostics.add_finished(stretch)
            if self._static:
                self._static.push(stretch)
            else:
                yield self._rows.make(stretch, self._brief)

    def _drain(self) -> Iterator[Track]:
        last = list(self._release(self._smoother.finish())) if self._smoother else []
        info = self.info
        yield Track.join(last, info)
        for stretch in self._static.finish() if self._static else ():
            yield self._rows.make(stretch, info)

    def _provenance(self) -> Provenance:
        return self._given or self._preparer.provenance()

    def _require_open(self) -> None:
        if self._finished:
            raise UsageError("this Positioner has finished its log; make a new one for the next")

    def _require_position(self) -> None:
        if self._given is None:
            self._preparer.finish()
        if self._diagnostics.has_position:
            return
        source = self._provenance()
        opening = f"{', '.join(source.observation_files) or 'the observations'}: no position"
        if self._filter.epochs:
            mask_deg = self.config.signals.elevation_mask_deg
            raise DataError(
                f"{opening}: no range is usable above the elevation mask of {mask_deg:g}°"
            )
        cause = "no epoch has four usable satellites whose ranges agree on a place on Earth"
        raise DataError("; ".join([f"{opening}: {cause}", *source.warnings]))
