"""The forward pass and the reweighing for independent noise components."""

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.errors import UsageError
from gnss_stf.estimation import passes, sites, subspace
from gnss_stf.estimation.linear_algebra import per_step
from gnss_stf.estimation.skew_t import SkewT
from gnss_stf.estimation.update import Schedule


class IndependentNoise:
    """Holds a λ, and a site on u, for each measurement."""

    def __init__(self, design: Floats, noise: SkewT, measurements: Floats, method: int) -> None:
        noise = _as_method_sees(noise, method)
        self._method, self._present = method, ~np.isnan(measurements)
        rows = np.zeros(self._present.sum(), sites.ROW)
        rows["exponent"] = 1.0
        for name in ("sigma", "delta", "nu"):
            rows[name] = np.broadcast_to(getattr(noise, name), measurements.shape)[self._present]
        passes.start(rows)
        design = per_step(design, len(measurements))[self._present]
        observed = np.flatnonzero(design.any(axis=0))
        self._table = passes.Table(
            np.concatenate([[0], np.cumsum(self._present.sum(axis=1))]),
            observed.copy(),
            np.ascontiguousarray(design[:, observed]),
            (measurements - noise.mu)[self._present],
            rows,
        )
        self._work = subspace.workspace(design.shape[1], measurements.shape[1])

    def forward(self, path: passes.Path, schedule: Schedule) -> None:
        passes.forward(path, self._table, schedule, self._work)

    def reweigh(self, path: passes.Path) -> None:
        passes.reweigh(path, self._table, self._method)

    def weights(self) -> Floats:
        weights = np.full(self._present.shape, np.nan)
        weights[self._present] = self._table.rows["weight"]
        return weights


def _as_method_sees(noise: SkewT, method: int) -> SkewT:
    if method == sites.GATED:
        if np.any(noise.nu <= 2):
            raise UsageError("the gated methods use the variance of noise, so its nu must exceed 2")
        return SkewT(noise.mean(), np.sqrt(noise.variance()))
    if method == sites.TVBF and np.any(noise.delta != 0):
        raise UsageError(
            "tvbf and tvbs model Student's t, so the delta of noise must be 0. "
            "fit_skew_t(samples, delta=0) finds the nearest such noise"
        )
    return noise
