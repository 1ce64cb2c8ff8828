"""The paper's estimator for the normal model: expectation–maximisation around an RTS smoother."""

import numpy as np
from scipy import optimize

from gnss_stf.arrays import Floats, Records
from gnss_stf.config import Config
from gnss_stf.errors import DataError
from gnss_stf.fitting.likelihood.chain import infer, residuals
from gnss_stf.fitting.likelihood.evidence import Evidence
from gnss_stf.fitting.likelihood.noise import code_noise
from gnss_stf.fitting.likelihood.search import Estimate, Progress, Search
from gnss_stf.fitting.likelihood.unknowns import Unknowns

MOST_ITERATIONS = 200
_SETTLED = 1e-3  # in the logarithm of the ranges' σ


def expectation_maximisation(
    evidence: Evidence, config: Config, unknowns: Unknowns, progress: Progress
) -> Estimate:
    """Fit the normal noise to all ranges, with no gate."""
    models = [evidence.ranges(piece, config) for piece in evidence.pieces]
    samples = np.concatenate([model.samples for model in models])
    point = unknowns.read(config)

    def sigma_m(at: Floats, ranges: Records = samples) -> Floats:
        return code_noise(ranges, unknowns.write(config, at), "ekf").sigma

    def cost(at: Floats, squares: Floats) -> float:
        sigma = sigma_m(at)
        return float(np.average(np.log(sigma) + squares / sigma**2 / 2, weights=samples["share"]))

    for done in range(MOST_ITERATIONS):
        squares = []
        for model in models:
            chain, chosen = model.chain, model.chosen
            chain.precision[chosen] = model.samples["share"] / sigma_m(point, model.samples) ** 2
            chain.bias[chosen] = 0.0
            residual, variance = residuals(chain, infer(chain, smooth=True), chosen)
            squares.append(residual**2 + variance)
        before, limits = sigma_m(point), unknowns.limits.T
        point = optimize.minimize(cost, point, (np.concatenate(squares),), bounds=limits).x
        progress(1 - 0.75 ** (done + 1))
        if np.abs(np.log(sigma_m(point) / before)).mean() < _SETTLED:
            return Search(evidence.code, config, unknowns).estimate(point)
    raise DataError(f"no convergence: EM still moves after {MOST_ITERATIONS} iterations")
