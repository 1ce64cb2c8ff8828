"""Puts route, city, satellites and receiver together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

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
from gnss_stf.simulation.ionosphere import PriorSky, sloping_l1_m
from gnss_stf.simulation.propagation import DIFFERENCE_STEP_S, Antenna, Pass, follow
from gnss_stf.simulation.route import Route, plan_route
from gnss_stf.simulation.scenario import ORIGIN, Scenario
from gnss_stf.simulation.tracking import Signal, arrive, measure

MARKER = "SIMULATED"

# For each system and band: the tracking mode, and the code's delay in the receiver in metres.
_PRIMARY = (("C", 0.0), ("C", 4.0), ("C", -1.5), ("I", 6.0), ("C", 0.0))
_SECONDARY = (("Q", -3.0), ("C", 7.0), ("Q", -4.0), ("I", 2.0), ("Q", -3.0))
_SECONDARY_BAND = (5, 2, 5, 6, 5)
_BASE_DELAY_SHARE = -0.5  # the base is another make of receiver
_BASE_SKEW_T = (0.0, 0.1, 0.0, 100.0)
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
    base: Observations | None = None
    base_ecef_m: Floats | None = None


def simulate(scenario: Scenario) -> SimulatedDrive:
    """Simulate a drive.

    Each part has a random stream of its own, so that the route, the city and a satellite's noise
    stay the same when another part of the scenario changes.
    """
    elapsed_s = np.arange(scenario.epochs) / scenario.rate_hz
    route = plan_route(_stream(scenario, 0), scenario.duration_s, scenario.motion)
    antenna = _antenna(_stream(scenario, 1), route, scenario.start_gps_s, elapsed_s)
    ephemerides = broadcast(_stream(scenario, 2), *antenna.tag_gps_s[[0, -1]])
    observations, excess_m = _observe(scenario, ephemerides, antenna, is_base=False)
    seen = satellite_key(observations.system, observations.prn)
    base = base_ecef_m = None
    if scenario.base_offset_m is not None:
        mast = _base_antenna(scenario, scenario.base_offset_m, elapsed_s[-1])
        # With skew-t errors all else is known to a solver, so the base has only a little noise.
        clean = replace(
            scenario, open_sky=True, outages_s=(), skew_t=scenario.skew_t and _BASE_SKEW_T
        )
        base, base_ecef_m = _observe(clean, ephemerides, mast, is_base=True)[0], mast.ecef_m[0]
        seen = np.append(seen, satellite_key(base.system, base.prn))
    truth = *_motion(route, elapsed_s), antenna.clock_m, excess_m
    return SimulatedDrive(
        scenario, observations, _of_satellites(ephemerides, seen), *truth, base, base_ecef_m
    )


def _observe(
    scenario: Scenario, ephemerides: Ephemerides, antenna: Antenna, is_base: bool
) -> tuple[Observations, Floats]:
    """Return one receiver's log, and each row's excess path."""
    signals = list(_signals(scenario, ephemerides, antenna, is_base))
    rows = {name: np.concatenate([part.pop(name) for part in signals]) for name in list(signals[0])}
    order = np.argsort(rows["epoch"], kind="stable")
    for name in rows:
        rows[name] = rows[name][order]
    epoch_start = np.searchsorted(rows.pop("epoch"), np.arange(len(antenna.tag_gps_s) + 1))
    excess_m = rows.pop("excess_m")
    ephemerides = _of_satellites(ephemerides, satellite_key(rows["system"], rows["prn"]))
    slots = ephemerides.system == GLONASS
    channels = ephemerides.values[slots, col.GLONASS_CHANNEL].astype(int)
    observations = Observations(
        tag_gps_s=antenna.tag_gps_s,
        epoch_start=epoch_start,
        glonass_channels=dict(zip(ephemerides.prn[slots].tolist(), channels.tolist(), strict=True)),
        marker=MARKER + " BASE" * is_base,
        sources=("the simulated base" if is_base else "the simulated observations",),
        dropped={},
        warnings=(),
        **rows,
    )
    return observations, excess_m


def _stream(scenario: Scenario, *part: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(scenario.seed, spawn_key=part))


def _enu_axes(place_deg: tuple[float, float] | None = None) -> Floats:
    return np.column_stack(pymap3d.enu2uvw(*np.eye(3), *(place_deg or ORIGIN[:2])))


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


def _base_antenna(scenario: Scenario, offset_m: tuple[float, float], last_s: float) -> Antenna:
    """Stand a receiver whose clock keeps GPS time at the city's height."""
    place_deg = pymap3d.enu2geodetic(*offset_m, 0.0, *ORIGIN)[:2]
    elapsed_s = np.arange(int(last_s * scenario.base_rate_hz) + 1) / scenario.base_rate_hz
    zeros = np.zeros((len(elapsed_s), 3))
    return Antenna(
        tag_gps_s=scenario.start_gps_s + elapsed_s,
        clock_m=zeros[:, 0],
        drift_mps=zeros[:, 0],
        ecef_m=zeros + pymap3d.geodetic2ecef(*place_deg, ORIGIN[2]),
        velocity_ecef_mps=zeros,
        above_ground_m=zeros,
        enu_axes=_enu_axes(place_deg),
    )


def _through_ionosphere(
    path: Pass, antenna: Antenna, scenario: Scenario, sky: PriorSky | None
) -> Pass:
    if sky is not None:
        delay_m = sky.slant_l1_m(antenna.tag_gps_s[path.epoch], path.direction_enu)
        path = replace(path, ionosphere_l1_m=delay_m)
    to_city = _enu_axes().T
    offset_m = (antenna.ecef_m[path.epoch] - pymap3d.geodetic2ecef(*ORIGIN)) @ to_city
    direction = path.direction_enu @ antenna.enu_axes @ to_city
    return replace(path, slope_l1_m=sloping_l1_m(scenario.ionosphere_slope, offset_m, direction))


def _signals(
    scenario: Scenario, ephemerides: Ephemerides, antenna: Antenna, is_base: bool
) -> Iterator[dict[str, np.ndarray]]:
    """Yield the rows of each satellite and band, in that order."""
    sky = None
    if scenario.ionosphere == "prior":
        sky = PriorSky(ephemerides, antenna.tag_gps_s[[0, -1]], antenna.ecef_m[0])
    heights_m = building_heights_m(_stream(scenario, 3))
    keys = satellite_key(ephemerides.system, ephemerides.prn)
    for key, first in zip(*np.unique(keys, return_index=True), strict=True):
        system, prn = ephemerides.system[first], ephemerides.prn[first]
        if SYSTEMS[system] not in scenario.systems:
            continue
        own = _of_satellites(ephemerides, key)
        if (path := follow(own, key, antenna)) is None:
            continue
        rng = _stream(scenario, 4, int(key))
        path = _through_ionosphere(path, antenna, scenario, sky)
        arrival = arrive(rng, path, antenna, scenario, heights_m)
        if is_base:  # the satellite's errors are the rover's, and the noise is its own
            rng = _stream(scenario, 5, int(key))
        bands = [(PRIMARY_BAND[system], *_PRIMARY[system])]
        bands += [(_SECONDARY_BAND[system], *_SECONDARY[system])] * scenario.dual_band
        for band, attribute, delay_m in bands:
            channel = own.values[0, col.GLONASS_CHANNEL]
            frequency_hz = float(carrier_frequency_hz(system, np.array(band), channel))
            in_receiver_m = delay_m * (_BASE_DELAY_SHARE if is_base else 1.0)
            signal = Signal(frequency_hz, group_delays_m(own)[path.record, band] + in_receiver_m)
            rows = measure(rng, path, arrival, signal, scenario)
            labels = {"system": system, "prn": prn, "band": band, "attribute": ord(attribute)}
            count = len(rows["epoch"])
            yield rows | {name: np.full(count, label, np.uint8) for name, label in labels.items()}


def _of_satellites(ephemerides: Ephemerides, keys: np.ndarray) -> Ephemerides:
    return ephemerides.subset(np.isin(satellite_key(ephemerides.system, ephemerides.prn), keys))
