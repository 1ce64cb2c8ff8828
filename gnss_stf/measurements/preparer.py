"""Joins observations with their satellites, a block at a time."""

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gnss_stf.config import Config
from gnss_stf.errors import DataError
from gnss_stf.measurements import selection, validation
from gnss_stf.measurements.inspection.inspector import Inspector
from gnss_stf.measurements.joining import join
from gnss_stf.measurements.phase import PhaseDifferencer
from gnss_stf.measurements.records import Measurements, Provenance
from gnss_stf.measurements.store import EphemerisStore
from gnss_stf.satellites.atmosphere import klobuchar_coefficients
from gnss_stf.satellites.coverage import Coverage
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import SYSTEMS, Observations
from gnss_stf.satellites.states import USABLE, satellite_states

if TYPE_CHECKING:
    from gnss_stf.measurements.differential.station import BaseStation

_MOST_WARNINGS = 200


def measure(observations: Observations, ephemerides: Ephemerides, config: Config) -> Measurements:
    """Prepare a whole log at once, to position it many times."""
    preparer = Preparer(config)
    preparer.add_ephemerides(ephemerides)
    measurements = preparer.prepare(observations)
    preparer.finish()
    return replace(measurements, provenance=preparer.provenance())


class Preparer:
    """Selects the wanted signals, and takes out of them all that needs no receiver position."""

    def __init__(self, config: Config) -> None:
        self._config, self._wanted, self._store = config, config.signals, EphemerisStore()
        self._base: BaseStation | None = None
        self._coverage, self._phase = Coverage(), PhaseDifferencer()
        self._inspector = Inspector()
        self._dropped = Counter[str]()
        self._sources: dict[str, None] = {}
        self._warnings: dict[str, None] = {}
        self._glonass_channels: dict[int, int] = {}
        self._marker, self._systems = "", np.zeros(len(SYSTEMS), bool)
        self._first_tag_s, self._last_tag_s = np.nan, -np.inf
        self._selected = 0
        self._latest = (0, 0)  # the last block's last epoch: satellites seen, and usable

    def add_ephemerides(self, ephemerides: Ephemerides) -> None:
        """Add records for the blocks that follow."""
        validation.check_ephemerides(ephemerides)
        self._store.add(ephemerides)

    def add_base(self, observations: Observations, antenna_ecef_m: ArrayLike) -> None:
        """Add a base station's next epochs."""
        from gnss_stf.measurements.differential.station import BaseStation

        observations = validation.checked_observations(observations, -np.inf)
        position_m = validation.checked_position(antenna_ecef_m)
        self._base = self._base or BaseStation(self._config, position_m)
        self._base.add(observations, position_m)

    def prepare(self, observations: Observations) -> Measurements:
        """Return the usable signals of the next epochs."""
        observations = validation.checked_observations(observations, self._last_tag_s)
        self._systems[observations.system] = True
        ephemerides = self._store.current(self._last_tag_s)
        if len(observations.tag_gps_s):
            self._first_tag_s = np.fmin(self._first_tag_s, observations.tag_gps_s[0])
            self._last_tag_s = observations.tag_gps_s[-1]
        self._glonass_channels.update(observations.glonass_channels)
        observations = replace(observations, glonass_channels=self._glonass_channels)
        observations = selection.of_systems(observations, self._wanted)
        observations = self._inspector.inspect(observations, ephemerides)  # it may relabel a band
        observations = selection.of_bands(observations, self._wanted)
        self._note(observations)
        states = satellite_states(observations, ephemerides)
        self._coverage.add(observations, states)
        if len(observations.tag_gps_s):
            last = slice(int(observations.epoch_start[-2]), None)
            seen, usable = states.link[last], states.status[last] == USABLE
            self._latest = len(set(seen.tolist())), len(set(seen[usable].tolist()))
        phase = self._phase if self._wanted.carrier_phase else None
        measurements = join(
            observations, ephemerides, states, phase, self._config.clock.beidou_2_bias
        )
        if not self._wanted.doppler:
            measurements.signals["rate_mps"] = np.nan
        return self._base.correct(measurements) if self._base else measurements

    def finish(self) -> None:
        """Raise a DataError that names the cause if the log held nothing of use."""
        if not self._selected and self._systems.any():
            held = "".join(SYSTEMS[number] for number in np.flatnonzero(self._systems))
            what = "on the primary band " if self._dropped[selection.OTHER_BANDS] else ""
            raise DataError(
                f"{', '.join(self._sources)}: no ranges {what}of the systems "
                f"{self._wanted.systems}; it holds {held} (see --systems and signals.bands)"
            )
        self._coverage.require_overlap(self._store.current(self._last_tag_s))
        if self._base:
            self._base.finish()

    def provenance(self) -> Provenance:
        """Describe the blocks so far."""
        ephemerides = self._store.current(self._last_tag_s)
        warnings = [*self._warnings, *ephemerides.warnings, *self._coverage.warnings(ephemerides)]
        warnings += self._inspector.warnings
        if self._selected and self._config.ionosphere.model == "klobuchar":
            warnings += filter(None, [klobuchar_coefficients(ephemerides, self._first_tag_s)[1]])
        return Provenance(
            observation_files=tuple(self._sources),
            navigation_files=ephemerides.sources,
            marker=self._marker,
            dropped={**self._dropped, **self._coverage.dropped},
            warnings=(*warnings, *(self._base.warnings if self._base else ())),
            notes=self._base.notes if self._base else (),
        )

    def lacking(self) -> str:
        """Say what the last epoch lacked for a position, if anything."""
        seen, usable = self._latest
        if seen < 4:
            return f"satellites: {seen} of the 4 needed" if self._selected else "observations"
        return f"ephemerides: {usable} of {seen} satellites have one" if usable < 4 else ""

    def _note(self, block: Observations) -> None:
        """Keep what a block says of the whole log."""
        self._dropped.update(block.dropped)
        self._sources.update(dict.fromkeys(block.sources))
        self._warnings.update(dict.fromkeys(block.warnings[: _MOST_WARNINGS - len(self._warnings)]))
        self._marker = self._marker or block.marker
        self._selected += len(block.code_m)
