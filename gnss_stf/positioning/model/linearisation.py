"""Linearises an epoch's signals at the prior mean."""

import math

from gnss_stf.compiled import subroutine
from gnss_stf.positioning.equations import (
    add_term,
    modelled,
)
from gnss_stf.positioning.model import noise
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import (
    CLOCK,
    CLOCK_CHANGE,
    DISPLACEMENT,
    DRIFT,
    POSITION,
    VELOCITY,
)
from gnss_stf.positioning.records import (
    DISTRUSTED,
    DOPPLER,
    MASKED,
    USED,
    Belief,
    Epoch,
    Equation,
    Sky,
    Stretch,
)
from gnss_stf.records import Table
from gnss_stf.satellites.atmosphere import klobuchar_l1_m, troposphere_mapping, zenith_troposphere_m
from gnss_stf.satellites.geometry import geodetic_from_ecef, range_and_rate

# By kind of equation: the first of the three states along the line of sight, and the clock's.
ALONG = (POSITION, VELOCITY, DISPLACEMENT)
COMMON = (CLOCK, DRIFT, CLOCK_CHANGE)


@subroutine
def linearise(
    epoch: Epoch,
    stretch: Stretch,
    sky: Sky,
    belief: Belief,
    equations: Table[Equation],
    settings: Settings,
) -> int:
    """Fill a code equation for each signal above the mask, and return how many there are."""
    mean = belief.mean
    for a in range(len(mean)):
        belief.prior_mean[a] = mean[a]
    x, y, z = mean[0], mean[1], mean[2]
    lat, lon, height_m = geodetic_from_ecef(x, y, z)
    sin_lat, cos_lat, sin_lon, cos_lon = math.sin(lat), math.cos(lat), math.sin(lon), math.cos(lon)
    zenith_m = zenith_troposphere_m(lat, height_m)
    best_dbhz = noise.follow_peaks(epoch, stretch.signals, belief)
    satellite, count = -1, 0
    range_m = rate_mps = ux = uy = uz = azimuth = elevation = up = l1_delay_m = 0.0
    for row in range(epoch.signals[0], epoch.signals[1]):
        signal, outcome = stretch.signals[row], stretch.outcomes[row]
        if signal.satellite != satellite:
            satellite = signal.satellite
            range_m, rate_mps, ux, uy, uz = range_and_rate(
                sky.position_ecef_m, sky.velocity_ecef_mps, satellite,
                x, y, z, mean[VELOCITY], mean[VELOCITY + 1], mean[VELOCITY + 2],
            )  # fmt: skip
            outward = cos_lon * ux + sin_lon * uy
            up = cos_lat * outward + sin_lat * uz
            azimuth = math.atan2(cos_lon * uy - sin_lon * ux, cos_lat * uz - sin_lat * outward)
            elevation = math.asin(min(max(up, -1.0), 1.0))
            range_m += zenith_m * troposphere_mapping(up)
            l1_delay_m = klobuchar_l1_m(
                sky.klobuchar, epoch.tag_gps_s, lat, lon, azimuth, elevation
            )
        outcome.azimuth_rad, outcome.elevation_rad = azimuth, elevation
        if epoch.distrusted or not math.degrees(elevation) >= settings.signals.elevation_mask_deg:
            outcome.fate = DISTRUSTED if epoch.distrusted else MASKED
            continue
        outcome.fate = USED
        kind = belief.types[belief.type_row[signal.signal_type]]
        outcome.deficit_db = noise.deficit_db(
            signal.cn0_dbhz, kind.peak_dbhz, best_dbhz, up, settings
        )

        equation, channel = equations[count], belief.channels[signal.channel]
        outcome.deficit_db += settings.doppler.roughness_db * channel.doppler_misfit
        count += 1
        equation.signal, equation.terms = row, 0
        for axis, towards in enumerate((ux, uy, uz)):
            add_term(equation, POSITION + axis, -towards)
        add_term(equation, CLOCK, 1.0)
        if kind.bias:
            add_term(equation, kind.bias, 1.0)
        delay_m = l1_delay_m * signal.dispersion
        equation.value = signal.code_m - range_m - delay_m - mean[CLOCK]
        equation.value -= mean[kind.bias] if kind.bias else 0.0
        equation.measured = equation.value + modelled(equation, mean)
        channel.path_m, channel.rate_mps = range_m - delay_m, rate_mps
    return count


@subroutine
def linearise_rates(
    kind: int,
    epoch: Epoch,
    stretch: Stretch,
    belief: Belief,
    codes: Table[Equation],
    equations: Table[Equation],
    settings: Settings,
) -> int:
    """Fill the Doppler or phase equations that go with the code equations, and count them."""
    count = 0
    scale = math.exp(belief.learned[0].log_scale[kind])
    for i in range(len(codes)):
        code = codes[i]
        signal = stretch.signals[code.signal]
        channel = belief.channels[signal.channel]
        if kind == DOPPLER:
            measured = signal.rate_mps - channel.rate_mps
        elif channel.epoch == epoch.number - 1 and not epoch.restarted:
            measured = signal.phase_change_m - (channel.path_m - channel.past_path_m)
        else:
            continue
        if not abs(measured) < 1e9:
            continue
        equation = equations[count]
        count += 1
        equation.signal, equation.terms = code.signal, 0
        for axis in range(3):
            add_term(equation, ALONG[kind] + axis, code.coefficients[axis])
            measured += code.coefficients[axis] * belief.prior_mean[ALONG[kind] + axis]
        add_term(equation, COMMON[kind], 1.0)
        equation.measured = measured
        deficit_db = stretch.outcomes[code.signal].deficit_db
        noise.set_rate_noise(kind, equation, deficit_db, scale, epoch.step_s, settings)
    return count


@subroutine
def remember(epoch: Epoch, stretch: Stretch, belief: Belief, codes: Table[Equation]) -> None:
    """Note each signal's path at the estimate, from which the next epoch's phase change counts."""
    for i in range(len(codes)):
        channel = belief.channels[stretch.signals[codes[i].signal].channel]
        channel.residual_m = stretch.outcomes[codes[i].signal].residual_m
        channel.epoch, channel.past_path_m = epoch.number, channel.path_m
        channel.tag_gps_s, channel.odometer_m = epoch.tag_gps_s, epoch.odometer_m
        for a in range(3):
            channel.past_path_m += codes[i].coefficients[a] * (
                belief.mean[a] - belief.prior_mean[a]
            )
