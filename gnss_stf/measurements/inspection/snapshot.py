"""A rough fix from one epoch's codes, and the range rates that the orbits predict there."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.measurements.inspection.interpretation import kind_of
from gnss_stf.measurements.inspection.robust import GROSS_COST, robust_fit
from gnss_stf.satellites.ephemerides import Ephemerides, satellite_key
from gnss_stf.satellites.geometry import EARTH_RADIUS_M, EARTH_ROTATION_RADPS
from gnss_stf.satellites.observations import Observations
from gnss_stf.satellites.signals import BANDS, SPEED_OF_LIGHT_MPS
from gnss_stf.satellites.states import USABLE, SatelliteStates, satellite_states

CODE_SCALE_M = 20.0  # reflections, and the atmosphere, which is left out
_SAGNAC = EARTH_ROTATION_RADPS / SPEED_OF_LIGHT_MPS
_LINEAR_M = 1e4  # a step of this length leaves an error of 2.5 m
_UNKNOWN_M, _UNKNOWN_S = 1e7, 100.0
_MOST_PASSES = 8
_LONGEST_STEP_S = 60.0


class Sight(NamedTuple):
    """From a receiver at rest, with each satellite's clock taken out of range and rate."""

    range_m: Floats
    rate_mps: Floats
    direction: Floats


@dataclass(frozen=True)
class Snapshot:
    """The last epoch of `observations`. The arrays have one value for each of `rows`."""

    observations: Observations
    states: SatelliteStates
    rows: Ints
    """Those with a usable orbit."""
    kind: Ints
    position_ecef_m: Floats
    sight: Sight
    residual_m: Floats
    cost: float
    redundancy: int
    """The satellites beyond those needed for a position and each system's clock."""
    left_out_m: dict[int, Floats]
    """By kind, for those that took no part: their errors about their median."""

    def tag_error_s(self) -> float:
        """Estimate what must be added to the time tags, as in coarse-time navigation."""
        design = np.column_stack([_design(self.sight, self.kind), self.sight.rate_mps])
        prior = np.append(np.full(design.shape[1] - 1, _UNKNOWN_M), _UNKNOWN_S)
        scale = np.full(len(design), CODE_SCALE_M)
        return float(robust_fit(design, self.residual_m[None], scale, prior, 1e5).solution[0, -1])

    def since_before(self) -> tuple[Ints, Floats, float]:
        """Return each row's row of the epoch before, its mean range rate since, and the interval.

        The rate is NaN where the phase may not be differenced.
        """
        o, states, now = self.observations, self.states, self.rows
        count, interval_s = o.epoch_start[-2], float(o.tag_gps_s[-1] - o.tag_gps_s[0])
        if not count or interval_s > _LONGEST_STEP_S:
            return now, np.full(len(now), np.nan), 1.0
        key = satellite_key(o.system, o.prn) * BANDS + o.band
        before = np.minimum(np.searchsorted(key[:count], key[now]), count - 1)
        record, flags = states.record[states.link], o.loss_of_lock
        unbroken = (key[before] == key[now]) & (record[before] == record[now])
        unbroken &= o.attribute[before] == o.attribute[now]
        unbroken &= ((flags[now] & 1) | ((flags[now] ^ flags[before]) & 2)) == 0
        past_m = _sight(states, states.link[before], self.position_ecef_m).range_m
        rate_mps = np.where(unbroken, (self.sight.range_m - past_m) / interval_s, np.nan)
        return before, rate_mps, interval_s


def take_snapshot(
    observations: Observations, ephemerides: Ephemerides, near_ecef_m: Floats, without: Bools
) -> Snapshot | None:
    """Fix the last epoch, starting from a position, which may be the Earth's centre.

    `without` marks the kinds to leave out.
    Return None if too few satellites have an orbit. Codes that fit no position give a high cost.
    """
    first = observations.epoch_start[-2]
    if len(observations.prn) - first < 4:
        return None
    states = satellite_states(observations, ephemerides)
    kinds = kind_of(observations)
    usable = first + np.flatnonzero(states.status[first:] == USABLE)
    rows, others = usable[~without[kinds[usable]]], usable[without[kinds[usable]]]
    kind, link = kinds[rows], states.link[rows]
    redundancy = len(set(link.tolist())) - 3 - len(set((kind // BANDS).tolist()))
    if redundancy < 0:
        return None
    member = kind[:, None] == np.unique(kind)
    prior, scale = np.full(3 + member.shape[1], _UNKNOWN_M), np.full(len(rows), CODE_SCALE_M)
    position_m = near_ecef_m
    for _ in range(_MOST_PASSES):
        sight = _sight(states, link, position_m)
        misfit_m = observations.code_m[rows] - sight.range_m
        misfit_m -= _medians(misfit_m, kind)
        widest_m = float(np.abs(misfit_m).mean())
        fit = robust_fit(_design(sight, kind), misfit_m[None], scale, prior, widest_m)
        position_m = position_m + fit.solution[0, :3]
        if np.abs(fit.solution[0, :3]).max() < _LINEAR_M:
            break
    sight, residual_m = _sight(states, link, position_m), fit.residual[0]
    cost = fit.cost[0] + GROSS_COST * (len(observations.prn) - first - len(rows))
    if not abs(np.linalg.norm(position_m) - EARTH_RADIUS_M) < 2e5:
        cost, redundancy = cost + GROSS_COST, -1
    left_out_m = {}
    for other in set(kinds[others].tolist()):
        own = others[kinds[others] == other]
        error_m = observations.code_m[own] - _sight(states, states.link[own], position_m).range_m
        left_out_m[other] = error_m - _medians(error_m, kinds[own])
    return Snapshot(
        observations, states, rows, kind, position_m, sight, residual_m, float(cost), redundancy,
        left_out_m,
    )  # fmt: skip


def _sight(states: SatelliteStates, link: Ints, position_m: Floats) -> Sight:
    """As `geometry.range_and_rate`, for arrays."""
    satellite_m, velocity_mps = states.position_ecef_m[link], states.velocity_ecef_mps[link]
    offset_m = satellite_m - position_m
    distance_m = np.sqrt((offset_m**2).sum(axis=1))
    direction = offset_m / distance_m[:, None]
    turn = _SAGNAC * np.array([position_m[1], -position_m[0], 0.0])
    return Sight(
        distance_m + satellite_m @ turn - states.clock_m[link],
        ((direction + turn) * velocity_mps).sum(axis=1) - states.drift_mps[link],
        direction,
    )


def _design(sight: Sight, kind: Ints) -> Floats:
    """Each kind has a clock of its own: phones leave kilometres between them."""
    return np.column_stack([-sight.direction, kind[:, None] == np.unique(kind)])


def _medians(values: Floats, kind: Ints) -> Floats:
    """Return, for each row, the upper median of its kind."""
    order = np.lexsort((values, kind))
    ends = np.searchsorted(kind[order], kind) + np.searchsorted(kind[order], kind, "right")
    return values[order[ends // 2]]
