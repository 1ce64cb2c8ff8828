"""Joins observations with their satellites, a block at a time."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gnss_stf.arrays import Floats
from gnss_stf.config import Config
from gnss_stf.errors import DataError, UsageError
from gnss_stf.measurements import selection, validation
from gnss_stf.measurements.inspection.inspector import Inspector
from gnss_stf.measurements.phase import PhaseDifferencer
from gnss_stf.measurements.records import HIGHEST_DBHZ, Measurements, Provenance, Signal
from gnss_stf.records import table
from gnss_stf.satellites.atmosphere import klobuchar_coefficients
from gnss_stf.satellites.coverage import Coverage
from gnss_stf.satellites.ephemerides import AF0, Ephemerides, merge_ephemerides, satellite_key
from gnss_stf.satellites.observations import GPS, QZSS, SYSTEMS, Observations
from gnss_stf.satellites.signals import BANDS, L1_HZ, SPEED_OF_LIGHT_MPS
from gnss_stf.satellites.states import USABLE, SatelliteStates, satellite_states
from gnss_stf.satellites.timescales import DAY_S

_LOWEST_PEAK_DBHZ = 10.0
_OLDEST_RECORD_S = 0.25 * DAY_S  # none serves for so long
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
        self._wanted, self._ephemerides = config.signals, merge_ephemerides([])
        self._arrived: list[Ephemerides] = []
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
        self._arrived.append(ephemerides)

    def add_base(self, observations: Observations, antenna_ecef_m: ArrayLike) -> None:
        """Add a base station's next epochs."""
        raise UsageError("a base station is not supported")

    def prepare(self, observations: Observations) -> Measurements:
        """Return the usable signals of the next epochs."""
        observations = validation.checked_observations(observations, self._last_tag_s)
        self._systems[observations.system] = True
        ephemerides = self._current_ephemerides()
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
        return self._measurements(observations, ephemerides, states)

    def finish(self) -> None:
        """Raise a DataError that names the cause if the log held nothing of use."""
        if not self._selected and self._systems.any():
            held = "".join(SYSTEMS[number] for number in np.flatnonzero(self._systems))
            what = "on the primary band " if self._dropped[selection.OTHER_BANDS] else ""
            raise DataError(
                f"{', '.join(self._sources)}: no ranges {what}of the systems "
                f"{self._wanted.systems}; it holds {held} (see --systems and signals.bands)"
            )
        self._coverage.require_overlap(self._current_ephemerides())

    def provenance(self) -> Provenance:
        """Describe the blocks so far."""
        ephemerides = self._current_ephemerides()
        warnings = [*self._warnings, *ephemerides.warnings, *self._coverage.warnings(ephemerides)]
        warnings += self._inspector.warnings
        if self._selected:
            warnings += filter(None, [klobuchar_coefficients(ephemerides, self._first_tag_s)[1]])
        return Provenance(
            observation_files=tuple(self._sources),
            navigation_files=ephemerides.sources,
            marker=self._marker,
            dropped={**self._dropped, **self._coverage.dropped},
            warnings=tuple(warnings),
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

    def _current_ephemerides(self) -> Ephemerides:
        """Take in what has arrived. Records that can serve no more go, so that memory is flat."""
        if self._arrived:
            old = self._ephemerides
            kept = old.subset(old.toe_gps_s > self._last_tag_s - _OLDEST_RECORD_S)
            is_first = len(self._arrived) == 1 and not self._selected and old.sources == ()
            if is_first and not (len(old) or len(old.samples) or len(old.klobuchar)):
                self._ephemerides = self._arrived[0]  # with the tables that it has worked out
            else:
                self._ephemerides = merge_ephemerides([kept, *self._arrived])
            self._arrived = []
        return self._ephemerides

    def _measurements(
        self, observations: Observations, ephemerides: Ephemerides, states: SatelliteStates
    ) -> Measurements:
        system, band = observations.system, np.minimum(observations.band, BANDS - 1)
        channel = satellite_key(system, observations.prn) * BANDS + band
        wavelength_m = np.where(states.frequency_known, SPEED_OF_LIGHT_MPS, np.nan)
        wavelength_m /= states.frequency_hz
        clock_m = states.clock_m[states.link]
        issue = np.append(ephemerides.toe_gps_s % DAY_S + ephemerides.values[:, AF0], 0.0)
        phase_m = observations.phase_cycles * wavelength_m + clock_m
        columns = {
            "code_m": observations.code_m + clock_m - states.group_delay_m,
            "rate_mps": states.drift_mps[states.link] - observations.doppler_hz * wavelength_m,
            "phase_change_m": self._phase.changes_m(
                observations, channel, phase_m, issue[states.record][states.link]
            ),
            "cn0_dbhz": _informative_cn0_dbhz(observations),
            "dispersion": (L1_HZ / states.frequency_hz) ** 2,
            "satellite": states.link,
            "channel": channel,
            "signal_type": np.where(system == QZSS, GPS, system) * BANDS + band,  # one time scale
            "system": system,
            "prn": observations.prn,
            "band": band,
        }
        rows = np.flatnonzero(states.status == USABLE)
        signals = table(Signal, len(rows))
        signals["correction_age_s"] = np.nan
        for name, column in columns.items():
            signals[name] = column[rows]
        return Measurements(
            tag_gps_s=observations.tag_gps_s,
            epoch_start=np.searchsorted(rows, observations.epoch_start),
            signals=signals,
            satellite_position_ecef_m=states.position_ecef_m,
            satellite_velocity_ecef_mps=states.velocity_ecef_mps,
            ephemerides=ephemerides,
        )


def _informative_cn0_dbhz(observations: Observations) -> Floats:
    """Blank the epochs whose strengths are a placeholder: all equal, or not in dB-Hz."""
    cn0_dbhz, counts = observations.cn0_dbhz, np.diff(observations.epoch_start)
    starts, counts = observations.epoch_start[:-1][counts > 0], counts[counts > 0]
    lowest, highest = np.fmin.reduceat(cn0_dbhz, starts), np.fmax.reduceat(cn0_dbhz, starts)
    varied = (lowest < highest) | (counts < 4)
    sound = varied & (highest >= _LOWEST_PEAK_DBHZ) & (lowest < HIGHEST_DBHZ)
    return np.where(np.repeat(sound, counts), cn0_dbhz, np.nan)
