"""Gives each equation its noise, from how much weaker its signal is than a direct one."""

import math

from gnss_stf.compiled import subroutine
from gnss_stf.estimation import sites
from gnss_stf.measurements.records import HIGHEST_DBHZ, Signal
from gnss_stf.positioning.model.motion import trace
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import (
    POSITION,
)
from gnss_stf.positioning.records import (
    DOPPLER,
    Belief,
    Epoch,
    Equation,
    Stretch,
)
from gnss_stf.records import Table
from gnss_stf.satellites.observations import GLONASS

NEPER_PER_DB = math.log(10) / 20
_PEAK_FALL_DBPS = 0.002
_TYPE_MARGIN_DB = 4.0  # a type whose only satellites are reflected must not set its own norm
_LEAST_DIRECT_DBHZ = 37.0  # for a log that starts under cover
_ZENITH_DEFICIT_DB, _ELEVATION_POWER = 10.0, 0.4  # without C/N0, no signal is known to be direct
_RANGE_M = 2e7
_DOPPLER_TIME_S = 1.5  # faster samples repeat the same error
_PHASE_DRIFT_MPS = 0.002  # the atmosphere's and the satellite clock's
_FAKE_PHASE_SCALE = 4.0  # a phase this much noisier than promised is only Doppler, summed


@subroutine
def follow_peaks(epoch: Epoch, signals: Table[Signal], belief: Belief) -> float:
    """Follow each type's strongest C/N0 so far, and return the strongest of all."""
    for row in range(epoch.signals[0], epoch.signals[1]):
        kind = belief.types[belief.type_row[signals[row].signal_type]]
        if kind.peak_dbhz < signals[row].cn0_dbhz < HIGHEST_DBHZ:
            kind.peak_dbhz = signals[row].cn0_dbhz
    best_dbhz = 0.0
    for number in range(len(belief.types)):
        belief.types[number].peak_dbhz -= _PEAK_FALL_DBPS * epoch.step_s
        best_dbhz = max(best_dbhz, belief.types[number].peak_dbhz)
    return best_dbhz


@subroutine
def deficit_db(
    cn0_dbhz: float, peak_dbhz: float, best_dbhz: float, sin_elevation: float, settings: Settings
) -> float:
    """Return how far a signal is under a direct one. Without C/N0, its elevation stands in."""
    if settings.use_cn0 and 0.0 < cn0_dbhz < HIGHEST_DBHZ:
        direct_dbhz = max(peak_dbhz, best_dbhz - _TYPE_MARGIN_DB, _LEAST_DIRECT_DBHZ)
        return max(direct_dbhz - cn0_dbhz, 0.0)
    if settings.use_elevation:
        return (
            _ZENITH_DEFICIT_DB
            - _ELEVATION_POWER * math.log(max(sin_elevation, 0.05)) / NEPER_PER_DB
        )
    return 0.0


@subroutine
def set_code_noise(
    epoch: Epoch, stretch: Stretch, belief: Belief, equations: Table[Equation], settings: Settings
) -> None:
    """Set μ, σ, δ, ν and the exponent. The symmetric methods take δ as a part of their σ."""
    reflections = 1.0 - belief.learned[0].direct_fraction
    # What the linearisation misses, once the position is kilometres in doubt.
    curvature_m = 0.0
    if settings.robustness.recovery and not epoch.restarted:
        curvature_m = trace(belief.covariance, POSITION) / (2 * _RANGE_M)
    for i in range(len(equations)):
        equation = equations[i]
        signal = stretch.signals[equation.signal]
        weakness = stretch.outcomes[equation.signal].deficit_db * NEPER_PER_DB
        # L2 and L5 have more of the ionosphere's error.
        sigma = (
            settings.code.sigma_m
            * math.exp(settings.code.sigma_slope * weakness)
            * signal.dispersion
        )
        delta = settings.code.delta_m * math.exp(settings.code.delta_slope * weakness) * reflections
        lasting_m = settings.persistence.glonass_m if signal.system == GLONASS else 0.0
        sigma = math.sqrt(sigma * sigma + lasting_m * lasting_m + curvature_m * curvature_m)
        if not settings.skewed:
            sigma, delta = math.sqrt(sigma * sigma + delta * delta), 0.0
        equation.sigma, equation.delta, equation.nu = sigma, delta, settings.code.nu
        # The skew moves the mode by about 0.7·σ·asinh(δ/σ).
        equation.location = settings.code.mu_m - settings.code.centring * sigma * math.asinh(
            delta / sigma
        )
        equation.measured -= equation.location

        # An error is new once the receiver has waited or moved long enough.
        equation.exponent, last = 1.0, belief.channels[signal.channel]
        if settings.persistence.time_s > 0.0 and last.epoch >= 0:
            waited_s = epoch.tag_gps_s - last.tag_gps_s
            moved_m = epoch.odometer_m - last.odometer_m
            fresh = (
                waited_s / settings.persistence.time_s + moved_m / settings.persistence.distance_m
            )
            equation.exponent = min(fresh, 1.0)
        sites.start(equation)


@subroutine
def set_rate_noise(
    kind: int, equation: Equation, deficit: float, scale: float, step_s: float, settings: Settings
) -> None:
    """Set the Student-t noise of a Doppler or phase equation, with the learnt `scale` on it."""
    if kind == DOPPLER:
        equation.sigma = (
            scale
            * settings.doppler.sigma_mps
            * math.exp(settings.doppler.slope * deficit * NEPER_PER_DB)
        )
        equation.nu, equation.exponent = (
            settings.doppler.nu,
            min(step_s / _DOPPLER_TIME_S, 1.0) if step_s else 1.0,
        )
    else:
        equation.sigma = math.sqrt(
            (scale * settings.phase.sigma_m) ** 2 + (_PHASE_DRIFT_MPS * step_s) ** 2
        )
        equation.nu, equation.exponent = (
            settings.phase.nu,
            1.0 / (1.0 + (scale / _FAKE_PHASE_SCALE) ** 4),
        )
    equation.delta = 0.0
    sites.start(equation)
