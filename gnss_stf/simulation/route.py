"""A route through the street grid, with stops, turns and hills, in closed form at any time."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.simulation.city import BLOCK_M

_TURN_RADIUS_M = 9.0
_CORNER_MPS = 4.0
_ACCELERATION_MPS2 = 1.4  # the mean of a change of speed; its peak is π/2 times that
_LANE_M = 3.0 - 2.0j  # off the middle of the street
_ANTENNA_M = 1.6
_CITY_RADIUS_M = 700.0


@dataclass(frozen=True)
class Route:
    """Pieces of constant curvature, along each of which the speed changes like half a cosine.

    A place is the complex number east + i north, and a heading one of modulus 1.
    """

    start_s: Floats
    """One more than there are pieces, as is the speed."""
    speed_mps: Floats
    place_m: np.ndarray
    heading: np.ndarray
    curvature: Floats
    flying: bool

    def above_ground_m(self, time_s: Floats) -> Floats:
        """Return east, north and the height above the ground, shape (n, 3)."""
        piece = np.searchsorted(self.start_s[1:-1], time_s)
        elapsed_s, length_s = time_s - self.start_s[piece], np.diff(self.start_s)[piece]
        eased_s = elapsed_s - length_s / np.pi * np.sin(np.pi * elapsed_s / length_s)
        along_m = self.speed_mps[piece] * elapsed_s + np.diff(self.speed_mps)[piece] / 2 * eased_s
        half_turn = self.curvature[piece] * along_m / 2
        chord_m = along_m * np.sinc(half_turn / np.pi) * np.exp(1j * half_turn)
        place_m = self.place_m[piece] + self.heading[piece] * chord_m + _LANE_M
        height_m = np.full(len(time_s), _ANTENNA_M)
        if self.flying:
            place_m += 4 * np.sin(time_s / 2.3) + 4j * np.sin(time_s / 3.1)
            height_m += 20 * (1 - np.cos(time_s / 13)) + 3 * (1 - np.cos(time_s / 2.9))
        return np.column_stack([place_m.real, place_m.imag, height_m])

    def enu_m(self, time_s: Floats) -> Floats:
        """Return east, north and up from the origin. The hills have slopes of up to 6 %."""
        position_m = self.above_ground_m(time_s)
        east_m, north_m = position_m[:, 0], position_m[:, 1]
        position_m[:, 2] += 12 * np.sin(east_m / 260) + 8 * np.sin(north_m / 210)
        return position_m


def plan_route(rng: np.random.Generator, duration_s: float, motion: str) -> Route:
    """Start parked between two crossings, and unless static drive for at least the duration."""
    times_s, speeds_mps, places_m, headings = [0.0], [0.0], [-BLOCK_M / 2 + 0j], [1 + 0j]
    curvatures = []
    legs = iter([(duration_s, 0.0, 0.0)]) if motion == "static" else _legs(rng)
    while times_s[-1] < duration_s:
        length_s, speed_mps, curvature = next(legs)
        along_m = (speeds_mps[-1] + speed_mps) / 2 * length_s
        turn = cmath.exp(1j * curvature * along_m)
        chord_m = (turn - 1) / (1j * curvature) if curvature else along_m
        times_s.append(times_s[-1] + length_s)
        speeds_mps.append(speed_mps)
        places_m.append(places_m[-1] + headings[-1] * chord_m)
        headings.append(headings[-1] * turn)
        curvatures.append(curvature)
    return Route(
        start_s=np.array(times_s),
        speed_mps=np.array(speeds_mps),
        place_m=np.array(places_m),
        heading=np.array(headings),
        curvature=np.array(curvatures),
        flying=motion in ("unconstrained", "drone"),
    )


def _legs(rng: np.random.Generator) -> Iterator[tuple[float, float, float]]:
    """Yield each piece's duration, final speed and curvature, from crossing to crossing."""
    yield 10.0, 0.0, 0.0
    crossing_m, heading = 0j, 1 + 0j
    ahead_m, speed_mps = BLOCK_M / 2 - _TURN_RADIUS_M, 0.0
    while True:
        blocks = int(rng.integers(1, 4))
        crossing_m += heading * blocks * BLOCK_M
        ahead_m += blocks * BLOCK_M
        red_light = rng.random() < 0.4
        arrival_mps = 0.0 if red_light else _CORNER_MPS
        ends = (speed_mps**2 + arrival_mps**2) / 2
        cruise_mps = min(rng.uniform(8, 14), math.sqrt(0.9 * ahead_m * _ACCELERATION_MPS2 + ends))
        cruise_m = ahead_m - (cruise_mps**2 - ends) / _ACCELERATION_MPS2
        yield (cruise_mps - speed_mps) / _ACCELERATION_MPS2, cruise_mps, 0.0
        yield cruise_m / cruise_mps, cruise_mps, 0.0
        yield (cruise_mps - arrival_mps) / _ACCELERATION_MPS2, arrival_mps, 0.0
        if red_light:
            yield rng.uniform(10, 45), 0.0, 0.0

        side = int(rng.choice([-1, 0, 1], p=[0.4, 0.2, 0.4]))  # right, straight on, left
        if abs(crossing_m) > _CITY_RADIUS_M:
            side = min((-1, 0, 1), key=lambda way: abs(crossing_m + heading * 1j**way))
        across_m = _TURN_RADIUS_M * (math.pi / 2 if side else 2)
        yield 2 * across_m / (arrival_mps + _CORNER_MPS), _CORNER_MPS, side / _TURN_RADIUS_M
        heading *= 1j**side
        ahead_m, speed_mps = -2 * _TURN_RADIUS_M, _CORNER_MPS
