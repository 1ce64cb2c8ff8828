"""How much worse than a direct signal each one looks, in dB: its deficit.

C/N0 says most. The other symptoms are added to it, each with its weight in `[symptoms]`.
"""

import math

from gnss_stf.compiled import subroutine
from gnss_stf.measurements.records import HIGHEST_DBHZ
from gnss_stf.positioning.model.noise import NEPER_PER_DB
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.records import Belief, Epoch, Equation, Stretch
from gnss_stf.records import Table

_PEAK_FALL_DBPS = 0.002
_TYPE_MARGIN_DB = 4.0  # a type whose only satellites are reflected must not set its own norm
_LEAST_DIRECT_DBHZ = 37.0  # for a log that starts under cover
_ZENITH_DEFICIT_DB, _ELEVATION_POWER = 10.0, 0.4  # without C/N0, no signal is known to be direct
_USUAL_SINE = 0.7  # of the elevation
_FADE_TIME_S = 5.0


@subroutine
def set_weakness(
    epoch: Epoch, stretch: Stretch, belief: Belief, ranges: Table[Equation], settings: Settings
) -> None:
    """Find how far each C/N0 is under a direct signal's. Without one, the elevation stands in."""
    for row in range(epoch.signals[0], epoch.signals[1]):
        signal = stretch.signals[row]
        kind = belief.types[belief.type_row[signal.signal_type]]
        if kind.peak_dbhz < signal.cn0_dbhz < HIGHEST_DBHZ:
            kind.peak_dbhz = signal.cn0_dbhz
    least_dbhz = _LEAST_DIRECT_DBHZ
    for row in range(len(belief.types)):
        belief.types[row].peak_dbhz -= _PEAK_FALL_DBPS * epoch.step_s
        least_dbhz = max(least_dbhz, belief.types[row].peak_dbhz - _TYPE_MARGIN_DB)
    for i in range(len(ranges)):
        cn0_dbhz, outcome = (
            stretch.signals[ranges[i].signal].cn0_dbhz,
            stretch.outcomes[ranges[i].signal],
        )
        if settings.use_cn0 and 0.0 < cn0_dbhz < HIGHEST_DBHZ:
            direct_dbhz = max(belief.types[ranges[i].type_row].peak_dbhz, least_dbhz)
            outcome.weakness_db = max(direct_dbhz - cn0_dbhz, 0.0)
        elif settings.use_elevation:
            lowness = -math.log(max(outcome.sin_elevation, 0.05)) / NEPER_PER_DB
            outcome.weakness_db = _ZENITH_DEFICIT_DB + _ELEVATION_POWER * lowness


@subroutine
def set_deficits(
    epoch: Epoch, stretch: Stretch, belief: Belief, ranges: Table[Equation], settings: Settings
) -> None:
    """Add what is known before any update, for the code and for the Doppler."""
    weights = settings.symptoms
    for i in range(len(ranges) * settings.use_elevation):
        signal, outcome = stretch.signals[ranges[i].signal], stretch.outcomes[ranges[i].signal]
        channel, weakness_db = belief.channels[signal.channel], outcome.weakness_db
        gain = min((epoch.tag_gps_s - channel.tag_gps_s) / _FADE_TIME_S, 1.0)
        channel.weakness_db += gain * (weakness_db - channel.weakness_db)
        low = _USUAL_SINE - outcome.sin_elevation
        outcome.deficit_db = (
            weakness_db
            + weights.code_low_db * low
            + weights.code_jitter_db * channel.jitter
            + weights.code_coasting_db * channel.coasting
        )
        outcome.doppler_deficit_db = (
            weakness_db
            + weights.doppler_fade * (weakness_db - channel.weakness_db)
            + weights.doppler_low_db * low
            + weights.doppler_jitter_db * channel.jitter
            + weights.doppler_coasting_db * channel.coasting
            + settings.doppler.roughness_db * channel.doppler_misfit
        )
        channel.last_misfit = channel.doppler_misfit  # unless it has a Doppler now


@subroutine
def add_doppler_misfit(
    stretch: Stretch, belief: Belief, ranges: Table[Equation], settings: Settings
) -> None:
    """A reflection comes from another direction, so on the move its Doppler is wrong too."""
    for i in range(len(ranges) * settings.use_elevation):
        channel = belief.channels[stretch.signals[ranges[i].signal].channel]
        misfit = 0.6 * channel.doppler_misfit + 0.4 * channel.last_misfit
        stretch.outcomes[ranges[i].signal].deficit_db += settings.symptoms.code_misfit_db * misfit
