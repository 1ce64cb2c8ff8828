"""Differences the carrier phase in time, where the receiver claims to have kept lock."""

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.measurements.records import CHANNELS
from gnss_stf.satellites.observations import Observations

_LONGEST_STEP_S = 60.0


class PhaseDifferencer:
    """Remembers each channel's last phase from one block to the next."""

    def __init__(self) -> None:
        self._epochs, self._last_tag_s = 0, 0.0
        # By channel: the epoch, the phase, the ephemeris, the tracking mode and the flags.
        self._last = np.full((5, CHANNELS), -2.0)

    def changes_m(
        self, observations: Observations, channel: Ints, phase_m: Floats, ephemeris: Floats
    ) -> Floats:
        """Return each row's change since the epoch before, or NaN.

        `ephemeris` is any number that tells one broadcast record of a satellite from the next.
        """
        tags = observations.tag_gps_s
        epoch = np.repeat(np.arange(len(tags)), np.diff(observations.epoch_start))
        flags = observations.loss_of_lock
        now = np.array(
            [epoch + self._epochs, phase_m, ephemeris, observations.attribute, flags & 2]
        )
        order = np.argsort(channel.astype(np.int16), kind="stable")
        follows = channel[order[1:]] == channel[order[:-1]]
        previous = channel + len(channel)
        previous[order[1:][follows]] = order[:-1][follows]
        before = np.concatenate([now, self._last], axis=1).take(previous, axis=1)

        # A new ephemeris moves the satellite by decimetres.
        unbroken = (
            (now[0] == before[0] + 1) & (now[2:] == before[2:]).all(axis=0) & (flags & 1 == 0)
        )
        unbroken &= (np.diff(tags, prepend=self._last_tag_s) <= _LONGEST_STEP_S)[epoch]
        latest = order[np.append(~follows, True)[: len(order)]]
        self._last[:, channel[latest]] = now[:, latest]
        self._epochs += len(tags)
        self._last_tag_s = tags[-1] if len(tags) else self._last_tag_s
        return np.where(unbroken, phase_m - before[1], np.nan)
