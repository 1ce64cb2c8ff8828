"""The filter's loop over the epochs."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import kernel
from gnss_stf.estimation import kalman, sites
from gnss_stf.estimation.update import Schedule
from gnss_stf.positioning import motion, results, screening, sighting
from gnss_stf.positioning.lines import ALONG, COMMON, Scratch, absorb, modelled
from gnss_stf.positioning.records import CODE, DOPPLER, PHASE, VELOCITY, Record, Records


@kernel
def run_filter(
    first: int, last: int, predicted: bool, epochs: Records, signals: Records, positions: Floats,
    velocities: Floats, mean: Floats, covariance: Floats, jumps: Floats, lines: Records,
    channels: Records, memory: Floats, outcomes: Records, schedules: tuple[Schedule, ...],
    work: Scratch, p: Record,
) -> int:  # fmt: skip
    """Filter the epochs from `first` up to `last`, and return the one at which it stopped."""
    transition, noise, spare = work.matrices[0], work.matrices[1], work.matrices[2]
    known, peaks, prior, ceiling, scales = memory[0], memory[1], memory[2], memory[3], memory[4]
    values = work.values
    for k in range(first, last):
        epoch, jump = epochs[k], jumps[k if p.keep else 0]
        resumed = predicted and k == first
        if not resumed:
            epoch.odometer_m = epochs[k - 1].odometer_m
            motion.set_acceleration(epoch, mean, p)
            motion.set_dynamics(epoch, p, transition, noise)
            if p.code_covariance_scale > 1.0:
                kalman.inflate(covariance, p.code_covariance_scale, ceiling)
            kalman.predict(mean, covariance, transition, noise, spare)
        begin = epochs[k - 1].lines[3] if p.keep and k > 0 else 0
        seen = sighting.sight(
            k, epochs, signals, positions, velocities, mean, channels, peaks, outcomes,
            lines[begin:], p,
        )  # fmt: skip
        for a in range(len(mean)):
            prior[a] = mean[a]
        count = 0
        if seen:
            count = screening.screen_code(
                lines[begin : begin + seen], signals, channels, outcomes, known, mean, covariance,
                jump, values,
            )  # fmt: skip
        vague = covariance[0, 0] + covariance[1, 1] + covariance[2, 2] > screening.GROSS_M**2
        enough = epoch.signals[1] - epoch.signals[0] >= 4
        if not resumed and enough and (vague or 2 * count <= seen):
            return k
        codes = lines[begin : begin + count]
        sighting.set_code_noise(k, epochs, signals, channels, codes, p)
        epoch.lines[0], epoch.lines[1] = begin, begin + count

        for kind in (DOPPLER, PHASE, CODE):
            if kind != CODE:
                end = start = epoch.lines[kind]
                if p.signals_doppler if kind == DOPPLER else p.signals_carrier_phase:
                    speed = math.sqrt(
                        mean[VELOCITY] ** 2 + mean[VELOCITY + 1] ** 2 + mean[VELOCITY + 2] ** 2
                    )
                    end += sighting.derive(
                        kind, k, epoch, signals, channels, prior, speed, math.exp(scales[kind]),
                        codes, lines[start:], p,
                    )  # fmt: skip
                epoch.lines[kind + 1] = end
            these = lines[epoch.lines[kind] : epoch.lines[kind + 1]]
            if len(these) == 0:
                continue

            # A jump of the receiver's clock moves all lines alike.
            common, along, n = COMMON[kind], ALONG[kind], 0
            for i in range(len(these)):
                these[i].value = these[i].measured - modelled(kind, these[i], mean)
                channel = channels[signals[these[i].signal].channel]
                if kind != CODE or channel.epoch == k - 1:
                    values[n] = these[i].value - (channel.residual_m if kind == CODE else 0.0)
                    n += 1
            if n and p.robustness_recovery:
                centre, spread = screening.centre_and_spread(values, n)
                expected = covariance[common, common] + (1.5 * spread) ** 2 / n
                for a in range(along, along + 3):
                    expected += covariance[a, a] / 3 if kind != CODE else 0.0
                epoch.debug[kind] = centre
                if centre * centre > p.x[16] ** 2 * expected and (n >= 3 or kind == PHASE):
                    added = centre * centre if kind != CODE else (p.x[17] * spread) ** 2
                    mean[common] += centre
                    covariance[common, common] += added
                    jump[0, common] += centre
                    jump[1, common] += added
                    epoch.debug[3 + kind] = 1.0
                    for i in range(len(these)):
                        these[i].value -= centre
            if p.robustness_guarded_start:
                screening.guard(these, values)
            schedule = schedules[kind]
            absorb(kind, these, mean, covariance, schedule, work)
            small = 0.0
            for i in range(len(these)):
                line = these[i]
                signal_mean, variance = work.update.signal_mean[i], work.update.signal_variance[i]
                sites.reweigh(schedule.method, line, signal_mean, variance)
                error = line.value - signal_mean
                outcome = outcomes[line.signal]
                if kind == CODE:
                    results.keep_range(outcome, line, signal_mean, variance)
                elif kind == DOPPLER:
                    outcome.rate_res = error
                else:
                    outcome.step_res = error
                small += 1.0 - line.weight
            if kind != CODE:
                scales[kind] += min(epoch.step_s, 1.0) * p.x[18] * small / max(len(these), 8)
                scales[kind] = min(max(scales[kind], -p.x[19]), 5.0)
                epoch.debug[5 + kind] = scales[kind]

        for i in range(count):
            line = codes[i]
            channel = channels[signals[line.signal].channel]
            channel.epoch, channel.residual_m = k, outcomes[line.signal].residual_m
            channel.path_m = channel.next_path_m
            for a in range(3):
                channel.path_m += line.away[a] * (mean[a] - prior[a])
        results.keep_geometry(epoch, codes, signals)
        results.keep_state(epoch, mean, covariance)
    return last
