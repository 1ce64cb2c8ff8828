"""The filter's loop over the epochs."""

from gnss_stf.arrays import Floats
from gnss_stf.compiled import kernel, subroutine
from gnss_stf.estimation import kalman, sites
from gnss_stf.estimation.update import Schedule
from gnss_stf.positioning import results
from gnss_stf.positioning.equations import (
    Scratch,
    absorb,
    set_innovations,
)
from gnss_stf.positioning.model import adaptation, linearisation, motion, noise
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import (
    POSITION,
)
from gnss_stf.positioning.records import (
    CODE,
    DOPPLER,
    PHASE,
    Belief,
    Epoch,
    Equation,
    Sky,
    Stretch,
)
from gnss_stf.positioning.recovery import guards, lock, screening
from gnss_stf.records import Table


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
    for k in range(first, len(stretch.epochs)):
        epoch, before = stretch.epochs[k], belief.last[0]
        jump = stretch.jumps[k if settings.keep_equations else 0]
        fresh = k > first or not resumed
        if fresh:
            motion.set_acceleration(epoch, before, mean, settings)
            motion.set_dynamics(epoch, belief.states, settings, transition, process_noise)
            if settings.code.covariance_scale > 1.0:
                for a in range(len(mean)):
                    work.values[a] = belief.states[a].first_variance
                kalman.inflate(covariance, settings.code.covariance_scale, work.values)
            kalman.predict(mean, covariance, transition, process_noise, spare)
            lock.recover(epoch, belief, jump)
            epoch.distrusted = before.distrusted

        begin = before.equations[-1] if settings.keep_equations and k > 0 else 0
        codes = stretch.equations[begin:]
        codes = codes[: linearisation.linearise(epoch, stretch, sky, belief, codes, settings)]
        if len(codes):
            codes = codes[
                : screening.screen(epoch, stretch, belief, jump, codes, work.values, settings)
            ]
        doubtful = settings.robustness.recovery and (epoch.discordant or epoch.distrusted)
        vague = motion.trace(covariance, POSITION) > screening.GROSS_M**2
        if fresh and (doubtful or vague) and epoch.signals[1] - epoch.signals[0] >= 4:
            return k

        # Doppler and phase go first, so that the code meets the best prior.
        epoch.equations[0], epoch.equations[1] = begin, begin + len(codes)
        for kind in (DOPPLER, PHASE, CODE):
            if kind == CODE:
                motion.correct_odometer(epoch, before, mean)
                motion.add_lasting_error(epoch, covariance, settings)
                noise.set_code_noise(epoch, stretch, belief, codes, settings)
            else:
                room = stretch.equations[epoch.equations[kind] :]
                count = _fill_rates(
                    kind, epoch, stretch, belief, codes, room, work.values, settings
                )
                epoch.equations[kind + 1] = epoch.equations[kind] + count
            equations = stretch.equations[epoch.equations[kind] : epoch.equations[kind + 1]]
            if len(equations) == 0:
                continue
            set_innovations(equations, mean)
            if kind == CODE and settings.clock.follow_code and not epoch.restarted:
                guards.follow_clock(epoch, stretch.signals, belief, jump, equations, work.values)
            guards.prepare(kind, belief, jump, equations, work.values, settings)
            absorb(equations, mean, covariance, schedules[kind], work)
            for i in range(len(equations) if settings.keep_equations else 0):
                equations[i].signal_mean = work.update.signal_mean[i]
                equations[i].signal_variance = work.update.signal_variance[i]
            if kind != CODE and settings.adaptation.rates_s > 0.0:
                adaptation.learn_rate_scale(
                    kind, epoch.step_s, equations, work.update, learned, settings
                )
            if kind == DOPPLER:
                adaptation.learn_doppler_misfit(
                    epoch.step_s, equations, work.update, stretch.signals, belief.channels
                )

        for i in range(len(codes)):
            signal_mean, variance = work.update.signal_mean[i], work.update.signal_variance[i]
            sites.reweigh(schedules[CODE].method, codes[i], signal_mean, variance)
            results.keep_range(stretch.outcomes[codes[i].signal], codes[i], signal_mean)
        if settings.adaptation.reflections_s > 0.0:
            adaptation.learn_reflections(epoch.step_s, codes, stretch.outcomes, learned, settings)
        if settings.robustness.recovery:
            lock.watch(epoch, before, codes, stretch.outcomes, learned)
        for kind in (DOPPLER, PHASE):
            epoch.log_scale[kind] = learned.log_scale[kind]
        linearisation.remember(epoch, stretch, belief, codes)
        results.keep_geometry(epoch, codes, stretch.signals)
        results.keep_state(epoch, mean, covariance)
        belief.last[0] = epoch
    return len(stretch.epochs)


@subroutine
def _fill_rates(
    kind: int, epoch: Epoch, stretch: Stretch, belief: Belief, codes: Table[Equation],
    equations: Table[Equation], values: Floats, settings: Settings
) -> int:  # fmt: skip
    """Fill the phase's equations, or the Doppler's and the constraint, and count them."""
    count = 0
    if settings.signals.doppler if kind == DOPPLER else settings.signals.carrier_phase:
        count = linearisation.linearise_rates(
            kind, epoch, stretch, belief, codes, equations, settings
        )
    if kind == PHASE:
        return count if guards.is_phase_usable(epoch, equations[:count], values) else 0
    if (
        settings.motion.slope > 0.0
        and epoch.number > 0
        and not motion.is_code_alone(belief.last[0])
    ):
        motion.constrain_climb(epoch, belief.mean, equations[count], settings)
        count += 1
    return count
