"""Linearises an epoch's signals at the prior mean."""

import math

from gnss_stf.compiled import subroutine
from gnss_stf.positioning import noise
from gnss_stf.positioning.lines import ALONG, modelled
from gnss_stf.positioning.records import (
    BIASES,
    CLOCK,
    CODE,
    DISTRUSTED,
    DOPPLER,
    MASKED,
    USED,
    VELOCITY,
    Belief,
    Log,
    Record,
    Records,
)
from gnss_stf.satellites.atmosphere import (
    klobuchar_l1_m,
    troposphere_mapping,
    zenith_troposphere_m,
)
from gnss_stf.satellites.geometry import geodetic_from_ecef, range_and_rate


@subroutine
def sight(epoch: Record, log: Log, belief: Belief, lines: Records, p: Record) -> int:
    """Fill a code line for each signal above the mask, and return how many there are."""
    mean = belief.mean
    for a in range(len(mean)):
        belief.prior_mean[a] = mean[a]
    x, y, z = mean[0], mean[1], mean[2]
    lat, lon, height_m = geodetic_from_ecef(x, y, z)
    sin_lat, cos_lat, sin_lon, cos_lon = math.sin(lat), math.cos(lat), math.sin(lon), math.cos(lon)
    zenith_m = zenith_troposphere_m(lat, height_m)
    best_dbhz = noise.follow_peaks(epoch, log.signals, belief.groups)
    link, count = -1, 0
    range_m = rate_mps = ux = uy = uz = azimuth = elevation = up = l1_delay_m = 0.0
    for row in range(epoch.signals[0], epoch.signals[1]):
        signal, outcome = log.signals[row], log.outcomes[row]
        if signal.link != link:
            link = signal.link
            range_m, rate_mps, ux, uy, uz = range_and_rate(
                log.satellite_position_ecef_m, log.satellite_velocity_ecef_mps, link,
                x, y, z, mean[VELOCITY], mean[VELOCITY + 1], mean[VELOCITY + 2],
            )  # fmt: skip
            outward = cos_lon * ux + sin_lon * uy
            up = cos_lat * outward + sin_lat * uz
            azimuth = math.atan2(cos_lon * uy - sin_lon * ux, cos_lat * uz - sin_lat * outward)
            elevation = math.asin(min(max(up, -1.0), 1.0))
            range_m += zenith_m * troposphere_mapping(up)
            l1_delay_m = klobuchar_l1_m(p.klobuchar, epoch.tag_gps_s, lat, lon, azimuth, elevation)
        outcome.azimuth_rad, outcome.elevation_rad = azimuth, elevation
        if epoch.distrusted or not math.degrees(elevation) >= p.signals_elevation_mask_deg:
            outcome.fate = DISTRUSTED if epoch.distrusted else MASKED
            continue
        outcome.fate = USED
        peak_dbhz = belief.groups[signal.group].peak_dbhz
        outcome.deficit_db = noise.deficit_db(signal.cn0_dbhz, peak_dbhz, best_dbhz, up, p)

        line, channel = lines[count], belief.channels[signal.channel]
        outcome.deficit_db += p.doppler_roughness_db * channel.roughness
        count += 1
        line.signal, line.bias = row, BIASES + signal.group - 1 if signal.group else 0
        line.away[0], line.away[1], line.away[2] = -ux, -uy, -uz
        delay_m = l1_delay_m * signal.dispersion
        line.value = signal.code_m - range_m - delay_m - mean[CLOCK]
        line.value -= mean[line.bias] if line.bias else 0.0
        line.measured = line.value + modelled(CODE, line, mean)
        channel.path_m, channel.rate_mps = range_m - delay_m, rate_mps
    return count


@subroutine
def derive(
    kind: int, k: int, log: Log, belief: Belief, codes: Records, lines: Records, p: Record
) -> int:
    """Fill the Doppler or phase lines that go with the code lines, and count them."""
    epoch, count = log.epochs[k], 0
    scale = math.exp(belief.learned[0].log_scale[kind])
    for i in range(len(codes)):
        code = codes[i]
        signal = log.signals[code.signal]
        channel = belief.channels[signal.channel]
        if kind == DOPPLER:
            measured = signal.rate_mps - channel.rate_mps
        elif channel.epoch == k - 1 and not epoch.restarted:
            measured = signal.step_m - (channel.path_m - channel.past_path_m)
        else:
            continue
        if not abs(measured) < 1e9:
            continue
        line = lines[count]
        count += 1
        for axis in range(3):
            line.away[axis] = code.away[axis]
            measured += code.away[axis] * belief.prior_mean[ALONG[kind] + axis]
        line.measured, line.signal, line.bias = measured, code.signal, 0
        deficit_db = log.outcomes[code.signal].deficit_db
        noise.set_rate_noise(kind, line, deficit_db, scale, epoch.step_s, p)
    return count


@subroutine
def remember(k: int, log: Log, belief: Belief, codes: Records) -> None:
    """Note each signal's path at the estimate, from which the next epoch's phase step counts."""
    for i in range(len(codes)):
        channel = belief.channels[log.signals[codes[i].signal].channel]
        channel.residual_m = log.outcomes[codes[i].signal].residual_m
        channel.epoch, channel.past_path_m = k, channel.path_m
        for a in range(3):
            channel.past_path_m += codes[i].away[a] * (belief.mean[a] - belief.prior_mean[a])
