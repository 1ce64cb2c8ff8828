"""Learns each type of signal's white code noise, which differs tenfold between receivers.

It shows in how a range's error changes from one epoch to the next, which a lasting reflection
hardly does.
"""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.positioning.medians import median
from gnss_stf.positioning.model.motion import forgetting, is_code_alone, trace
from gnss_stf.positioning.model.noise import NEPER_PER_DB
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import DISPLACEMENT
from gnss_stf.positioning.records import Belief, Epoch, Equation, Stretch
from gnss_stf.records import Table

_BEYOND_SIGMA = 0.35  # the fraction of the changes that exceed their deviation
_LOG_WHITE_M = (-2.5, 3.5)
_FULL_EPOCH = 4  # ranges of one type
_FEWEST_TO_FIT, _SWEEPS = 6, 30
_JITTER_TIME_S, _COASTING_TIME_S = 5.0, 3.0
_COASTING_SIGMAS = 0.25
_NOISY_M = 4.0  # under this, a receiver may smooth its code with its carrier at all times


@subroutine
def learn_white_noise(
    epoch: Epoch,
    stretch: Stretch,
    belief: Belief,
    ranges: Table[Equation],
    values: Floats,
    settings: Settings,
) -> None:
    """Set each range's white noise, and follow how its own changes compare with that."""
    learned, count = belief.learned[0], 0
    for i in range(len(ranges)):
        channel = belief.channels[stretch.signals[ranges[i].signal].channel]
        channel.change_m = math.nan
        if channel.epoch == epoch.number - 1 and not epoch.restarted:
            values[count] = channel.change_m = ranges[i].value - channel.residual_m
            count += 1
    clock_step_m, motion_m2 = math.nan, 0.1 * trace(belief.covariance, DISPLACEMENT)
    if is_code_alone(belief.last[0]):  # then a manoeuvre would pass for noise
        if count >= _FEWEST_TO_FIT:
            _remove_motion(stretch, belief, ranges, math.sqrt(count / (count - 4)))
            clock_step_m = motion_m2 = 0.0
    elif count >= 4:
        clock_step_m = median(values, count)
    for i in range(len(ranges)):
        channel = belief.channels[stretch.signals[ranges[i].signal].channel]
        outcome, kind = stretch.outcomes[ranges[i].signal], belief.types[ranges[i].type_row]
        if kind.experience_s == 0.0:  # a new type starts as the others are
            kind.log_white_m = learned.log_white_m
        white_m = math.exp(
            kind.log_white_m + settings.white.slope * outcome.weakness_db * NEPER_PER_DB
        )
        outcome.white_m = white_m
        change_m = channel.change_m - clock_step_m
        if math.isnan(change_m):
            continue
        ratio = change_m**2 / (2 * white_m**2 + motion_m2)
        jitter = min(math.log(0.25 + ratio), 5.0)
        channel.jitter += min(epoch.step_s / _JITTER_TIME_S, 1.0) * (jitter - channel.jitter)

        # A change says little where it is mostly the motion's.
        weight_s = min(epoch.step_s, 1.0) / _FULL_EPOCH * (1.0 - forgetting(epoch.step_s))
        weight_s /= 1.0 + motion_m2 / white_m**2
        kind.experience_s += weight_s
        gain = weight_s * max(1.0 / settings.adaptation.white_s, 3.0 / (1.0 + kind.experience_s))
        moved = kind.log_white_m + gain * ((ratio > 1.0) - _BEYOND_SIGMA)
        kind.log_white_m = min(max(moved, _LOG_WHITE_M[0]), _LOG_WHITE_M[1])
        learned.log_white_m += 0.05 * (kind.log_white_m - learned.log_white_m)


@subroutine
def _remove_motion(stretch: Stretch, belief: Belief, ranges: Table[Equation], gain: float) -> None:
    """Take a shift of clock and position out of the changes, by Gauss–Seidel, and scale them."""
    for step in range(4 * _SWEEPS):
        term, pull, weight = 3 - step % 4, 0.0, 1e-30
        for i in range(len(ranges)):
            change_m = belief.channels[stretch.signals[ranges[i].signal].channel].change_m
            if not math.isnan(change_m):
                pull += ranges[i].coefficients[term] * change_m
                weight += ranges[i].coefficients[term] ** 2
        for i in range(len(ranges)):
            channel = belief.channels[stretch.signals[ranges[i].signal].channel]
            channel.change_m -= ranges[i].coefficients[term] * pull / weight
            channel.change_m *= gain if step == 4 * _SWEEPS - 1 else 1.0


@subroutine
def find_coasting(
    epoch: Epoch, stretch: Stretch, belief: Belief, ranges: Table[Equation], values: Floats
) -> None:
    """Find the codes that follow their Doppler far more closely than their noise allows.

    Some phones go on reporting a signal that they have lost, from their own prediction.
    """
    count = 0
    for i in range(len(ranges)):
        signal = stretch.signals[ranges[i].signal]
        channel = belief.channels[signal.channel]
        channel.parting_m = math.nan
        if channel.epoch == epoch.number - 1:
            travelled_m = 0.5 * (signal.rate_mps + channel.last_rate_mps) * epoch.step_s
            channel.parting_m = signal.code_m - channel.last_code_m - travelled_m
        channel.last_code_m, channel.last_rate_mps = signal.code_m, signal.rate_mps
        values[count] = channel.parting_m
        count += not math.isnan(channel.parting_m)
    clock_step_m = median(values, count) if count >= 4 else math.nan
    for i in range(len(ranges)):
        channel = belief.channels[stretch.signals[ranges[i].signal].channel]
        white_m2 = stretch.outcomes[ranges[i].signal].white_m ** 2
        ratio = (channel.parting_m - clock_step_m) ** 2 / (2 * white_m2 * _COASTING_SIGMAS**2)
        if not math.isnan(ratio):
            gain = min(epoch.step_s / _COASTING_TIME_S, 1.0)
            channel.smoothness += gain * (1.0 / (1.0 + ratio) - channel.smoothness)
        channel.coasting = channel.smoothness**2 * (white_m2 / (white_m2 + _NOISY_M**2)) ** 2
