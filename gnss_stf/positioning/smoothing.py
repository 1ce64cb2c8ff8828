"""The smoother's passes over the lines that the filter left."""

from gnss_stf.arrays import Floats
from gnss_stf.compiled import kernel
from gnss_stf.estimation import kalman, sites
from gnss_stf.estimation.update import Schedule
from gnss_stf.positioning import motion, results
from gnss_stf.positioning.lines import Scratch, absorb, modelled, set_design
from gnss_stf.positioning.records import CODE, DOPPLER, PHASE, Record, Records


@kernel
def run_smoother(
    epochs: Records, jumps: Floats, lines: Records, means: Floats, covariances: Floats,
    priors: Floats, outcomes: Records, schedules: tuple[Schedule, ...], work: Scratch, p: Record,
) -> None:  # fmt: skip
    """Make one iteration of Algorithm 1: forward with λ held, backward, and a new q(λ).

    `means[0]` and `covariances[0]` hold the first prior, before its jump.
    """
    transition, noise, spare = work.matrices[0], work.matrices[1], work.matrices[2:]
    states = means.shape[1]
    for k in range(len(epochs)):
        epoch, mean, covariance = epochs[k], means[k], covariances[k]
        if k > 0:
            for a in range(states):
                mean[a] = means[k - 1, a]
                for b in range(states):
                    covariance[a, b] = covariances[k - 1, a, b]
            motion.set_dynamics(epoch, p, transition, noise)
            kalman.predict(mean, covariance, transition, noise, spare[0])
        for a in range(states):
            mean[a] += jumps[k, 0, a]
            covariance[a, a] += jumps[k, 1, a]
            priors[k, a] = mean[a]
        for kind in (DOPPLER, PHASE, CODE):
            these = lines[epoch.lines[kind] : epoch.lines[kind + 1]]
            for i in range(len(these)):
                these[i].value = these[i].measured - modelled(kind, these[i], mean)
            if len(these):
                absorb(kind, these, mean, covariance, schedules[kind], work)

    for k in range(len(epochs) - 1, -1, -1):
        epoch, mean, covariance = epochs[k], means[k], covariances[k]
        if k < len(epochs) - 1:
            motion.set_dynamics(epochs[k + 1], p, transition, noise)
            for a in range(states):
                noise[a, a] += jumps[k + 1, 1, a]
            kalman.smooth_step(
                means[k : k + 2], covariances[k : k + 2], priors[k + 1], transition, noise, spare
            )
        results.keep_state(epoch, mean, covariance)
        for kind in (DOPPLER, PHASE, CODE):
            these, schedule = lines[epoch.lines[kind] : epoch.lines[kind + 1]], schedules[kind]
            size = set_design(kind, these, work.design, work.observed) if len(these) else 0
            for i in range(len(these)):
                line, variance = these[i], 0.0
                signal_mean = line.value - (line.measured - modelled(kind, line, mean))
                for a in range(size):
                    if work.design[i, a] != 0.0:
                        for b in range(size):
                            entry = covariance[work.observed[a], work.observed[b]]
                            variance += work.design[i, a] * entry * work.design[i, b]
                variance = max(variance, 0.0)
                if schedule.parallel:
                    sites.refresh(schedule.method, line, signal_mean, variance, 1e12)
                else:
                    sites.reweigh(schedule.method, line, signal_mean, variance)
                if kind == CODE:
                    results.keep_range(outcomes[line.signal], line, signal_mean, variance)
