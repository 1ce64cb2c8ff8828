"""The smoother: Algorithm 1 over the lines that the filter linearised."""

from typing import NamedTuple

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.compiled import kernel, subroutine
from gnss_stf.estimation import kalman, sites
from gnss_stf.estimation.update import Schedule
from gnss_stf.positioning import motion, results
from gnss_stf.positioning.lines import Scratch, absorb, modelled, set_design, set_innovations
from gnss_stf.positioning.records import CODE, DOPPLER, PHASE, Log, Record

_UNBOUNDED_M2 = 1e12


class History(NamedTuple):
    """Every epoch's prior mean, and its estimate: filtered on the way forward, then smoothed."""

    priors: Floats
    means: Floats
    covariances: Floats


def smooth(log: Log, schedules: tuple[Schedule, ...], work: Scratch, p: Record) -> None:
    """Replace the filter's results in the log by the smoother's."""
    shape = (len(log.epochs), log.jumps.shape[2])
    history = History(np.zeros(shape), np.zeros(shape), np.zeros((*shape, shape[1])))
    if not p["robustness_guarded_start"] and schedules[CODE].method != sites.GATED:
        # The paper starts from λ = 1. The filter's λ is the guarded start.
        lines = log.lines[: log.epochs["lines"][-1, -1]]
        lines["weight"], lines["u"], lines["tau"], lines["eta"] = 1.0, 0.0, 0.0, 0.0
    held = tuple(schedule._replace(iterations=1, keep_gate=True) for schedule in schedules)
    for _ in range(schedules[CODE].iterations):
        history.means[0], history.covariances[0] = 0.0, 0.0  # the first prior is a jump
        _iterate(log, history, held, work, p)


@kernel
def _iterate(
    log: Log, history: History, schedules: tuple[Schedule, ...], work: Scratch, p: Record
) -> None:
    """Filter with λ held, smooth back, and find the new q(λ) on the way."""
    epochs, (priors, means, covariances) = log.epochs, history
    transition, noise, spare = work.matrices[0], work.matrices[1], work.matrices[2:]
    states = means.shape[1]
    for k in range(len(epochs)):
        mean, covariance = means[k], covariances[k]
        if k > 0:
            for a in range(states):
                mean[a] = means[k - 1, a]
                for b in range(states):
                    covariance[a, b] = covariances[k - 1, a, b]
        _set_step(epochs[k], log.jumps[k], p, transition, noise)
        kalman.predict(mean, covariance, transition, noise, spare[0])
        for a in range(states):
            mean[a] += log.jumps[k, 0, a]
            priors[k, a] = mean[a]
        for kind in (DOPPLER, PHASE, CODE):
            lines = log.lines[epochs[k].lines[kind] : epochs[k].lines[kind + 1]]
            if len(lines):
                set_innovations(kind, lines, mean)
                absorb(kind, lines, mean, covariance, schedules[kind], work)

    for k in range(len(epochs) - 1, -1, -1):
        mean, covariance = means[k], covariances[k]
        if k < len(epochs) - 1:
            _set_step(epochs[k + 1], log.jumps[k + 1], p, transition, noise)
            pair = slice(k, k + 2)
            kalman.smooth_step(
                means[pair], covariances[pair], priors[k + 1], transition, noise, spare
            )
        results.keep_state(epochs[k], mean, covariance)
        for kind in (DOPPLER, PHASE, CODE):
            lines = log.lines[epochs[k].lines[kind] : epochs[k].lines[kind + 1]]
            size = set_design(kind, lines, work.design, work.observed)
            for i in range(len(lines)):
                line, variance = lines[i], 0.0
                for a in range(size):
                    if work.design[i, a] != 0.0:
                        for b in range(size):
                            entry = covariance[work.observed[a], work.observed[b]]
                            variance += work.design[i, a] * entry * work.design[i, b]
                # The sites count the signal from the forward pass's prior, as `value` does.
                signal_mean = line.value - (line.measured - modelled(kind, line, mean))
                method, variance = schedules[kind].method, max(variance, 0.0)
                if schedules[kind].parallel:
                    sites.refresh(method, line, signal_mean, variance, _UNBOUNDED_M2)
                else:
                    sites.reweigh(method, line, signal_mean, variance)
                if kind == CODE:
                    results.keep_range(log.outcomes[line.signal], line, signal_mean)


@subroutine
def _set_step(epoch: Record, jump: Floats, p: Record, transition: Floats, noise: Floats) -> None:
    """Fill A and Q of the step to an epoch, with all that the filter added to its prior."""
    for a in range(len(noise)):
        noise[a, a] = 0.0
    motion.set_dynamics(epoch, p, transition, noise)
    for a in range(len(noise)):
        noise[a, a] += jump[1, a]
    for a in range(3):
        for b in range(3):
            noise[a, b] += epoch.slack[a, b]
