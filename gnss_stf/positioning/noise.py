"""Gives each line its noise, from how much weaker its signal is than a direct one."""

import math

from gnss_stf.compiled import subroutine
from gnss_stf.estimation import sites
from gnss_stf.positioning.motion import spread2
from gnss_stf.positioning.records import DOPPLER, POSITION, Belief, Log, Record, Records
from gnss_stf.satellites.observations import GLONASS

NEPER_PER_DB = math.log(10) / 20
_PEAK_FALL_DBPS = 0.002
_GROUP_MARGIN_DB = 4.0  # a group whose only satellites are reflected must not set its own norm
_LEAST_DIRECT_DBHZ = 37.0  # for a log that starts under cover
HIGHEST_DBHZ = 65.0
_ZENITH_DEFICIT_DB, _ELEVATION_POWER = 10.0, 0.4  # without C/N0, no signal is known to be direct
_RANGE_M = 2e7
_DOPPLER_TIME_S = 1.5  # faster samples repeat the same error
_PHASE_DRIFT_MPS = 0.002  # the atmosphere's and the satellite clock's
_FAKE_PHASE_SCALE = 4.0  # a phase this much noisier than promised is only Doppler, summed


@subroutine
def follow_peaks(epoch: Record, signals: Records, groups: Records) -> float:
    """Follow each group's strongest C/N0 so far, and return the strongest of all."""
    for row in range(epoch.signals[0], epoch.signals[1]):
        group = groups[signals[row].group]
        if group.peak_dbhz < signals[row].cn0_dbhz < HIGHEST_DBHZ:
            group.peak_dbhz = signals[row].cn0_dbhz
    best_dbhz = 0.0
    for number in range(len(groups)):
        groups[number].peak_dbhz -= _PEAK_FALL_DBPS * epoch.step_s
        best_dbhz = max(best_dbhz, groups[number].peak_dbhz)
    return best_dbhz


@subroutine
def deficit_db(
    cn0_dbhz: float, peak_dbhz: float, best_dbhz: float, sin_elevation: float, p: Record
) -> float:
    """Return how far a signal is under a direct one. Without C/N0, its elevation stands in."""
    if p.use_cn0 and 0.0 < cn0_dbhz < HIGHEST_DBHZ:
        direct_dbhz = max(peak_dbhz, best_dbhz - _GROUP_MARGIN_DB, _LEAST_DIRECT_DBHZ)
        return max(direct_dbhz - cn0_dbhz, 0.0)
    if p.use_elevation:
        return (
            _ZENITH_DEFICIT_DB
            - _ELEVATION_POWER * math.log(max(sin_elevation, 0.05)) / NEPER_PER_DB
        )
    return 0.0


@subroutine
def set_code_noise(epoch: Record, log: Log, belief: Belief, lines: Records, p: Record) -> None:
    """Set μ, σ, δ, ν and the share. The symmetric methods take δ as a part of their σ."""
    reflections = 1.0 - belief.learned[0].openness
    # What the linearisation misses, once the position is kilometres in doubt.
    curvature_m = 0.0
    if p.robustness_recovery and not epoch.restarted:
        curvature_m = spread2(belief.covariance, POSITION) / (2 * _RANGE_M)
    for i in range(len(lines)):
        line = lines[i]
        signal = log.signals[line.signal]
        weakness = log.outcomes[line.signal].deficit_db * NEPER_PER_DB
        # L2 and L5 have more of the ionosphere's error.
        sigma = p.code_sigma_m * math.exp(p.code_sigma_slope * weakness) * signal.dispersion
        delta = p.code_delta_m * math.exp(p.code_delta_slope * weakness) * reflections
        lasting_m = p.persistence_glonass_m if signal.system == GLONASS else 0.0
        sigma = math.sqrt(sigma * sigma + lasting_m * lasting_m + curvature_m * curvature_m)
        if not p.skewed:
            sigma, delta = math.sqrt(sigma * sigma + delta * delta), 0.0
        line.sigma, line.delta, line.nu = sigma, delta, p.code_nu
        # The skew moves the mode by about 0.7·σ·asinh(δ/σ).
        line.location = p.code_mu_m - p.code_centring * sigma * math.asinh(delta / sigma)
        line.measured -= line.location

        # An error is new once the receiver has waited or moved long enough.
        line.share, last = 1.0, belief.channels[signal.channel].epoch
        if p.persistence_time_s > 0.0 and last >= 0:
            waited_s = epoch.tag_gps_s - log.epochs[last].tag_gps_s
            moved_m = epoch.odometer_m - log.epochs[last].odometer_m
            fresh = waited_s / p.persistence_time_s + moved_m / p.persistence_distance_m
            line.share = min(fresh, 1.0)
        sites.start(line)


@subroutine
def set_rate_noise(
    kind: int, line: Record, deficit: float, scale: float, step_s: float, p: Record
) -> None:
    """Set the Student-t noise of a Doppler or phase line, with the learnt `scale` on it."""
    if kind == DOPPLER:
        line.sigma = (
            scale * p.doppler_sigma_mps * math.exp(p.doppler_slope * deficit * NEPER_PER_DB)
        )
        line.nu, line.share = p.doppler_nu, min(step_s / _DOPPLER_TIME_S, 1.0) if step_s else 1.0
    else:
        line.sigma = math.sqrt((scale * p.phase_sigma_m) ** 2 + (_PHASE_DRIFT_MPS * step_s) ** 2)
        line.nu, line.share = p.phase_nu, 1.0 / (1.0 + (scale / _FAKE_PHASE_SCALE) ** 4)
    line.delta = 0.0
    sites.start(line)
