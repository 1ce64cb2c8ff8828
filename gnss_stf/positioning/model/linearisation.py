"""Linearises an epoch's ranges at the prior mean."""

import math

from gnss_stf.compiled import subroutine
from gnss_stf.positioning.equations import add_term, modelled
from gnss_stf.positioning.model import ionosphere
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import CLOCK, POSITION, VELOCITY
from gnss_stf.positioning.records import (
    DISTRUSTED,
    MASKED,
    USED,
    Belief,
    Epoch,
    Equation,
    Sky,
    Stretch,
)
from gnss_stf.records import Table
from gnss_stf.satellites.atmosphere import troposphere_mapping, zenith_troposphere_m
from gnss_stf.satellites.geometry import geodetic_from_ecef, range_and_rate


@subroutine
def linearise(
    epoch: Epoch,
    stretch: Stretch,
    sky: Sky,
    belief: Belief,
    ranges: Table[Equation],
    settings: Settings,
) -> int:
    """Fill a code equation for each signal above the mask, and return how many there are."""
    mean = belief.mean
    for a in range(len(mean)):
        belief.prior_mean[a] = mean[a]
    x, y, z = mean[0], mean[1], mean[2]
    lat, lon, height_m = geodetic_from_ecef(x, y, z)
    axes = math.sin(lat), math.cos(lat), math.sin(lon), math.cos(lon)
    zenith_m = zenith_troposphere_m(lat, height_m)
    baseline_m = 0.0, 0.0, 0.0
    if len(sky.base_ecef_m):
        base = sky.base_ecef_m
        baseline_m = _local(axes, x - base[0], y - base[1], z - base[2])
    satellite, count = -1, 0
    range_m = rate_mps = ux = uy = uz = azimuth = elevation = prior_m = 0.0
    towards, shell = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)
    for row in range(epoch.signals[0], epoch.signals[1]):
        signal, outcome = stretch.signals[row], stretch.outcomes[row]
        if signal.satellite != satellite:
            satellite = signal.satellite
            range_m, rate_mps, ux, uy, uz = range_and_rate(
                sky.position_ecef_m, sky.velocity_ecef_mps, satellite,
                x, y, z, mean[VELOCITY], mean[VELOCITY + 1], mean[VELOCITY + 2],
            )  # fmt: skip
            towards = _local(axes, ux, uy, uz)
            azimuth = math.atan2(towards[0], towards[1])
            elevation = math.asin(min(max(towards[2], -1.0), 1.0))
            range_m += zenith_m * troposphere_mapping(towards[2])
            prior_m, shell = ionosphere.slant_m(sky, epoch.tag_gps_s, lat, lon, azimuth, elevation)
        outcome.azimuth_rad, outcome.elevation_rad, outcome.sin_elevation = (
            azimuth,
            elevation,
            towards[2],
        )
        if epoch.distrusted or not math.degrees(elevation) >= settings.signals.elevation_mask_deg:
            outcome.fate = DISTRUSTED if epoch.distrusted else MASKED
            continue
        outcome.fate = USED

        equation, channel = ranges[count], belief.channels[signal.channel]
        count += 1
        equation.signal, equation.terms = row, 0
        equation.type_row = belief.type_row[signal.signal_type]
        for axis, component in enumerate((ux, uy, uz)):
            add_term(equation, POSITION + axis, -component)
        add_term(equation, CLOCK, 1.0)
        delay_m = prior_m * signal.dispersion
        equation.value = signal.code_m - range_m - delay_m - mean[CLOCK]
        if shell[0] > 0.0:
            ionosphere.add_states(equation, signal, outcome, shell, towards, baseline_m, mean)
        bias = belief.types[equation.type_row].bias
        if bias:
            add_term(equation, bias, 1.0)
            equation.value -= mean[bias]
        equation.measured = equation.value + modelled(equation, mean)
        channel.path_m, channel.rate_mps = range_m - delay_m, rate_mps
    return count


@subroutine
def _local(
    axes: tuple[float, float, float, float], x: float, y: float, z: float
) -> tuple[float, float, float]:
    """Turn an ECEF vector into east, north and up."""
    sin_lat, cos_lat, sin_lon, cos_lon = axes
    outward = cos_lon * x + sin_lon * y
    return (
        cos_lon * y - sin_lon * x,
        cos_lat * z - sin_lat * outward,
        cos_lat * outward + sin_lat * z,
    )


@subroutine
def remember(epoch: Epoch, stretch: Stretch, belief: Belief, ranges: Table[Equation]) -> None:
    """Note each signal's path at the estimate, from which the next epoch's phase change counts."""
    for i in range(len(ranges)):
        channel = belief.channels[stretch.signals[ranges[i].signal].channel]
        channel.residual_m = stretch.outcomes[ranges[i].signal].residual_m
        channel.epoch, channel.past_path_m = epoch.number, channel.path_m
        channel.tag_gps_s, channel.odometer_m = epoch.tag_gps_s, epoch.odometer_m
        for a in range(3):
            moved_m = belief.mean[a] - belief.prior_mean[a]
            channel.past_path_m += ranges[i].coefficients[a] * moved_m
