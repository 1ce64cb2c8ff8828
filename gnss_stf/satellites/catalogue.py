"""All that follows from the broadcast records alone, worked out once for any number of epochs."""

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.accuracy import BEIDOU_2_SD_M, FRESH_SD_M, stated_excess_m
from gnss_stf.satellites.bands import group_delays_m, is_beidou_2, unhealthy_bands
from gnss_stf.satellites.ephemerides import Ephemerides, satellite_key
from gnss_stf.satellites.observations import GLONASS, SYSTEMS
from gnss_stf.satellites.orbits import clock_terms
from gnss_stf.satellites.plausibility import plausible
from gnss_stf.satellites.selection import Schedule


class Catalogue:
    """Tables by record. Each ends in a neutral row, which record −1 finds.

    Get it as `ephemerides.derived(Catalogue)`.
    """

    def __init__(self, ephemerides: Ephemerides) -> None:
        sound, unhealthy = plausible(ephemerides), unhealthy_bands(ephemerides)
        # A record that warns against its satellite counts even if its orbit is nonsense: an older,
        # healthy one must not take its place.
        self.serving = Schedule(ephemerides, sound | unhealthy.all(axis=1))
        self.rejected = Schedule(ephemerides, ~sound)
        key = satellite_key(ephemerides.system, ephemerides.prn)
        self.listed = np.bincount(key, minlength=256 * len(SYSTEMS)) > 0
        """By satellite key: whether it has any record."""
        self.implausible = _padded(~sound)
        self.unhealthy = _padded(unhealthy)
        """By record and band, as is the group delay."""
        self.group_delay_m = _padded(group_delays_m(ephemerides))
        self.toe_gps_s = _padded(ephemerides.toe_gps_s)
        self.clock_m, self.drift_mps = map(_padded, clock_terms(ephemerides)[:2])
        self.channel = np.append(_glonass_channels(ephemerides), np.nan)
        fresh_m = np.where(is_beidou_2(ephemerides), BEIDOU_2_SD_M, FRESH_SD_M[ephemerides.system])
        self.sd_m = _padded(np.hypot(fresh_m, stated_excess_m(ephemerides)))
        """The range's expected error while the record is fresh."""


def _padded(table: np.ndarray) -> np.ndarray:
    return np.concatenate([table, np.zeros((1, *table.shape[1:]), table.dtype)])


def _glonass_channels(ephemerides: Ephemerides) -> Floats:
    """Some writers put 0 in every record for want of the channel, and some write it unsigned."""
    channel = ephemerides.values[:, col.GLONASS_CHANNEL]
    channel = np.where(channel > 128, channel - 256, channel)
    valid = (ephemerides.system == GLONASS) & (channel >= -7) & (channel <= 24)
    if not channel[valid].any() and len(set(ephemerides.prn[valid].tolist())) > 2:
        valid[:] = False
    return np.where(valid, channel, np.nan)
