"""Gives each equation its noise, from its signal's deficit and from what has been learnt."""

import math

from gnss_stf.compiled import subroutine
from gnss_stf.estimation import sites
from gnss_stf.positioning.model.motion import trace
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import POSITION
from gnss_stf.positioning.records import (
    DOPPLER,
    PHASE,
    Belief,
    Channel,
    Epoch,
    Equation,
    Learned,
    Outcome,
    Stretch,
)
from gnss_stf.records import Table
from gnss_stf.satellites.observations import GLONASS

NEPER_PER_DB = math.log(10) / 20
_RANGE_M = 2e7
_DOPPLER_TIME_S = 1.5  # faster samples repeat the same error
_PHASE_DRIFT_MPS = 0.002  # the atmosphere's and the satellite clock's
_FAKE_PHASE_SCALE = 4.0  # a phase this much noisier than promised is only Doppler, summed
_LASTING_SKEW = 0.2  # the part of δ² that counts beside σ², as heavy tails discount the rest


@subroutine
def renewal(epoch: Epoch, channel: Channel, time_s: float, distance_m: float) -> float:
    """Return how much of a lasting error is new, for the time and distance since its last use."""
    if time_s == 0.0 or channel.epoch < 0:
        return 1.0
    waited_s, moved_m = epoch.tag_gps_s - channel.tag_gps_s, epoch.odometer_m - channel.odometer_m
    return min(waited_s / time_s + moved_m / distance_m, 1.0)


@subroutine
def set_code_noise(
    epoch: Epoch, stretch: Stretch, belief: Belief, ranges: Table[Equation], settings: Settings
) -> None:
    """Set μ, σ, δ, ν and the exponent. The symmetric methods take δ as a part of their σ."""
    code, persistence = settings.code, settings.persistence
    reflections = 1.0 - belief.learned[0].direct_fraction
    # What the linearisation misses, once the position is kilometres in doubt.
    curvature_m = 0.0
    if settings.robustness.recovery and not epoch.restarted:
        curvature_m = trace(belief.covariance, POSITION) / (2 * _RANGE_M)
    for i in range(len(ranges)):
        equation = ranges[i]
        signal, outcome = stretch.signals[equation.signal], stretch.outcomes[equation.signal]
        deficit = outcome.deficit_db * NEPER_PER_DB
        multipath_m = code.sigma_m * math.exp(code.sigma_slope * deficit)
        if settings.ionosphere.uncertainty == 0.0:  # no state carries what L2 and L5 have more of
            multipath_m *= signal.dispersion
        delta = code.delta_m * math.exp(code.delta_slope * deficit) * reflections
        white_m2 = outcome.white_m**2
        direct_m2 = white_m2 + (persistence.orbits * signal.lasting_m) ** 2 + curvature_m**2
        outcome.direct_m = math.sqrt(direct_m2 + code.sigma_m**2)
        # This is wider than the biases themselves, since they never average out.
        if signal.system == GLONASS and math.isnan(signal.correction_age_s):
            direct_m2 += persistence.glonass_m**2
        sigma = math.sqrt(direct_m2 + multipath_m**2)

        # White noise is new every second. The rest lasts, and counts for what is new of it.
        white = settings.white.renewal * white_m2 / (sigma * sigma + _LASTING_SKEW * delta * delta)
        channel = belief.channels[signal.channel]
        lasting = renewal(epoch, channel, persistence.time_s, persistence.distance_m)
        seconds = min(epoch.tag_gps_s - channel.tag_gps_s, 1.0)
        new = 1.0 / (white / seconds + (1.0 - white) / lasting)
        if channel.epoch >= 0:  # the first samples also average their white noise down
            before, after = 1.0 + channel.averaged_s, 1.0 + channel.averaged_s + seconds
            gained = 1.0 / (1.0 - white + white / after) - 1.0 / (1.0 - white + white / before)
            new, channel.averaged_s = min(new + gained, max(new, 1.0)), after - 1.0
        equation.exponent = persistence.exponent * new

        if not settings.skewed:
            sigma, delta = math.sqrt(sigma * sigma + delta * delta), 0.0
        equation.sigma, equation.delta, equation.nu = sigma, delta, code.nu
        outcome.sigma_m, outcome.delta_m = sigma, delta
        # The skew moves the mode by about 0.7·σ·asinh(δ/σ).
        equation.location = code.mu_m - code.centring * sigma * math.asinh(delta / sigma)
        equation.measured -= equation.location
        sites.start(equation)


@subroutine
def set_doppler_noise(
    equation: Equation,
    outcome: Outcome,
    step_s: float,
    speed_mps: float,
    learned: Learned,
    settings: Settings,
) -> None:
    """Set a mixture: the tracking loop's noise, or a reflection's error, which grows with speed.

    A wall turns a ray about the vertical, so the error is of the size of speed × cos(elevation).
    """
    doppler, deficit = settings.doppler, outcome.doppler_deficit_db * NEPER_PER_DB
    equation.sigma = doppler.sigma_mps * math.exp(
        learned.log_scale[DOPPLER] + doppler.slope * deficit
    )
    turned_mps2 = (doppler.reflected_speed * speed_mps) ** 2 * (1.0 - outcome.sin_elevation**2)
    equation.delta = math.sqrt((doppler.reflected_sigmas * equation.sigma) ** 2 + turned_mps2)
    odds = doppler.reflected_odds * math.exp(doppler.reflected_slope * deficit)
    equation.contamination, equation.nu = odds / (1.0 + odds), doppler.nu
    equation.exponent = learned.doppler_renewal * (
        min(step_s / _DOPPLER_TIME_S, 1.0) if step_s else 1.0
    )
    sites.start(equation)


@subroutine
def set_phase_noise(
    equation: Equation, step_s: float, learned: Learned, settings: Settings
) -> None:
    """Set the Student-t noise of a time-differenced phase."""
    scale = math.exp(learned.log_scale[PHASE])
    equation.sigma = math.sqrt(
        (scale * settings.phase.sigma_m) ** 2 + (_PHASE_DRIFT_MPS * step_s) ** 2
    )
    equation.delta, equation.nu = 0.0, settings.phase.nu
    equation.exponent = 1.0 / (1.0 + (scale / _FAKE_PHASE_SCALE) ** 4)
    sites.start(equation)
