"""What a receiver measures of a signal: code, carrier phase, Doppler and C/N0, with errors."""

from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.satellites.signals import L1_HZ, SPEED_OF_LIGHT_MPS
from gnss_stf.simulation.city import trace
from gnss_stf.simulation.propagation import Antenna, Pass
from gnss_stf.simulation.scenario import Scenario

# The noise at 45 dB-Hz. It doubles with every 6 dB less.
_CODE_NOISE_M, _RATE_NOISE_MPS, _PHASE_NOISE_M = 0.3, 0.02, 0.002
_CODE_LIMIT_DBHZ, _PHASE_LIMIT_DBHZ = 18.0, 28.0
_LOSS_DB_PER_M = 0.1  # of excess path, so that far walls fade out
_BROADCAST_ERROR_M = 0.3
_IONOSPHERE_SCALE = 1.05  # the true delay over the model's
_SLIPS_PER_S = 0.0005  # at 45 dB-Hz, and ten times as many with every 10 dB less
_FLAGGED_SLIPS = 0.8


@dataclass(frozen=True)
class Arrival:
    """How a satellite's signal arrives at each epoch of its pass, on whatever band."""

    heard: Bools
    reflected: Bools
    """Only a reflection arrives."""
    excess_m: Floats
    """How much longer the reflection's path is, also beside a direct signal; 0 if there is none."""
    excess_rate_mps: Floats
    cn0_dbhz: Floats
    bias_m: Floats
    """The error of the broadcast orbit and clock."""


@dataclass(frozen=True)
class Signal:
    """One band of one satellite."""

    frequency_hz: float
    delay_m: Floats
    """The code's delay in the satellite and in the receiver."""


def arrive(
    rng: np.random.Generator, path: Pass, antenna: Antenna, scenario: Scenario, heights_m: Floats
) -> Arrival:
    """Let the buildings block and reflect a pass."""
    direction = path.direction_enu
    place_m = antenna.above_ground_m[path.epoch]
    clear, wall_m = np.ones(len(direction), bool), np.zeros((len(direction), 2))
    if not (scenario.open_sky or scenario.skew_t):
        clear, wall_m = trace(heights_m, place_m, direction)
    # The antenna's mirror image is twice as far off as the wall, and moves against the antenna.
    velocity_mps = antenna.velocity_ecef_mps[path.epoch] @ antenna.enu_axes[:2].T
    normal = np.where(wall_m != 0, direction[:, :2], 0.0)
    excess_m = -2 * (wall_m * normal).sum(axis=1)
    mirrored = wall_m.any(axis=1)

    # A wall's loss changes smoothly with the place, so it lasts while the antenna stands.
    phases = rng.uniform(0, 2 * np.pi, 2)
    texture = np.sin(place_m[:, :2] / (17.0, 23.0) + phases).mean(axis=1)
    cn0_dbhz = 37 + 12 * np.sqrt(direction[:, 2]) + rng.normal(0, 1.0)
    cn0_dbhz -= np.where(clear, 0.0, 10 + 6 * texture + _LOSS_DB_PER_M * excess_m)
    elapsed_s = antenna.tag_gps_s[path.epoch] - antenna.tag_gps_s[0]
    heard = clear | mirrored
    for start_s, end_s in scenario.outages_s:
        heard &= (elapsed_s < start_s) | (elapsed_s >= end_s)
    bias_m = np.sqrt(2) * _BROADCAST_ERROR_M * np.sin(elapsed_s / 3000 + rng.uniform(0, 2 * np.pi))
    return Arrival(
        heard=heard,
        reflected=~clear & mirrored,
        excess_m=excess_m,
        excess_rate_mps=2 * (velocity_mps * normal).sum(axis=1),
        cn0_dbhz=cn0_dbhz,
        bias_m=bias_m * (scenario.skew_t is None),
    )


def measure(
    rng: np.random.Generator, path: Pass, arrival: Arrival, signal: Signal, scenario: Scenario
) -> dict[str, np.ndarray]:
    """Return the rows of one band, as columns that are named like those of Observations."""
    count, wavelength_m = len(path.epoch), SPEED_OF_LIGHT_MPS / signal.frequency_hz
    # A reflection beside the direct signal beats with it, and bends the code by up to 2 m.
    beat = np.cos(2 * np.pi * arrival.excess_m / wavelength_m)
    beat *= ~arrival.reflected * np.interp(arrival.excess_m, (0, 10, 100), (0, 1, 0))
    cn0_dbhz = arrival.cn0_dbhz + 2 * beat + rng.normal(0, 0.5, count)
    noise = 10 ** ((45 - cn0_dbhz) / 20)

    dispersion = (L1_HZ / signal.frequency_hz) ** 2
    ionosphere_m = path.ionosphere_l1_m * dispersion
    if scenario.skew_t:
        error_m = _skew_t(rng, count, *scenario.skew_t)
    else:
        ionosphere_m *= _IONOSPHERE_SCALE
        error_m = 2 * beat + rng.normal(0, _CODE_NOISE_M * noise)
    ionosphere_m += path.slope_l1_m * dispersion
    excess_m = arrival.excess_m * arrival.reflected
    range_m = path.range_m + arrival.bias_m + excess_m
    code_m = range_m + signal.delay_m + ionosphere_m + error_m
    rate_mps = path.rate_mps + arrival.excess_rate_mps * arrival.reflected
    rate_mps += rng.normal(0, _RATE_NOISE_MPS * noise)

    tracked = arrival.heard & (cn0_dbhz > _CODE_LIMIT_DBHZ) & (code_m > 0) & (code_m < 1e9)
    locked = tracked & (cn0_dbhz > _PHASE_LIMIT_DBHZ)
    regained = np.ones(count, bool)
    regained[1:] = ~locked[:-1] | (np.diff(path.epoch) > 1) | np.diff(arrival.reflected)
    slipped = rng.random(count) < _SLIPS_PER_S * noise**2 / scenario.rate_hz
    flagged = regained | (slipped & (rng.random(count) < _FLAGGED_SLIPS))
    jumps = rng.integers(1, 20, count) * rng.choice([-1, 1], count)
    phase_m = range_m - ionosphere_m + rng.normal(0, _PHASE_NOISE_M * noise)
    phase_cycles = phase_m / wavelength_m + np.cumsum(jumps * (regained | slipped))
    columns = {
        "epoch": path.epoch,
        "code_m": code_m,
        "phase_cycles": np.where(locked, phase_cycles, np.nan),
        "doppler_hz": -rate_mps / wavelength_m,
        "cn0_dbhz": cn0_dbhz.round(1),
        "loss_of_lock": (flagged & locked).astype(np.uint8),
        "excess_m": excess_m,
    }
    return {name: column[tracked] for name, column in columns.items()}


def _skew_t(
    rng: np.random.Generator, count: int, mu: float, sigma: float, delta: float, nu: float
) -> Floats:
    """Draw from the paper's hierarchy: a normal and a half-normal share one gamma precision."""
    spread = delta * np.abs(rng.normal(size=count)) + sigma * rng.normal(size=count)
    return mu + spread / np.sqrt(rng.gamma(nu / 2, 2 / nu, count).clip(1e-300))
