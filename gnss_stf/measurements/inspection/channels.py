"""Finds each GLONASS satellite's frequency channel, from the files and from its range rates.

One channel changes a rate by 0.035 %, or 0.3 m/s at most. A reflection can imitate that, though
not at one check after another, and so the evidence is gathered slowly.
"""

from collections.abc import Mapping

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.measurements.inspection.interpretation import (
    STEP_HZ,
    Interpretation,
    carriers_hz,
)
from gnss_stf.measurements.inspection.rates import RateTest
from gnss_stf.measurements.inspection.robust import cauchy_cost
from gnss_stf.measurements.inspection.snapshot import Snapshot
from gnss_stf.satellites.catalogue import Catalogue
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import GLONASS

INDEPENDENT_S = 10.0
"""Checks this far apart meet different reflections."""

_CHANNELS = np.arange(-7.0, 14.0)  # up to 13 until 2005, and up to 6 since
_UNSTATED_COST = 12.0  # of a channel that no file gives
_PLACEHOLDER_COST = 3.0  # the same, where the only file that speaks is known to be wrong
_LARGEST_COST = 4.0  # of one check
_DOUBT_COST = 2.0


class Channels:
    """Keeps the cost, a negative log-probability, of each channel for each slot."""

    def __init__(self, believed: Interpretation) -> None:
        self._believed = believed
        self._in_record = np.full(256, np.nan)
        self._cost = np.zeros((256, len(_CHANNELS)))
        self._weighed_s = np.full(256, -np.inf)
        self._header: dict[int, int] = {}
        # The log-odds of the records' channels, which the satellites sent, over the header's.
        self._records_lead = 1.0
        self.in_doubt = False
        """Whether another check should follow soon."""

    def note_sources(self, snapshot: Snapshot, ephemerides: Ephemerides) -> None:
        """Take the header's and the records' channels of the satellites in view as the prior."""
        observations, states = snapshot.observations, snapshot.states
        rows = snapshot.rows[observations.system[snapshot.rows] == GLONASS]
        self.in_doubt, self._header = False, dict(observations.glonass_channels)
        if len(rows):
            slot, stated = observations.prn[rows], self._believed.stated_channel
            record = states.record[states.link[rows]]
            self._in_record[slot] = ephemerides.derived(Catalogue).channel[record]
            now = [self._header.get(number, self._in_record[number]) for number in slot.tolist()]
            self._cost[slot[np.abs(now - stated[slot]) > 0]] = 0.0
            stated[slot] = now
            self._decide()

    def weigh(self, test: RateTest, time_s: float) -> None:
        """Add what one quantity says, for the slots not heard in the last seconds."""
        rows = (STEP_HZ[test.kind] != 0) & (test.read_hz == 0) & np.isfinite(test.residual_mps)
        rows &= time_s - self._weighed_s[test.prn] >= INDEPENDENT_S - 0.5
        if not rows.any() or np.isfinite(test.residual_mps).sum() < 6:
            return
        slot, stated = test.prn[rows], self._believed.stated_channel
        self._weighed_s[slot] = time_s
        disputed = np.abs(stated - self._in_record) > 0
        if disputed[slot].any() and abs(self._lead) < _UNSTATED_COST:
            as_records = np.where(disputed, self._in_record, stated)
            self._records_lead += test.cost_with(stated) - test.cost_with(as_records)
            self.in_doubt = abs(self._lead) < _UNSTATED_COST
        else:
            self._weigh_slots(test, rows)
        self._decide()

    def _weigh_slots(self, test: RateTest, rows: Bools) -> None:
        slot, kind = test.prn[rows], test.kind[rows, None]
        channel = self._believed.channel[slot]
        ratio = carriers_hz(kind, channel[:, None], 0.0) / carriers_hz(kind, _CHANNELS, 0.0)
        residual_mps = test.residual_mps[rows, None] + test.rate_mps[rows, None] * (ratio - 1)
        cost = np.minimum(cauchy_cost(residual_mps, test.scale_mps[rows, None]), _LARGEST_COST)
        bands = np.bincount(slot)[slot, None]  # a reflection is the same on both
        np.add.at(self._cost, slot, cost / bands)
        excess = _of_channel(self._cost[slot], channel) - self._cost[slot].min(axis=1)
        self.in_doubt = bool((excess > _DOUBT_COST).any())

    @property
    def _lead(self) -> float:
        return _UNSTATED_COST if _is_placeholder(self._header) else self._records_lead

    def _decide(self) -> None:
        stated = self._believed.stated_channel
        slots = np.flatnonzero((stated >= _CHANNELS[0]) & (stated <= _CHANNELS[-1]))
        in_record, lead = self._in_record[slots, None], self._lead
        unfounded = np.isnan(in_record) & _is_placeholder(self._header)
        prior = np.where(unfounded, _PLACEHOLDER_COST, np.full(len(_CHANNELS), _UNSTATED_COST))
        for channel, odds in ((stated[slots, None], -lead), (in_record, lead)):
            cost = np.where(np.abs(stated[slots, None] - in_record) > 0, max(-odds, 0.0), 0.0)
            prior = np.where(channel == _CHANNELS, np.minimum(prior, cost), prior)
        self._believed.channel[:] = stated
        self._believed.channel[slots] = _CHANNELS[(prior + self._cost[slots]).argmin(axis=1)]


def _of_channel(table: Floats, channel: Floats) -> Floats:
    return np.where(channel[:, None] == _CHANNELS, table, 0.0).sum(axis=1)


def _is_placeholder(header: Mapping[int, int]) -> bool:
    """Only satellites on opposite sides of the Earth share a channel, and perhaps a spare."""
    channels = list(header.values())
    return any(channels.count(channel) > 3 for channel in set(channels))
