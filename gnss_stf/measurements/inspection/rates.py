"""Weighs the known mistakes in a phase or a Doppler against the range rates of the orbits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.measurements.inspection.interpretation import (
    AS_LABELLED,
    COLUMNS,
    DOPPLER,
    METRES_HZ,
    PHASE,
    STRENGTH,
    USELESS,
    Interpretation,
    Reading,
    carriers_hz,
)
from gnss_stf.measurements.inspection.robust import Fit, robust_fit
from gnss_stf.measurements.inspection.snapshot import Snapshot
from gnss_stf.measurements.records import HIGHEST_DBHZ
from gnss_stf.satellites.signals import BANDS, L1_HZ, NOMINAL_HZ, SPEED_OF_LIGHT_MPS

_PRIOR_MPS = np.array([100.0, 100.0, 100.0, 3000.0])  # the velocity, and the drift about its median
_USUAL_SPEED_MPS, _ACCELERATION_MPS2 = 30.0, 2.0
_SCALE_MPS = 0.1  # of a strong signal's errors; it grows as the amplitude falls
_STRONG_DBHZ, _USUAL_DBHZ, _WEAK_DBHZ = 40.0, 34.0, 20.0
_WRONG_RANGE_M = 1000.0  # then the orbit may be at fault, and the rate proves nothing
_FITTING_SCALES = 3.0
_GROSS_MPS = 5.0
_ANY_SYSTEM_HZ = np.array([0.0, L1_HZ, METRES_HZ])
_WITNESSES = 5  # satellites: one more than a velocity and a drift take
_FEWEST = 3  # fewer signals may all be reflected alike
_BEYOND_REFLECTION_MPS = 60.0


class Explanation(NamedTuple):
    """That a quantity of some kinds needs another reading, or is in another quantity's column."""

    quantity: int
    kinds: tuple[int, ...]
    reading: Reading = AS_LABELLED
    swapped_with: int | None = None


Scopes = tuple[list[tuple[int, ...]], Bools]  # sets of kinds, and the rows that each holds
Rival = tuple[Explanation, Bools, Floats]  # with the rows that it changes, and their new rates


class RateTest:
    """One quantity at one epoch. Its rates less the predicted ones must fit one velocity."""

    def __init__(
        self,
        snapshot: Snapshot,
        quantity: int,
        believed: Interpretation,
        velocity_mps: Floats | None,
    ) -> None:
        """`velocity_mps` is the Doppler's, if known. With it even one or two phases are tested."""
        observations, rows = snapshot.observations, snapshot.rows
        table = np.array([getattr(observations, name) for name in COLUMNS])
        self._prior_mps = _PRIOR_MPS.copy()
        if quantity == DOPPLER:
            cycles_ps, predicted_mps = -table[:, rows], snapshot.sight.rate_mps
        else:
            before, predicted_mps, interval_s = snapshot.since_before()
            cycles_ps = (table[:, rows] - table[:, before]) / interval_s
            if velocity_mps is not None:
                predicted_mps = predicted_mps - snapshot.sight.direction @ velocity_mps
                self._prior_mps[:3] = _ACCELERATION_MPS2 * max(interval_s, 1.0)
        cn0_dbhz = table[STRENGTH, rows]
        is_strength = (cn0_dbhz > 0) & (cn0_dbhz < HIGHEST_DBHZ)
        cn0_dbhz = np.where(is_strength & (cn0_dbhz > 10), cn0_dbhz, _USUAL_DBHZ)
        keep = np.isfinite(predicted_mps) & (cn0_dbhz >= _WEAK_DBHZ)
        keep &= np.abs(snapshot.residual_m) < _WRONG_RANGE_M

        self.quantity, self.kind = quantity, snapshot.kind[keep]
        self.prn, self._is_strength = observations.prn[rows[keep]], is_strength[keep]
        self._satellite = snapshot.states.link[rows[keep]]
        self._fewest_witnesses = _WITNESSES if velocity_mps is None else 2
        self.scale_mps = _SCALE_MPS * 10 ** (np.maximum(_STRONG_DBHZ - cn0_dbhz[keep], 0) / 20)
        self.cycles_ps, self._predicted_mps = cycles_ps[:, keep], predicted_mps[keep]
        self._design = np.column_stack([-snapshot.sight.direction[keep], np.ones(keep.sum())])
        self._channel = believed.channel[self.prn]
        self._sign = believed.sign[quantity, self.kind]
        self.read_hz = believed.carrier_hz[quantity, self.kind]
        self.rate_mps = self._read(quantity, self._sign, self.read_hz)
        # A Doppler that is missing may be what was found to be no phase.
        missing = np.isnan(self.cycles_ps[quantity])
        stray = (believed.sign[PHASE, self.kind] == 0) & (quantity == DOPPLER)
        self._unexplained = np.where(missing, stray, self._sign == 0)
        self.residual_mps, self.velocity_mps = self.rate_mps, None
        if np.isfinite(self.rate_mps).any():
            fit = self._fit(self.rate_mps[None])
            self.residual_mps = fit.residual[0]
            fitting = np.abs(self.residual_mps) < _FITTING_SCALES * self.scale_mps
            if len(set(self._satellite[fitting].tolist())) >= _WITNESSES:
                self.velocity_mps = fit.solution[0, :3]

    def gains(self) -> dict[Explanation, float]:
        """Return the log-likelihood ratios, over what is believed, of the explanations that fit."""
        misfit_mps = self._misfit_mps()
        if not misfit_mps:
            return {}
        scopes = self._scopes()
        rivals = [*self._other_readings(scopes, misfit_mps)]
        if misfit_mps > _GROSS_MPS:
            rivals += self._other_columns(scopes)
        if not rivals:
            return {}
        explanations, within, rates_mps = zip(*rivals, strict=True)
        fit = self._fit(np.vstack([self.rate_mps, np.where(within, rates_mps, self.rate_mps)]))
        # It is not enough to be less wrong: a repair must make most of its signals right.
        counted = np.array(within) & np.isfinite(fit.residual[1:])
        fitting = counted & (np.abs(fit.residual[1:]) < 3 * _FITTING_SCALES * self.scale_mps)
        explains = 2 * fitting.sum(axis=1) > counted.sum(axis=1)
        # Nor are signals dropped, or taken back, on the word of too few to check each other.
        fits_rest = np.abs(fit.residual[1:]) < _FITTING_SCALES * self.scale_mps
        witnesses = (fits_rest @ (self._satellite[:, None] == np.unique(self._satellite))).sum(1)
        attested = witnesses >= self._fewest_witnesses
        convicts = attested | np.isnan(fit.residual[1:]).all(axis=1)
        explains &= attested | ~(counted & (self._sign == 0)).any(axis=1)
        holds = np.where(counted.any(axis=1), explains, convicts)
        gains = zip(explanations, (fit.cost[0] - fit.cost[1:]).tolist(), holds, strict=True)
        return {key: gain for key, gain, is_sound in gains if is_sound}

    def cost_with(self, channel: Floats) -> float:
        """Return the cost of the best fit if the GLONASS slots had these channels."""
        carrier_hz = carriers_hz(self.kind, channel[self.prn], self.read_hz)
        ratio = carriers_hz(self.kind, self._channel, self.read_hz) / carrier_hz
        return float(self._fit((self.rate_mps * ratio)[None]).cost[0])

    def _read(self, column: int, sign: Floats | int, read_hz: Floats | float) -> Floats:
        wavelength_m = SPEED_OF_LIGHT_MPS / carriers_hz(self.kind, self._channel, read_hz)
        return np.where(sign == 0, np.nan, sign * self.cycles_ps[column] * wavelength_m)

    def _fit(self, rates_mps: Floats) -> Fit:
        misfit_mps = rates_mps - self._predicted_mps
        middle = np.isfinite(misfit_mps).sum(axis=1) // 2  # NaN is sorted last
        misfit_mps -= np.sort(misfit_mps)[np.arange(len(middle)), middle][:, None]
        return robust_fit(
            self._design, misfit_mps, self.scale_mps, self._prior_mps, _USUAL_SPEED_MPS
        )

    def _misfit_mps(self) -> float:
        """Return the largest error in the kinds of which a fifth or more misfit, else 0."""
        error_mps = np.where(self._unexplained, np.inf, np.abs(self.residual_mps))
        off = error_mps > _FITTING_SCALES * self.scale_mps
        votes = np.bincount(self.kind, 5.0 * off - ~np.isnan(error_mps))
        return float(error_mps[off & (votes[self.kind] >= 0)].max(initial=0.0))

    def _scopes(self) -> Scopes:
        """A converter errs in everything, in one system, in one band, or in one signal."""
        kinds = np.unique(self.kind)
        traits = np.array([0 * kinds, kinds // BANDS, kinds % BANDS, kinds])
        alike = (traits[:, :, None] == traits[:, None, :]).reshape(-1, len(kinds))
        members = {tuple(kinds[row].tolist()): row for row in alike}
        return list(members), np.array(list(members.values()))[:, kinds.searchsorted(self.kind)]

    def _other_readings(self, scopes: Scopes, misfit_mps: float) -> Iterator[Rival]:
        """Try either sign on any band of the system, where the change is of the misfit's size."""
        kinds, within = scopes
        bands_hz = NOMINAL_HZ[self.kind // BANDS]
        read_hz = np.union1d(_ANY_SYSTEM_HZ, bands_hz[bands_hz > 0])[:, None]
        foreign = ~(bands_hz == read_hz[:, None]).any(axis=2) & ~np.isin(read_hz, _ANY_SYSTEM_HZ)
        forward_mps = self._read(self.quantity, 1, read_hz)
        for sign in (1, -1):
            rate_mps = sign * forward_mps
            change_mps = np.where(self._sign == 0, np.inf, np.abs(rate_mps - self.rate_mps))
            change_mps = np.where(np.isnan(rate_mps) | ~within[:, None], 0.0, change_mps)
            largest_mps = change_mps.max(axis=2)
            tried = ((change_mps > 0).sum(axis=2) >= _FEWEST) | (
                largest_mps > _BEYOND_REFLECTION_MPS
            )
            tried &= (largest_mps <= 10 * misfit_mps) & ~(within @ foreign.T)
            for scope, carrier in np.argwhere(tried).tolist():
                reading = Reading(sign, float(read_hz[carrier, 0]))
                key = Explanation(self.quantity, kinds[scope], reading)
                yield key, within[scope], rate_mps[carrier]

    def _other_columns(self, scopes: Scopes) -> Iterator[Rival]:
        """Try the columns with which this one may have been swapped, and then none at all."""
        others = (PHASE, STRENGTH) if self.quantity == DOPPLER else (STRENGTH,)
        swapped = {column: self._read(column, 1, 0.0) for column in others}
        swapped[STRENGTH][self._is_strength] = np.nan
        nothing = np.full(len(self.kind), np.nan)
        for kinds, within in zip(*scopes, strict=True):
            for column, rate_mps in swapped.items():
                if np.isfinite(rate_mps[within]).sum() >= _FEWEST:
                    yield Explanation(self.quantity, kinds, swapped_with=column), within, rate_mps
            if np.isfinite(self.rate_mps[within]).sum() >= _FEWEST:
                yield Explanation(self.quantity, kinds, USELESS), within, nothing
