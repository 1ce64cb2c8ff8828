"""Joins observations with their satellites, and takes out all that needs no receiver position."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.config.schema import Signals
from gnss_stf.errors import DataError
from gnss_stf.positioning.noise import HIGHEST_DBHZ
from gnss_stf.satellites.atmosphere import klobuchar_coefficients
from gnss_stf.satellites.coverage import navigation_warnings, require_overlap
from gnss_stf.satellites.ephemerides import Ephemerides, satellite_key
from gnss_stf.satellites.observations import GPS, QZSS, SYSTEMS, Observations
from gnss_stf.satellites.signals import BANDS, L1_HZ, PRIMARY_BAND, SPEED_OF_LIGHT_MPS
from gnss_stf.satellites.states import DROP_REASONS, USABLE, SatelliteStates, satellite_states

SIGNAL = np.dtype(
    [
        # Each has the satellite's clock removed, and is NaN where it was not observed.
        ("code_m", "f8"),
        ("rate_mps", "f8"),  # from Doppler
        ("step_m", "f8"),  # the carrier phase's change since the epoch before
        ("cn0_dbhz", "f4"),
        ("dispersion", "f4"),  # (L1/f)², which scales the ionosphere
        ("link", "i4"),  # the row of the satellite's position and velocity
        ("channel", "i2"),  # numbers the satellite and band
        ("group", "u1"),  # numbers the receiver's bias; group 0 defines the clock
        ("system", "u1"),
        ("prn", "u1"),
        ("band", "u1"),
    ],
    align=True,
)

_LONGEST_PHASE_STEP_S = 60.0
_LOWEST_PEAK_DBHZ = 10.0


@dataclass(frozen=True)
class Measurements:
    """What the estimators work on. Epoch k holds `signals[epoch_start[k]:epoch_start[k + 1]]`."""

    tag_gps_s: Floats
    epoch_start: Ints
    signals: NDArray[Any]
    """Records of the type SIGNAL."""
    satellite_position_ecef_m: Floats
    satellite_velocity_ecef_mps: Floats
    klobuchar: Floats
    observation_files: tuple[str, ...]
    navigation_files: tuple[str, ...]
    marker: str
    dropped: Mapping[str, int]
    warnings: tuple[str, ...]


def measure(observations: Observations, ephemerides: Ephemerides, wanted: Signals) -> Measurements:
    """Select the wanted signals, and remove the satellites' clocks and group delays from them."""
    observations = _select(observations, wanted)
    states = satellite_states(observations, ephemerides)
    require_overlap(observations, ephemerides, states)
    klobuchar, no_ionosphere = klobuchar_coefficients(ephemerides, observations.tag_gps_s[0])

    usable = states.status == USABLE
    system, band = observations.system, observations.band
    kind = np.where(system == QZSS, GPS, system) * BANDS + band  # QZSS keeps GPS's time
    channel = _number(satellite_key(system, observations.prn) * BANDS + band, usable)
    wavelength_m = np.where(states.frequency_known, SPEED_OF_LIGHT_MPS, np.nan)
    wavelength_m /= states.frequency_hz
    clock_m = states.clock_m[states.link]
    columns = {
        "code_m": observations.code_m + clock_m - states.group_delay_m,
        "rate_mps": states.drift_mps[states.link] - observations.doppler_hz * wavelength_m,
        "step_m": _phase_steps_m(
            observations, states, channel, observations.phase_cycles * wavelength_m + clock_m
        ),
        "cn0_dbhz": _informative_cn0_dbhz(observations),
        "dispersion": (L1_HZ / states.frequency_hz) ** 2,
        "link": states.link,
        "channel": channel,
        "group": _number(kind, usable),
        "system": system,
        "prn": observations.prn,
        "band": band,
    }
    rows = np.flatnonzero(usable)
    signals = np.empty(len(rows), SIGNAL)
    for name, column in columns.items():
        signals[name] = column[rows]
    counts = np.bincount(states.status)
    return Measurements(
        tag_gps_s=observations.tag_gps_s,
        epoch_start=np.searchsorted(rows, observations.epoch_start),
        signals=signals,
        satellite_position_ecef_m=states.position_ecef_m,
        satellite_velocity_ecef_mps=states.velocity_ecef_mps,
        klobuchar=klobuchar,
        observation_files=observations.sources,
        navigation_files=ephemerides.sources,
        marker=observations.marker,
        dropped={
            **observations.dropped,
            **{DROP_REASONS[code]: int(n) for code, n in enumerate(counts) if code != USABLE},
        },
        warnings=(
            *observations.warnings,
            *ephemerides.warnings,
            *navigation_warnings(observations, ephemerides, states),
            *filter(None, [no_ionosphere]),
        ),
    )


def _select(observations: Observations, wanted: Signals) -> Observations:
    system = observations.system
    of_system = np.array([letter in wanted.systems for letter in SYSTEMS])[system]
    keep = of_system
    if wanted.bands == "primary":
        keep = of_system & (observations.band == np.array(PRIMARY_BAND)[system])
    if keep.all():
        return observations
    if not keep.any():
        held = "".join(SYSTEMS[number] for number in np.unique(system))
        what = "on the primary band " if of_system.any() else ""
        raise DataError(
            f"{', '.join(observations.sources)}: no ranges {what}of the systems "
            f"{wanted.systems}; it holds {held} (see --systems and signals.bands)"
        )
    dropped = {
        "ranges of systems not asked for": np.count_nonzero(~of_system),
        "ranges on bands not asked for": np.count_nonzero(of_system & ~keep),
    }
    return keep_rows(observations, keep, dropped=dropped)


def keep_rows(
    observations: Observations,
    keep: Bools,
    epochs: slice = slice(0, None),
    dropped: Mapping[str, Any] | None = None,
) -> Observations:
    """Return the rows marked in `keep`, all of which lie in the run of `epochs`."""
    rows, tags = np.flatnonzero(keep), observations.tag_gps_s[epochs]
    fields = {
        name: value[rows] if isinstance(value, np.ndarray) else value
        for name, value in vars(observations).items()
        if name not in ("tag_gps_s", "epoch_start", "dropped")
    }
    starts = observations.epoch_start[epochs.start : epochs.start + len(tags) + 1]
    return Observations(
        tag_gps_s=tags,
        epoch_start=np.searchsorted(rows, starts),
        dropped={**observations.dropped, **(dropped or {})},
        **fields,  # type: ignore[arg-type]
    )


def _informative_cn0_dbhz(observations: Observations) -> Floats:
    """Blank the epochs whose strengths are a placeholder: all equal, or not in dB-Hz."""
    cn0_dbhz, counts = observations.cn0_dbhz, np.diff(observations.epoch_start)
    starts, counts = observations.epoch_start[:-1][counts > 0], counts[counts > 0]
    lowest, highest = np.fmin.reduceat(cn0_dbhz, starts), np.fmax.reduceat(cn0_dbhz, starts)
    varied = (lowest < highest) | (counts < 4)
    sound = varied & (highest >= _LOWEST_PEAK_DBHZ) & (lowest < HIGHEST_DBHZ)
    return np.where(np.repeat(sound, counts), cn0_dbhz, np.nan)


def _number(key: Ints, usable: Bools) -> Ints:
    """Number the usable rows' keys by first appearance, so that later rows change no number."""
    rows = np.flatnonzero(usable)[::-1]
    first_row = np.full(int(key.max()) + 1, len(key))
    first_row[key[rows]] = rows  # the last assignment stays
    numbers = np.empty(len(first_row), np.int16)
    numbers[np.argsort(first_row, kind="stable")] = np.arange(len(first_row))
    return numbers[key]


def _phase_steps_m(
    observations: Observations, states: SatelliteStates, channel: Ints, phase_m: Floats
) -> Floats:
    """Difference the phase between successive epochs, where the receiver claims to have kept it."""
    epoch = np.repeat(np.arange(len(observations.tag_gps_s)), np.diff(observations.epoch_start))
    order = np.argsort(channel, kind="stable")
    now, before = order[1:], order[:-1]
    previous = np.zeros(len(order), np.intp)
    previous[now] = before
    record, flags = states.record[states.link], observations.loss_of_lock
    unbroken = (channel == channel[previous]) & (epoch == epoch[previous] + 1)
    unbroken &= record == record[previous]  # a new ephemeris moves the satellite by decimetres
    unbroken &= observations.attribute == observations.attribute[previous]
    unbroken &= ((flags & 1) | ((flags ^ flags[previous]) & 2)) == 0
    unbroken &= (np.diff(observations.tag_gps_s, prepend=0.0) <= _LONGEST_PHASE_STEP_S)[epoch]
    return np.where(unbroken, phase_m - phase_m[previous], np.nan)
