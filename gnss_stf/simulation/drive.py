"""Puts route, city, satellites and receiver together."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pymap3d

from gnss_stf.arrays import Floats
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.bands import group_delays_m
from gnss_stf.satellites.ephemerides import Ephemerides, satellite_key
from gnss_stf.satellites.observations import GLONASS, SYSTEMS, Observations
from gnss_stf.satellites.signals import PRIMARY_BAND, SPEED_OF_LIGHT_MPS, carrier_frequency_hz
from gnss_stf.simulation.city import building_heights_m
from gnss_stf.simulation.constellation import broadcast
from gnss_stf.simulation.propagation import DIFFERENCE_STEP_S, Antenna, follow
from gnss_stf.simulation.route import Route, plan_route
from gnss_stf.simulation.scenario import ORIGIN, Scenario
from gnss_stf.simulation.tracking import Signal, arrive, measure

MARKER = "SIMULATED"

# For each system and band: the tracking mode, and the code's delay in the receiver in metres.
_PRIMARY = (("C", 0.0), ("C", 4.0), ("C", -1.5), ("I", 6.0), ("C", 0.0))
_SECONDARY = (("Q", -3.0), ("C", 7.0), ("Q", -4.0), ("I", 2.0), ("Q", -3.0))
_SECONDARY_BAND = (5, 2, 5, 6, 5)
_MILLISECOND_M = 1e-3 * SPEED_OF_LIGHT_MPS
_CLOCK_WALK_M, _DRIFT_WALK_MPS = 0.05, 0.02  # in one second


@dataclass(frozen=True)
class SimulatedDrive:
    """What the receiver logged, and the truth at the GPS times that equal its time tags."""

    scenario: Scenario
    observations: Observations
    ephemerides: Ephemerides
    position_ecef_m: Floats
    velocity_ecef_mps: Floats
    clock_m: Floats
    excess_m: Floats
    """For each row of the observations, the length that a reflection added; 0 if it is direct."""


def simulate(scenario: Scenario) -> SimulatedDrive:
    """Simulate a drive.

    Each part has a random stream of its own, so that the route, the city and a satellite's noise
    stay the same when another part of the scenario changes.
    """
    elapsed_s = np.arange(scenario.epochs) / scenario.rate_hz
    route = plan_route(_stream(scenario, 0), scenario.duration_s, scenario.motion)
    antenna = _antenna(_stream(scenario, 1), route, scenario.start_gps_s, elapsed_s)
    ephemerides = broadcast(_stream(scenario, 2), *antenna.tag_gps_s[[0, -1]])

    signals = list(_signals(scenario, ephemerides, antenna))
    rows = {name: np.concatenate([part.pop(name) for part in signals]) for name in list(signals[0])}
    order = np.argsort(rows["epoch"], kind="stable")
    for name in rows:
        rows[name] = rows[name][order]
    epoch_start = np.searchsorted(rows.pop("epoch"), np.arange(scenario.epochs + 1))
    excess_m = rows.pop("excess_m")
    ephemerides = _of_satellites(ephemerides, satellite_key(rows["system"], rows["prn"]))
    slots = ephemerides.system == GLONASS
    channels = ephemerides.values[slots, col.GLONASS_CHANNEL].astype(int)
    observations = Observations(
        tag_gps_s=antenna.tag_gps_s,
        epoch_start=epoch_start,
        glonass_channels=dict(zip(ephemerides.prn[slots].tolist(), channels.tolist(), strict=True)),
        marker=MARKER,
        sources=("the simulated observations",),
        dropped={},
        warnings=(),
        **rows,
    )
    position_m, velocity_mps = _motion(route, elapsed_s)
    return SimulatedDrive(
        scenario, observations, ephemerides, position_m, velocity_mps, antenna.clock_m, excess_m
    )


def _stream(scenario: Scenario, *part: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(scenario.seed, spawn_key=part))


def _enu_axes() -> Floats:
    return np.column_stack(pymap3d.enu2uvw(*np.eye(3), *ORIGIN[:2]))


def _motion(route: Route, time_s: Floats) -> tuple[Floats, Floats]:
    """Return the position and the velocity in ECEF."""
    step_m = route.enu_m(time_s + DIFFERENCE_STEP_S) - route.enu_m(time_s - DIFFERENCE_STEP_S)
    position_m = pymap3d.geodetic2ecef(*ORIGIN) + route.enu_m(time_s) @ _enu_axes()
    return position_m, step_m / (2 * DIFFERENCE_STEP_S) @ _enu_axes()


def _antenna(
    rng: np.random.Generator, route: Route, start_gps_s: float, elapsed_s: Floats
) -> Antenna:
    """Give the receiver a crystal clock that it steps by 1 ms to stay within 0.5 ms of GPS."""
    step_s = np.diff(elapsed_s, prepend=0.0)
    first_m, first_mps = rng.uniform(-0.3, 0.3) * _MILLISECOND_M, rng.uniform(-80, 80)
    walks = rng.normal(size=(len(step_s), 2)).T * np.sqrt(step_s)
    change_mps = _DRIFT_WALK_MPS * walks[0]
    drift_mps = first_mps + np.cumsum(change_mps)
    clock_m = first_m + np.cumsum((drift_mps - change_mps / 2) * step_s + _CLOCK_WALK_M * walks[1])
    clock_m -= _MILLISECOND_M * np.round(clock_m / _MILLISECOND_M)
    tag_s = start_gps_s + elapsed_s
    time_s = tag_s - start_gps_s - clock_m / SPEED_OF_LIGHT_MPS
    return Antenna(
        tag_s,
        clock_m,
        drift_mps,
        *_motion(route, time_s),
        route.above_ground_m(time_s),
        _enu_axes(),
    )


def _signals(
    scenario: Scenario, ephemerides: Ephemerides, antenna: Antenna
) -> Iterator[dict[str, np.ndarray]]:
    """Yield the rows of each satellite and band, in that order."""
    heights_m = building_heights_m(_stream(scenario, 3))
    keys = satellite_key(ephemerides.system, ephemerides.prn)
    for key, first in zip(*np.unique(keys, return_index=True), strict=True):
        system, prn = ephemerides.system[first], ephemerides.prn[first]
        if SYSTEMS[system] not in scenario.systems:
            continue
        own = _of_satellites(ephemerides, key)
        rng = _stream(scenario, 4, int(key))
        path = follow(own, key, antenna)
        arrival = arrive(rng, path, antenna, scenario, heights_m)
        bands = [(PRIMARY_BAND[system], *_PRIMARY[system])]
        bands += [(_SECONDARY_BAND[system], *_SECONDARY[system])] * scenario.dual_band
        for band, attribute, delay_m in bands:
            channel = own.values[0, col.GLONASS_CHANNEL]
            frequency_hz = float(carrier_frequency_hz(system, np.array(band), channel))
            signal = Signal(frequency_hz, group_delays_m(own)[path.record, band] + delay_m)
            rows = measure(rng, path, arrival, signal, scenario)
            labels = {"system": system, "prn": prn, "band": band, "attribute": ord(attribute)}
            count = len(rows["epoch"])
            yield rows | {name: np.full(count, label, np.uint8) for name, label in labels.items()}


def _of_satellites(ephemerides: Ephemerides, keys: np.ndarray) -> Ephemerides:
    return ephemerides.subset(np.isin(satellite_key(ephemerides.system, ephemerides.prn), keys))
