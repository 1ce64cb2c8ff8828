"""Where each observed satellite was, and what its clock read, when it sent the signal."""

from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Bools, Bytes, Floats, Ints
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.bands import group_delays_m, unhealthy_bands
from gnss_stf.satellites.ephemerides import Ephemerides, satellite_key
from gnss_stf.satellites.observations import GLONASS, Observations
from gnss_stf.satellites.orbits import broadcast_states, clock_terms
from gnss_stf.satellites.plausibility import plausible
from gnss_stf.satellites.selection import choose_records
from gnss_stf.satellites.signals import (
    BANDS,
    CHANNEL_STEP_HZ,
    NOMINAL_HZ,
    SPEED_OF_LIGHT_MPS,
    carrier_frequency_hz,
)

DROP_REASONS = (
    "usable ranges",
    "ranges with no ephemeris",
    "ranges with a stale ephemeris",
    "ranges with an implausible ephemeris",
    "ranges from an unhealthy satellite",
    "ranges on an unsupported band",
    "ranges of impossible length",
)
USABLE, MISSING, STALE, IMPLAUSIBLE, UNHEALTHY, UNSUPPORTED, IMPOSSIBLE = range(len(DROP_REASONS))

_USUAL_CODES_M = (1.5e7, 5e7)
_LONGEST_CODE_M = 1e10  # RINEX's field holds no more; it allows a receiver clock 33 s off
_UNSUPPORTED_BANDS = np.isnan(NOMINAL_HZ)
# GLONASS's CDMA bands have clock terms of their own: with the FDMA ones, G3 is 50 m off.
_UNSUPPORTED_BANDS[GLONASS, 3:] = True


@dataclass(frozen=True)
class SatelliteStates:
    """The satellites' side of the observations. A *link* is one satellite at one epoch.

    The model of a code is: range + receiver clock − clock_m + group_delay_m + atmosphere.
    """

    position_ecef_m: Floats
    """Shape (links, 3), in the ECEF frame of the instant of transmission. NaN without a record."""
    velocity_ecef_mps: Floats
    clock_m: Floats
    """For each link, with relativity, as is the drift."""
    drift_mps: Floats
    record: Ints
    """For each link, the row of the ephemerides that was used, or −1."""
    link: Ints
    """This and the following have one value for each row of the observations."""
    group_delay_m: Floats
    frequency_hz: Floats
    """That of channel 0 where a GLONASS channel is unknown; NaN on an unknown band."""
    frequency_known: Bools
    status: Bytes
    """0 if the row is usable, else an index into DROP_REASONS."""


def satellite_states(observations: Observations, ephemerides: Ephemerides) -> SatelliteStates:
    """Work out each orbit and clock once for all the bands of a satellite at an epoch."""
    row_key = satellite_key(observations.system, observations.prn)
    opens = np.ones(len(row_key) + 1, bool)
    opens[1:-1] = row_key[1:] != row_key[:-1]
    opens[observations.epoch_start] = True
    first_row, link = np.flatnonzero(opens[:-1]), np.cumsum(opens[:-1]) - 1
    links_in_epoch = np.diff(np.searchsorted(first_row, observations.epoch_start))
    tag_s = np.repeat(observations.tag_gps_s, links_in_epoch)

    unhealthy = unhealthy_bands(ephemerides)
    record, link_status = _records(ephemerides, unhealthy, row_key[first_row], tag_s)
    travel_s = _timing_code_m(observations.code_m, link, first_row) / SPEED_OF_LIGHT_MPS
    since_toe_s = tag_s - _take(ephemerides.toe_gps_s, record, 0.0) - travel_s
    # The code dates the transmission by the satellite's clock, which is up to a millisecond off.
    offset_m, rate_mps = (_take(term, record, 0.0) for term in clock_terms(ephemerides)[:2])
    since_toe_s -= (offset_m + rate_mps * since_toe_s) / SPEED_OF_LIGHT_MPS
    orbit = broadcast_states(ephemerides, record, since_toe_s)

    band = np.where(observations.band < BANDS, observations.band, 0)
    signal = observations.system * np.intp(BANDS) + band
    cell = (record * BANDS)[link] + band  # record −1 finds what is appended below
    frequency_hz, known = NOMINAL_HZ.take(signal), np.isfinite(NOMINAL_HZ).take(signal)
    fdma = np.flatnonzero((CHANNEL_STEP_HZ != 0).take(signal))
    channel = _glonass_channels(observations, ephemerides, record[link[fdma]], fdma)
    frequency_hz[fdma] = carrier_frequency_hz(observations.system[fdma], band[fdma], channel)
    known[fdma] = np.isfinite(channel)

    status = link_status[link]
    status[np.append(unhealthy, np.zeros(BANDS, bool))[cell]] = UNHEALTHY
    status[~(np.abs(observations.code_m) < _LONGEST_CODE_M)] = IMPOSSIBLE
    status[_UNSUPPORTED_BANDS.take(signal)] = UNSUPPORTED
    return SatelliteStates(
        *orbit,
        record=record,
        link=link,
        group_delay_m=np.append(group_delays_m(ephemerides), np.zeros(BANDS))[cell],
        frequency_hz=frequency_hz,
        frequency_known=known,
        status=status,
    )


def _take(by_record: Floats, record: Ints, missing: float) -> Floats:
    """Look values up by record, of which −1 finds `missing`."""
    return np.append(by_record, missing)[record]


def _records(
    ephemerides: Ephemerides, unhealthy: Bools, key: Ints, tag_s: Floats
) -> tuple[Ints, Bytes]:
    """Return each link's record, and the reason where it has none."""
    sound = plausible(ephemerides)
    # A record that warns against its satellite counts even if its orbit is nonsense: an older,
    # healthy one must not take its place.
    record = choose_records(ephemerides, sound | unhealthy.all(axis=1), key, tag_s)
    status = np.zeros(len(key), np.uint8)
    lost = np.flatnonzero(record < 0)
    listed = np.isin(key[lost], satellite_key(ephemerides.system, ephemerides.prn))
    rejected = choose_records(ephemerides, ~sound, key[lost], tag_s[lost]) >= 0
    status[lost] = np.select([rejected, listed], [IMPLAUSIBLE, STALE], MISSING)
    nonsense = np.append(~sound, False)[record]
    status[nonsense], record[nonsense] = UNHEALTHY, -1
    return record, status


def _timing_code_m(code_m: Floats, link: Ints, first_row: Ints) -> Floats:
    """Return the code that dates each link's transmission: the first of a usual length.

    Failing that it is the first possible one, for a receiver whose clock is far off.
    """
    chosen_m = code_m[first_row]
    low_m, high_m = _USUAL_CODES_M
    odd = ~((chosen_m > low_m) & (chosen_m < high_m))
    rows = np.flatnonzero(odd[link])[::-1]  # backwards: the last assignment stays
    chosen_m[odd] = (low_m + high_m) / 2
    for low, high in ((-_LONGEST_CODE_M, _LONGEST_CODE_M), _USUAL_CODES_M):
        fitting = rows[(code_m[rows] > low) & (code_m[rows] < high)]
        chosen_m[link[fitting]] = code_m[fitting]
    return chosen_m


def _glonass_channels(
    observations: Observations, ephemerides: Ephemerides, record: Ints, rows: Ints
) -> Floats:
    """Return each row's channel from the observations' header, else from its record, or NaN.

    Some writers put 0 in every record for want of the channel, and some write it unsigned.
    """
    channel = ephemerides.values[:, col.GLONASS_CHANNEL]
    channel = np.where(channel > 128, channel - 256, channel)
    valid = (ephemerides.system == GLONASS) & (channel >= -7) & (channel <= 24)
    if not channel[valid].any() and len(set(ephemerides.prn[valid].tolist())) > 2:
        valid[:] = False
    by_slot = np.full(256, np.nan)
    for slot, number in observations.glonass_channels.items():
        by_slot[slot] = number
    in_header = by_slot[observations.prn[rows]]
    in_record = _take(np.where(valid, channel, np.nan), record, np.nan)
    return np.where(np.isnan(in_header), in_record, in_header)
