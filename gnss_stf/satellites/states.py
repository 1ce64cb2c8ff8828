"""Where each observed satellite was, and what its clock read, when it sent the signal."""

from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Bools, Bytes, Floats, Ints
from gnss_stf.satellites import accuracy
from gnss_stf.satellites.catalogue import Catalogue
from gnss_stf.satellites.ephemerides import Ephemerides, satellite_key
from gnss_stf.satellites.observations import GLONASS, Observations
from gnss_stf.satellites.orbits import broadcast_states
from gnss_stf.satellites.samples import Samples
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

USUAL_CODES_M = (1.5e7, 5e7)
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
    """For each link, the row of the ephemerides that was used; −1 with a sample or nothing."""
    sd_m: Floats
    """For each link, the lasting error that its orbit and clock are expected to put in a range."""
    aged: Bools
    """For each link, whether its record is well outside the interval that it was fitted for."""
    link: Ints
    """This and the following have one value for each row of the observations."""
    group_delay_m: Floats
    frequency_hz: Floats
    """That of channel 0 where a GLONASS channel is unknown; NaN on an unknown band."""
    frequency_known: Bools
    status: Bytes
    """0 if the row is usable, else an index into DROP_REASONS."""


def satellite_states(observations: Observations, ephemerides: Ephemerides) -> SatelliteStates:
    """Work out each orbit and clock once for all the bands of a satellite at an epoch.

    An epoch's results do not depend on which other epochs are in the block.
    """
    row_key = satellite_key(observations.system, observations.prn)
    opens = np.ones(len(row_key) + 1, bool)
    opens[1:-1] = row_key[1:] != row_key[:-1]
    opens[observations.epoch_start] = True
    first_row, link = np.flatnonzero(opens[:-1]), np.cumsum(opens[:-1]) - 1
    links_in_epoch = np.diff(np.searchsorted(first_row, observations.epoch_start))
    tag_s = np.repeat(observations.tag_gps_s, links_in_epoch)

    catalogue, key = ephemerides.derived(Catalogue), row_key[first_row]
    record, link_status = _records(catalogue, key, tag_s)
    travel_s = _timing_code_m(observations.code_m, link, first_row) / SPEED_OF_LIGHT_MPS
    since_toe_s = tag_s - catalogue.toe_gps_s[record] - travel_s
    # The code dates the transmission by the satellite's clock, which is up to a millisecond off.
    offset_m, rate_mps = catalogue.clock_m[record], catalogue.drift_mps[record]
    since_toe_s -= (offset_m + rate_mps * since_toe_s) / SPEED_OF_LIGHT_MPS
    orbit = broadcast_states(ephemerides, record, since_toe_s)

    band = np.where(observations.band < BANDS, observations.band, 0)
    signal = observations.system * np.intp(BANDS) + band
    cell = (record * BANDS)[link] + band
    frequency_hz, known = NOMINAL_HZ.take(signal), np.isfinite(NOMINAL_HZ).take(signal)
    fdma = np.flatnonzero((CHANNEL_STEP_HZ != 0).take(signal))
    channel = _glonass_channels(observations, fdma, catalogue.channel[record[link[fdma]]])
    frequency_hz[fdma] = carrier_frequency_hz(observations.system[fdma], band[fdma], channel)
    known[fdma] = np.isfinite(channel)

    group_delay_m = catalogue.group_delay_m.take(cell)
    if len(ephemerides.samples):
        samples = ephemerides.derived(Samples)
        lost = np.flatnonzero((record < 0) & (link_status != UNHEALTHY))
        found, *sampled = samples.states(key[lost], tag_s[lost], travel_s[lost])
        link_status[lost[found]] = USABLE
        for whole, part in zip(orbit, sampled, strict=True):
            whole[lost[found]] = part
        rows = np.flatnonzero(((record < 0) & (link_status == USABLE))[link])
        own = link[rows]
        band_clock_m = samples.band_clock_m(key[own], band[rows], tag_s[own], travel_s[own])
        group_delay_m[rows] = np.nan_to_num(orbit[2][own] - band_clock_m)

    status = link_status[link]
    status[np.isnan(group_delay_m)] = MISSING
    status[catalogue.unhealthy.take(cell)] = UNHEALTHY
    status[~(np.abs(observations.code_m) < _LONGEST_CODE_M)] = IMPOSSIBLE
    status[_UNSUPPORTED_BANDS.take(signal)] = UNSUPPORTED
    sd_m, aged = _expected_errors(catalogue, observations.system[first_row], record, since_toe_s)
    return SatelliteStates(
        *orbit,
        record=record,
        sd_m=sd_m,
        aged=aged,
        link=link,
        group_delay_m=group_delay_m,
        frequency_hz=frequency_hz,
        frequency_known=known,
        status=status,
    )


def _records(catalogue: Catalogue, key: Ints, tag_s: Floats) -> tuple[Ints, Bytes]:
    """Return each link's record, and the reason where it has none."""
    record = catalogue.serving.choose(key, tag_s)
    status = np.zeros(len(key), np.uint8)
    if len(lost := np.flatnonzero(record < 0)):
        status[lost] = np.where(catalogue.listed[key[lost]], STALE, MISSING)
        status[lost[catalogue.rejected.choose(key[lost], tag_s[lost]) >= 0]] = IMPLAUSIBLE
    nonsense = catalogue.implausible[record]
    status[nonsense], record[nonsense] = UNHEALTHY, -1
    return record, status


def _expected_errors(
    catalogue: Catalogue, system: Bytes, record: Ints, since_toe_s: Floats
) -> tuple[Floats, Bools]:
    """Return `sd_m` and `aged`. A link with no record gets its system's usual error."""
    early_s = accuracy.FIT_FROM_S[system] - since_toe_s
    outside_s = np.maximum(early_s, since_toe_s - accuracy.FIT_UNTIL_S[system]).clip(0)
    outside_s *= record >= 0
    fresh_m = np.maximum(catalogue.sd_m[record], accuracy.FRESH_SD_M[system])
    grown_m = accuracy.GROWTH_MPS2[system] * outside_s**2
    return np.sqrt(fresh_m**2 + grown_m**2), outside_s > accuracy.AGED_S


def _timing_code_m(code_m: Floats, link: Ints, first_row: Ints) -> Floats:
    """Return the code that dates each link's transmission: the first of a usual length.

    Failing that it is the first possible one, for a receiver whose clock is far off.
    """
    chosen_m = code_m[first_row]
    low_m, high_m = USUAL_CODES_M
    odd = ~((chosen_m > low_m) & (chosen_m < high_m))
    if not odd.any():
        return chosen_m
    rows = np.flatnonzero(odd[link])[::-1]  # backwards: the last assignment stays
    chosen_m[odd] = (low_m + high_m) / 2
    for low, high in ((-_LONGEST_CODE_M, _LONGEST_CODE_M), USUAL_CODES_M):
        fitting = rows[(code_m[rows] > low) & (code_m[rows] < high)]
        chosen_m[link[fitting]] = code_m[fitting]
    return chosen_m


def _glonass_channels(observations: Observations, rows: Ints, in_record: Floats) -> Floats:
    """Return each row's channel from the observations' header, else from its record, or NaN."""
    by_slot = np.full(256, np.nan)
    for slot, number in observations.glonass_channels.items():
        by_slot[slot] = number
    in_header = by_slot[observations.prn[rows]]
    return np.where(np.isnan(in_header), in_record, in_header)
