"""The smoother: Algorithm 1 over the equations that the filter linearised."""

from typing import NamedTuple

from gnss_stf.arrays import Floats
from gnss_stf.compiled import kernel, subroutine
from gnss_stf.estimation import kalman, sites
from gnss_stf.estimation.update import Schedule
from gnss_stf.positioning import results
from gnss_stf.positioning.equations import (
    Scratch,
    absorb,
    modelled,
    modelled_variance,
    set_innovations,
)
from gnss_stf.positioning.model import motion
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import State
from gnss_stf.positioning.records import CODE, ORDER, Epoch, Stretch
from gnss_stf.records import Table

_UNBOUNDED_M2 = 1e12


class History(NamedTuple):
    """Every epoch's prior mean, and its estimate: filtered on the way forward, then smoothed."""

    priors: Floats
    means: Floats
    covariances: Floats
    """These two have two more rows: the forward pass's checkpoint, and last its start."""


@kernel
def smooth_once(
    stretch: Stretch,
    states: Table[State],
    history: History,
    checkpoint: int,
    schedules: tuple[Schedule, ...],
    work: Scratch,
    settings: Settings,
) -> None:
    """Filter with λ held, smooth back, and find the new q(λ) on the way."""
    epochs, (priors, means, covariances) = stretch.epochs, history
    transition, noise, spare = work.matrices[0], work.matrices[1], work.matrices[2:]
    for k in range(len(epochs)):
        mean, covariance = means[k], covariances[k]
        _copy(history, k - 1, k)
        _set_step(epochs[k], stretch.jumps[k], states, settings, transition, noise)
        kalman.predict(mean, covariance, transition, noise, spare[0])
        for a in range(len(states)):
            mean[a] += stretch.jumps[k, 0, a]
            priors[k, a] = mean[a]
        for kind in ORDER:
            equations = stretch.equations[epochs[k].equations[kind] : epochs[k].equations[kind + 1]]
            if len(equations):
                set_innovations(equations, mean)
                absorb(equations, mean, covariance, schedules[kind], work)
        if k == checkpoint:
            _copy(history, k, len(epochs))

    for k in range(len(epochs) - 1, -1, -1):
        mean, covariance = means[k], covariances[k]
        if k < len(epochs) - 1:
            _set_step(epochs[k + 1], stretch.jumps[k + 1], states, settings, transition, noise)
            pair = slice(k, k + 2)
            kalman.smooth_step(
                means[pair], covariances[pair], priors[k + 1], transition, noise, spare
            )
        results.keep_state(epochs[k], mean, covariance)
        for kind in ORDER:
            equations = stretch.equations[epochs[k].equations[kind] : epochs[k].equations[kind + 1]]
            for i in range(len(equations)):
                equation = equations[i]
                # The sites count the signal from the forward pass's prior, as `value` does.
                signal_mean = equation.value - (equation.measured - modelled(equation, mean))
                method, variance = schedules[kind].method, modelled_variance(equation, covariance)
                if schedules[kind].parallel:
                    sites.refresh(method, equation, signal_mean, variance, _UNBOUNDED_M2)
                else:
                    sites.reweigh(method, equation, signal_mean, variance)
                if kind == CODE:
                    results.keep_range(
                        stretch.outcomes[equation.signal], equation, signal_mean, variance
                    )


@subroutine
def _copy(history: History, source: int, target: int) -> None:
    for a in range(history.means.shape[1]):
        history.means[target, a] = history.means[source, a]
        for b in range(history.means.shape[1]):
            history.covariances[target, a, b] = history.covariances[source, a, b]


@subroutine
def _set_step(
    epoch: Epoch,
    jump: Floats,
    states: Table[State],
    settings: Settings,
    transition: Floats,
    noise: Floats,
) -> None:
    """Fill A and Q of the step to an epoch, with all that the filter added to its prior."""
    for a in range(len(noise)):
        noise[a, a] = 0.0
    motion.set_dynamics(epoch, states, settings, transition, noise)
    for a in range(len(noise)):
        noise[a, a] += jump[1, a]
    for a in range(3):
        for b in range(3):
            noise[a, b] += epoch.added_noise[a, b]
