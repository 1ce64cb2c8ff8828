"""Joins each observation with its satellite, and takes the satellite's clock out of it."""

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.measurements.phase import PhaseDifferencer
from gnss_stf.measurements.records import HIGHEST_DBHZ, TYPE_LETTERS, Measurements, Signal
from gnss_stf.records import table
from gnss_stf.satellites.bands import is_beidou_2
from gnss_stf.satellites.ephemerides import AF0, Ephemerides, satellite_key
from gnss_stf.satellites.observations import GPS, QZSS, Observations
from gnss_stf.satellites.signals import BANDS, L1_HZ, SPEED_OF_LIGHT_MPS
from gnss_stf.satellites.states import USABLE, SatelliteStates
from gnss_stf.satellites.timescales import DAY_S

_LOWEST_PEAK_DBHZ = 10.0


def join(
    observations: Observations,
    ephemerides: Ephemerides,
    states: SatelliteStates,
    phase: PhaseDifferencer | None = None,
    beidou_2_apart: bool = False,
) -> Measurements:
    """Return the usable signals. Without a differencer they have no phase."""
    system, band = observations.system, np.minimum(observations.band, BANDS - 1)
    wavelength_m = np.where(states.frequency_known, SPEED_OF_LIGHT_MPS, np.nan)
    wavelength_m /= states.frequency_hz
    clock_m = states.clock_m[states.link]
    marks = np.append(ephemerides.toe_gps_s % DAY_S + 1e9 * ephemerides.values[:, AF0], 0.0)
    family = np.where(system == QZSS, GPS, system)  # they keep one time scale
    if beidou_2_apart:
        is_older = np.append(ephemerides.derived(is_beidou_2), False)[states.record]
        family[is_older[states.link]] = TYPE_LETTERS.index("B")
    columns = {
        "code_m": observations.code_m + clock_m - states.group_delay_m,
        "rate_mps": states.drift_mps[states.link] - observations.doppler_hz * wavelength_m,
        "cn0_dbhz": _informative_cn0_dbhz(observations),
        "dispersion": (L1_HZ / states.frequency_hz) ** 2,
        "lasting_m": states.sd_m[states.link],
        "ephemeris": marks[states.record][states.link],
        "satellite": states.link,
        "channel": satellite_key(system, observations.prn) * BANDS + band,
        "signal_type": family * BANDS + band,
        "system": system,
        "prn": observations.prn,
        "band": band,
        "attribute": observations.attribute,
    }
    rows = np.flatnonzero(states.status == USABLE)
    signals = table(Signal, len(rows))
    signals["correction_age_s"] = signals["phase_change_m"] = np.nan
    for name, column in columns.items():
        signals[name] = column[rows]
    block = Measurements(
        tag_gps_s=observations.tag_gps_s,
        epoch_start=np.searchsorted(rows, observations.epoch_start),
        signals=signals,
        satellite_position_ecef_m=states.position_ecef_m,
        satellite_velocity_ecef_mps=states.velocity_ecef_mps,
        ephemerides=ephemerides,
    )
    if phase:
        phase_m = observations.phase_cycles * wavelength_m + clock_m
        phase.fill(block, phase_m[rows], observations.loss_of_lock[rows])
    return block


def _informative_cn0_dbhz(observations: Observations) -> Floats:
    """Blank the epochs whose strengths are a placeholder: all equal, or not in dB-Hz."""
    cn0_dbhz, counts = observations.cn0_dbhz, np.diff(observations.epoch_start)
    starts, counts = observations.epoch_start[:-1][counts > 0], counts[counts > 0]
    lowest, highest = np.fmin.reduceat(cn0_dbhz, starts), np.fmax.reduceat(cn0_dbhz, starts)
    varied = (lowest < highest) | (counts < 4)
    sound = varied & (highest >= _LOWEST_PEAK_DBHZ) & (lowest < HIGHEST_DBHZ)
    return np.where(np.repeat(sound, counts), cn0_dbhz, np.nan)
