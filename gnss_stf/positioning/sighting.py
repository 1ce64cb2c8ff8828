"""Linearises an epoch's signals at the prior mean, and gives each line its noise."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.estimation import sites
from gnss_stf.positioning.lines import modelled
from gnss_stf.positioning.records import (
    BIASES,
    CLOCK,
    CODE,
    DOPPLER,
    IONOSPHERE,
    MASKED,
    PHASE,
    STEP,
    USED,
    VELOCITY,
    Record,
    Records,
)
from gnss_stf.satellites.atmosphere import (
    klobuchar_l1_m,
    troposphere_mapping,
    zenith_troposphere_m,
)
from gnss_stf.satellites.geometry import geodetic_from_ecef, range_and_rate

_NEPER_PER_DB = math.log(10) / 20


@subroutine
def sight(
    k: int, epochs: Records, signals: Records, positions: Floats, velocities: Floats,
    mean: Floats, channels: Records, peaks: Floats, outcomes: Records, lines: Records, p: Record,
) -> int:  # fmt: skip
    """Fill a code line for each signal above the mask, and return how many there are."""
    epoch = epochs[k]
    x, y, z = mean[0], mean[1], mean[2]
    lat, lon, height_m = geodetic_from_ecef(x, y, z)
    sin_lat, cos_lat, sin_lon, cos_lon = math.sin(lat), math.cos(lat), math.sin(lon), math.cos(lon)
    zenith_m = zenith_troposphere_m(lat, height_m)
    link, count = -1, 0
    range_m = rate_mps = ux = uy = uz = azimuth = elevation = up = ionosphere_m = slant = 0.0
    for g in range(len(peaks)):
        peaks[g] -= p.x[3] * epoch.step_s
    for row in range(epoch.signals[0], epoch.signals[1]):
        signal = signals[row]
        if signal.cn0_dbhz > peaks[signal.group + 1]:
            peaks[signal.group + 1] = signal.cn0_dbhz
            peaks[0] = max(peaks[0], signal.cn0_dbhz)
    for row in range(epoch.signals[0], epoch.signals[1]):
        signal, outcome = signals[row], outcomes[row]
        if signal.link != link:
            link = signal.link
            range_m, rate_mps, ux, uy, uz = range_and_rate(
                positions, velocities, link, x, y, z,
                mean[VELOCITY], mean[VELOCITY + 1], mean[VELOCITY + 2],
            )  # fmt: skip
            outward = cos_lon * ux + sin_lon * uy
            up = cos_lat * outward + sin_lat * uz
            azimuth = math.atan2(cos_lon * uy - sin_lon * ux, cos_lat * uz - sin_lat * outward)
            elevation = math.asin(min(max(up, -1.0), 1.0))
            range_m += zenith_m * troposphere_mapping(up)
            ionosphere_m = klobuchar_l1_m(
                p.klobuchar, epoch.tag_gps_s, lat, lon, azimuth, elevation
            )
            slant = 1 / math.sqrt(1 - 0.9 * (1 - up * up)) if p.x[2] > 0 else 0.0
        outcome.azimuth_rad, outcome.elevation_rad, outcome.fate = azimuth, elevation, MASKED
        if not math.degrees(elevation) >= p.signals_elevation_mask_deg:
            continue
        outcome.fate = USED
        line, channel = lines[count], channels[signal.channel]
        count += 1
        line.signal, line.bias = row, BIASES + signal.group - 1 if signal.group else 0
        line.away[0], line.away[1], line.away[2] = -ux, -uy, -uz
        line.slant = slant * signal.dispersion
        delay_m = ionosphere_m * signal.dispersion + line.slant * mean[IONOSPHERE]
        line.value = signal.code_m - range_m - delay_m - mean[CLOCK]
        line.value -= mean[line.bias] if line.bias else 0.0
        line.measured = line.value + modelled(CODE, line, mean)
        channel.next_path_m = range_m - ionosphere_m * signal.dispersion
        channel.rate_mps = rate_mps

        deficit = 0.0
        low_db = -math.log(max(up, 0.05)) / _NEPER_PER_DB
        if p.use_cn0 and signal.cn0_dbhz > 0:
            deficit = max(peaks[signal.group + 1], peaks[0] - p.x[4], p.x[5]) - signal.cn0_dbhz
            channel.cn0 = deficit
            if channel.epoch >= 0:
                age = epoch.tag_gps_s - epochs[channel.epoch].tag_gps_s
                channel.low += (deficit - channel.low) * (1 - math.exp(-age / p.x[22]))
            else:
                channel.low = deficit
            deficit += p.x[21] * max(channel.low - deficit, 0.0)
            deficit += p.x[6] * low_db
            if not signal.step_m == signal.step_m:
                deficit += p.x[7]
        elif p.use_elevation:
            deficit = channel.cn0 = low_db
        outcome.deficit_db = channel.deficit_db = deficit
    return count


@subroutine
def set_code_noise(
    k: int, epochs: Records, signals: Records, channels: Records, lines: Records, p: Record
) -> None:
    epoch = epochs[k]
    for i in range(len(lines)):
        line = lines[i]
        signal = signals[line.signal]
        channel = channels[signal.channel]
        weakness = channel.deficit_db * _NEPER_PER_DB
        growth = math.exp(p.code_sigma_slope * weakness)
        line.sigma, line.nu = p.code_sigma_m * growth, p.code_nu
        line.delta = p.code_delta_m * math.exp(p.code_delta_slope * weakness)
        line.measured -= p.code_mu_m * growth + p.x[8] * channel.deficit_db
        line.share = 1.0
        if p.persistence_time_s > 0:
            if channel.epoch >= 0:
                last = epochs[channel.epoch]
                line.share = min(
                    (epoch.tag_gps_s - last.tag_gps_s) / p.persistence_time_s
                    + (epoch.odometer_m - last.odometer_m) / p.persistence_distance_m,
                    1.0,
                )
            bands = 0
            for j in range(max(i - 4, 0), min(i + 5, len(lines))):
                bands += signals[lines[j].signal].link == signal.link
            line.share *= p.x[9] / (1 + p.x[10] * (bands - 1))
        sites.start(line)


@subroutine
def derive(
    kind: int, k: int, epoch: Record, signals: Records, channels: Records, prior: Floats,
    speed_mps: float, scale: float, codes: Records, lines: Records, p: Record,
) -> int:  # fmt: skip
    """Fill the Doppler or phase lines that go with the code lines, and count them."""
    count = 0
    for i in range(len(codes)):
        code = codes[i]
        signal = signals[code.signal]
        channel = channels[signal.channel]
        weakness = channel.cn0 * _NEPER_PER_DB
        if kind == DOPPLER:
            measured, along = signal.rate_mps - channel.rate_mps, VELOCITY
            sigma = scale * p.doppler_sigma_mps * math.exp(p.doppler_slope * weakness)
            sigma = math.hypot(sigma, p.x[11] * speed_mps * math.exp(p.x[12] * weakness))
            nu, share = p.doppler_nu, min(epoch.step_s / p.x[13], 1.0) if epoch.step_s else 1.0
        else:
            measured, along = signal.step_m - (channel.next_path_m - channel.path_m), STEP
            if channel.epoch != k - 1 or epoch.restarted:
                continue
            sigma = scale * p.phase_sigma_m * math.exp(p.phase_slope * weakness)
            sigma = math.hypot(
                sigma, p.x[14] * speed_mps * epoch.step_s * math.exp(p.x[12] * weakness)
            )
            sigma = math.hypot(sigma, 0.002 * epoch.step_s)
            if signal.lli & 2:
                sigma *= p.x[15]
            nu, share = p.phase_nu, 1.0
        if not abs(measured) < 1e9:
            continue
        line = lines[count]
        count += 1
        for axis in range(3):
            line.away[axis] = code.away[axis]
            measured += code.away[axis] * prior[along + axis]
        line.measured, line.signal, line.bias, line.slant = measured, code.signal, 0, 0.0
        line.sigma, line.delta, line.nu, line.share = sigma, 0.0, nu, share
        sites.start(line)
    return count
