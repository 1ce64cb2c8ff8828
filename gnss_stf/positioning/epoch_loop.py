"""The filter's loop over the epochs."""

from gnss_stf.arrays import Floats
from gnss_stf.compiled import kernel, subroutine
from gnss_stf.estimation import kalman, sites
from gnss_stf.estimation.update import Schedule
from gnss_stf.positioning import results
from gnss_stf.positioning.equations import Scratch, absorb, set_innovations
from gnss_stf.positioning.model import (
    adaptation,
    biases,
    ionosphere,
    linearisation,
    motion,
    noise,
    rates,
    symptoms,
    white,
)
from gnss_stf.positioning.model.motion import trace
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import DRIFT, POSITION
from gnss_stf.positioning.records import (
    BANDS,
    CODE,
    DOPPLER,
    ORDER,
    PHASE,
    Belief,
    Epoch,
    Equation,
    Sky,
    Stretch,
)
from gnss_stf.positioning.recovery import confidence, guards, lock, screening
from gnss_stf.records import Table

_WIDE_M = 40.0


@kernel
def run_epochs(
    first: int,
    resumed: bool,
    stretch: Stretch,
    sky: Sky,
    belief: Belief,
    schedules: tuple[Schedule, ...],
    work: Scratch,
    settings: Settings,
) -> int:
    """Filter to the stretch's end, or to an epoch whose prior needs a second opinion. Return it.

    The caller may then change that prior, and calls again from there with `resumed` set.
    """
    mean, covariance, learned = belief.mean, belief.covariance, belief.learned[0]
    transition, process_noise, spare = work.matrices[0], work.matrices[1], work.matrices[2]
    values, adapting = work.values, settings.adaptation
    for k in range(first, len(stretch.epochs)):
        epoch, before = stretch.epochs[k], belief.last[0]
        jump = stretch.jumps[k if settings.keep_equations else 0]
        fresh = k > first or not resumed
        if fresh:
            motion.set_densities(epoch, before, mean, learned, settings)
            motion.set_dynamics(epoch, belief.states, settings, transition, process_noise)
            if settings.code.covariance_scale > 1.0:
                for a in range(len(mean)):
                    values[a] = belief.states[a].first_variance
                kalman.inflate(covariance, settings.code.covariance_scale, values)
            kalman.predict(mean, covariance, transition, process_noise, spare)
            lock.recover(epoch, belief, jump)
            epoch.distrusted = before.distrusted

        begin = before.equations[-1] if settings.keep_equations and k > 0 else 0
        ranges = stretch.equations[begin:]
        ranges = ranges[: linearisation.linearise(epoch, stretch, sky, belief, ranges, settings)]
        ranges = ranges[: screening.screen(epoch, stretch, belief, jump, ranges, values, settings)]
        doubtful = settings.robustness.recovery and (epoch.discordant or epoch.distrusted)
        vague = trace(covariance, POSITION) > screening.GROSS_M**2
        if fresh and (doubtful or vague) and epoch.signals[1] - epoch.signals[0] >= 4:
            return k

        symptoms.set_weakness(epoch, stretch, belief, ranges, settings)
        if adapting.white_s > 0.0:
            white.learn_white_noise(epoch, stretch, belief, ranges, values, settings)
            white.find_coasting(epoch, stretch, belief, ranges, values)
        symptoms.set_deficits(epoch, stretch, belief, ranges, settings)
        drift_mps, drift_variance = mean[DRIFT], covariance[DRIFT, DRIFT]
        epoch.equations[0], epoch.equations[1] = begin, begin + len(ranges)
        for kind in ORDER:
            equations = ranges
            if kind == CODE:
                motion.add_lasting_error(epoch, covariance, settings)
                confidence.fade(epoch, before, belief, jump, settings)
                noise.set_code_noise(epoch, stretch, belief, ranges, settings)
            else:
                equations = stretch.equations[epoch.equations[kind] :]
                equations = equations[
                    : _fill(kind, epoch, stretch, belief, ranges, equations, values, settings)
                ]
                epoch.equations[kind + 1] = epoch.equations[kind] + len(equations)
            if len(equations):
                set_innovations(equations, mean)
                if kind == CODE and settings.clock.follow_code and not epoch.restarted:
                    guards.follow_clock(epoch, stretch.signals, belief, jump, equations, values)
                guards.prepare(kind, belief, jump, equations, values, settings)
                is_wide = kind == CODE and trace(covariance, POSITION) > _WIDE_M**2
                absorb(equations, mean, covariance, schedules[-1 if is_wide else kind], work)
                for i in range(len(equations) if settings.keep_equations else 0):
                    equations[i].signal_mean = work.update.signal_mean[i]
                    equations[i].signal_variance = work.update.signal_variance[i]
                if kind == DOPPLER:
                    adaptation.learn_doppler_misfit(
                        epoch, equations, work.update, stretch, belief, settings
                    )
                if kind in (DOPPLER, PHASE) and adapting.rates_s > 0.0:
                    adaptation.learn_rate_scale(
                        kind, epoch.step_s, equations, work.update, learned, settings
                    )
            if kind == PHASE:  # all that measures the motion is in
                motion.advance_odometer(epoch, before, mean, covariance)
                symptoms.add_doppler_misfit(stretch, belief, ranges, settings)
                if adapting.drift_s > 0.0 and epoch.number > 1 and not epoch.restarted:
                    adaptation.learn_drift_noise(
                        epoch,
                        mean[DRIFT] - drift_mps,
                        drift_variance,
                        covariance[DRIFT, DRIFT],
                        learned,
                        settings,
                    )

        for i in range(len(ranges)):
            signal_mean, variance = work.update.signal_mean[i], work.update.signal_variance[i]
            sites.reweigh(schedules[CODE].method, ranges[i], signal_mean, variance)
            results.keep_range(stretch.outcomes[ranges[i].signal], ranges[i], signal_mean, variance)
        if adapting.reflections_s > 0.0:
            adaptation.learn_reflections(epoch.step_s, ranges, stretch.outcomes, learned, settings)
        if settings.robustness.recovery:
            lock.watch(epoch, before, ranges, stretch, learned)
        for kind in (DOPPLER, PHASE):
            epoch.log_scale[kind] = learned.log_scale[kind]
        linearisation.remember(epoch, stretch, belief, ranges)
        results.keep_geometry(epoch, ranges, stretch.signals, learned, settings)
        confidence.set_variance_factors(epoch, learned, settings)
        results.keep_state(epoch, mean, covariance)
        belief.last[0] = epoch
    return len(stretch.epochs)


@subroutine
def _fill(
    kind: int,
    epoch: Epoch,
    stretch: Stretch,
    belief: Belief,
    ranges: Table[Equation],
    equations: Table[Equation],
    values: Floats,
    settings: Settings,
) -> int:
    """Fill the equations of one kind that go with the ranges, and count them."""
    count = 0
    if kind == BANDS:
        if settings.ionosphere.uncertainty > 0.0:
            count = ionosphere.difference_bands(epoch, stretch, belief, ranges, equations, settings)
        return count + biases.tie_generations(epoch, belief, equations[count : len(ranges)])
    if settings.signals.doppler if kind == DOPPLER else settings.signals.carrier_phase:
        count = rates.linearise_rates(kind, epoch, stretch, belief, ranges, equations, settings)
    if kind == PHASE:
        rates.widen_phase(epoch, equations[:count], values)
    elif (
        settings.motion.slope > 0.0
        and (count or epoch.number)
        and not motion.is_code_alone(belief.last[0])
    ):
        motion.constrain_climb(epoch, belief.mean, belief.covariance, equations[count], settings)
        count += 1
    return count
