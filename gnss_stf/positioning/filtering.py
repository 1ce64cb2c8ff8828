"""The filter's loop over the epochs."""

from gnss_stf.arrays import Floats
from gnss_stf.compiled import kernel, subroutine
from gnss_stf.estimation import kalman, sites
from gnss_stf.estimation.update import Schedule
from gnss_stf.positioning import (
    adaptation,
    guards,
    lock,
    motion,
    noise,
    results,
    screening,
    sighting,
)
from gnss_stf.positioning.lines import Scratch, absorb, set_innovations
from gnss_stf.positioning.records import (
    CODE,
    DOPPLER,
    PHASE,
    POSITION,
    Belief,
    Log,
    Record,
    Records,
)


@kernel
def run_filter(
    span: tuple[int, int],
    resumed: bool,
    log: Log,
    belief: Belief,
    schedules: tuple[Schedule, ...],
    work: Scratch,
    p: Record,
) -> int:
    """Filter a span of epochs, and return its end, or an epoch whose prior needs a second opinion.

    The caller may then change that prior, and calls again from there with `resumed` set.
    """
    mean, covariance, learned = belief.mean, belief.covariance, belief.learned[0]
    transition, process_noise, spare = work.matrices[0], work.matrices[1], work.matrices[2]
    for k in range(span[0], span[1]):
        epoch, jump = log.epochs[k], log.jumps[k if p.keep_lines else 0]
        fresh = k > span[0] or not resumed
        if fresh:
            motion.set_acceleration(epoch, log.epochs[k - 1], mean, p)
            motion.set_dynamics(epoch, p, transition, process_noise)
            if p.code_covariance_scale > 1.0:
                kalman.inflate(covariance, p.code_covariance_scale, belief.first_variance)
            kalman.predict(mean, covariance, transition, process_noise, spare)
            lock.recover(epoch, belief, jump)
            epoch.distrusted = log.epochs[k - 1].distrusted

        begin = log.epochs[k - 1].lines[3] if p.keep_lines and k > 0 else 0
        codes = log.lines[begin:]
        codes = codes[: sighting.sight(epoch, log, belief, codes, p)]
        if len(codes):
            codes = codes[: screening.screen(epoch, log, belief, jump, codes, work.values, p)]
        doubtful = p.robustness_recovery and (epoch.discordant or epoch.distrusted)
        vague = motion.spread2(covariance, POSITION) > screening.GROSS_M**2
        if fresh and (doubtful or vague) and epoch.signals[1] - epoch.signals[0] >= 4:
            return k

        # Doppler and phase go first, so that the code meets the best prior.
        epoch.lines[0], epoch.lines[1] = begin, begin + len(codes)
        for kind in (DOPPLER, PHASE, CODE):
            if kind == CODE:
                motion.correct_odometer(epoch, log.epochs[k - 1], mean)
                motion.add_slack(epoch, covariance, p)
                noise.set_code_noise(epoch, log, belief, codes, p)
            else:
                room = log.lines[epoch.lines[kind] :]
                count = _fill_rates(kind, k, log, belief, codes, room, work.values, p)
                epoch.lines[kind + 1] = epoch.lines[kind] + count
            lines = log.lines[epoch.lines[kind] : epoch.lines[kind + 1]]
            if len(lines) == 0:
                continue
            set_innovations(kind, lines, mean)
            if kind == CODE and p.clock_follow_code and not epoch.restarted:
                guards.follow_clock(k, log.signals, belief, jump, lines, work.values)
            guards.prepare(kind, belief, jump, lines, work.values, p)
            absorb(kind, lines, mean, covariance, schedules[kind], work)
            for i in range(len(lines) if p.keep_lines else 0):
                lines[i].signal_mean = work.update.signal_mean[i]
                lines[i].signal_variance = work.update.signal_variance[i]
            if kind != CODE and p.adaptation_rates_s > 0.0:
                adaptation.learn_rate_scale(kind, epoch.step_s, lines, work.update, learned, p)
            if kind == DOPPLER:
                adaptation.learn_roughness(
                    epoch.step_s, lines, work.update, log.signals, belief.channels
                )

        for i in range(len(codes)):
            signal_mean, variance = work.update.signal_mean[i], work.update.signal_variance[i]
            sites.reweigh(schedules[CODE].method, codes[i], signal_mean, variance)
            results.keep_range(log.outcomes[codes[i].signal], codes[i], signal_mean)
        if p.adaptation_reflections_s > 0.0:
            adaptation.learn_reflections(epoch.step_s, codes, log.outcomes, learned, p)
        if p.robustness_recovery:
            lock.watch(epoch, log.epochs[k - 1], codes, log.outcomes, learned)
        for kind in (DOPPLER, PHASE):
            epoch.log_scale[kind] = learned.log_scale[kind]
        sighting.remember(k, log, belief, codes)
        results.keep_geometry(epoch, codes, log.signals)
        results.keep_state(epoch, mean, covariance)
    return span[1]


@subroutine
def _fill_rates(
    kind: int, k: int, log: Log, belief: Belief, codes: Records,
    lines: Records, values: Floats, p: Record
) -> int:  # fmt: skip
    """Fill an epoch's phase lines, or its Doppler lines and the level line, and count them."""
    epoch, count = log.epochs[k], 0
    if p.signals_doppler if kind == DOPPLER else p.signals_carrier_phase:
        count = sighting.derive(kind, k, log, belief, codes, lines, p)
    if kind == PHASE:
        return count if guards.is_phase_usable(epoch, lines[:count], values) else 0
    if p.motion_slope > 0.0 and k > 0 and not motion.is_code_alone(log.epochs[k - 1]):
        motion.set_level_line(epoch, belief.mean, lines[count], p)
        count += 1
    return count
