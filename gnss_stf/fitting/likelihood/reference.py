"""The true range errors, up to the receiver's clock and biases, which stay unknown.

A mean or a median would take a part of the skew for the clock. Here the clock is integrated out
under the noise's own density, anew at each epoch, and so is each bias.
"""

import numpy as np

from gnss_stf.arrays import Ints
from gnss_stf.fitting.likelihood.chain import Chain
from gnss_stf.fitting.likelihood.samples import Run
from gnss_stf.formats.references.trajectory import Trajectory, interpolate
from gnss_stf.positioning.model.states import CLOCK, UNCOUPLED
from gnss_stf.positioning.records import CODE
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS

_FREE_CLOCK_M = 1000.0


def pinned(run: Run, chain: Chain, reference: Trajectory) -> tuple[Chain, Ints]:
    """Return the model of the ranges at the true positions, and which of the run's lines it has.

    Its states are the clock, the ionosphere and the biases.
    """
    clock_m = run.log.epochs["state"][:, CLOCK]
    time_s = run.log.epochs["tag_gps_s"] - clock_m / SPEED_OF_LIGHT_MPS
    true_m, valid = interpolate(reference, time_s)
    chosen = run.select(CODE)
    chosen = chosen[valid[run.epoch[chosen]]]
    epoch, row = run.epoch[chosen], chain.coefficients[chosen]

    kept = np.r_[CLOCK, UNCOUPLED : chain.shift.shape[1]]
    transition, noise = (m[:, kept[:, None], kept].copy() for m in (chain.transition, chain.noise))
    shift = chain.shift[:, kept].copy()
    transition[:, 0, 0], shift[:, 0], noise[:, 0, 0] = 0.0, clock_m, _FREE_CLOCK_M**2
    model = Chain(
        transition=transition,
        shift=shift,
        noise=noise,
        epoch=epoch,
        states=np.maximum(chain.states[chosen, 3:] - UNCOUPLED + 1, 0),
        coefficients=row[:, 3:].copy(),
        measured=chain.measured[chosen] - np.einsum("ni,ni->n", row[:, :3], true_m[epoch]),
        bias=chain.bias[chosen],
        precision=chain.precision[chosen] / run.lines["exponent"][chosen],
    )
    return model, chosen
