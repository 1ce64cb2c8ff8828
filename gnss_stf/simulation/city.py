"""A grid of streets and box-shaped buildings, and the paths by which a signal gets through it."""

import math

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.compiled import kernel, subroutine

LOT_M = 25.0
"""The side of a building, and the width of a street."""
_LOTS_TO_A_STREET = 4
BLOCK_M = _LOTS_TO_A_STREET * LOT_M
"""Streets run east and north through every multiple of this."""

_LOTS = 96  # the city repeats after so many
_TALLEST_M = 150.0


def building_heights_m(rng: np.random.Generator) -> Floats:
    """Return the height on each lot, by east and north. Blocks differ, and some are squares."""
    blocks = _LOTS // _LOTS_TO_A_STREET
    typical_m = rng.lognormal(math.log(32.0), 0.45, (blocks, blocks))
    typical_m *= rng.random((blocks, blocks)) > 0.15
    heights_m = np.kron(typical_m, np.ones((_LOTS_TO_A_STREET, _LOTS_TO_A_STREET)))
    heights_m *= rng.lognormal(0.0, 0.4, heights_m.shape)
    heights_m[::_LOTS_TO_A_STREET] = heights_m[:, ::_LOTS_TO_A_STREET] = 0.0
    return np.minimum(heights_m, _TALLEST_M)


def trace(heights_m: Floats, antenna_m: Floats, direction: Floats) -> tuple[Bools, Floats]:
    """Trace the rays from antennas (east, north, above ground) along unit vectors to satellites.

    Returns which rays are clear, and the offsets (n, 2) east and north from the antenna to the
    nearest wall that mirrors the satellite. One of the two is 0, and both if no wall does.
    """
    clear, wall_m = np.empty(len(direction), bool), np.zeros((len(direction), 2))
    _trace(
        heights_m, np.ascontiguousarray(antenna_m), np.ascontiguousarray(direction), clear, wall_m
    )
    return clear, wall_m


@kernel
def _trace(
    heights_m: Floats, antenna_m: Floats, direction: Floats, clear: Bools, wall_m: Floats
) -> None:
    for i in range(len(direction)):
        x, y, z = antenna_m[i, 0], antenna_m[i, 1], antenna_m[i, 2]
        east, north, up = direction[i, 0], direction[i, 1], direction[i, 2]
        clear[i] = _first_wall(heights_m, (x, y, z), (east, north, up))[1] < 0
        shortest_m = math.inf
        for axis in range(2):
            dx, dy = (-east, north) if axis == 0 else (east, -north)
            distance_m, facing = _first_wall(heights_m, (x, y, z), (dx, dy, up))
            if facing != axis:
                continue
            short_m = distance_m - 1e-6  # stay in front of the wall
            spot = (x + short_m * dx, y + short_m * dy, z + short_m * up)
            excess_m = 2 * distance_m * direction[i, axis] ** 2
            if excess_m < shortest_m and _first_wall(heights_m, spot, (east, north, up))[1] < 0:
                shortest_m = excess_m
                wall_m[i, axis], wall_m[i, 1 - axis] = -distance_m * direction[i, axis], 0.0


@subroutine
def _first_wall(
    heights_m: Floats, start: tuple[float, float, float], direction: tuple[float, float, float]
) -> tuple[float, int]:
    """Walk a rising ray from lot to lot. Return how far it gets, and the axis of the wall or −1."""
    x, y = start[0] / LOT_M + 0.5, start[1] / LOT_M + 0.5
    column, row = math.floor(x), math.floor(y)
    east, north = (1 if direction[0] > 0 else -1), (1 if direction[1] > 0 else -1)
    east_step_m = LOT_M / max(abs(direction[0]), 1e-12)
    north_step_m = LOT_M / max(abs(direction[1]), 1e-12)
    east_edge_m = east_step_m * (column + 1 - x if east > 0 else x - column)
    north_edge_m = north_step_m * (row + 1 - y if north > 0 else y - row)
    for _ in range(2 * _LOTS):
        if east_edge_m < north_edge_m:
            distance_m, axis, column = east_edge_m, 0, column + east
            east_edge_m += east_step_m
        else:
            distance_m, axis, row = north_edge_m, 1, row + north
            north_edge_m += north_step_m
        height_m = start[2] + distance_m * direction[2]
        if height_m > _TALLEST_M:
            break
        if height_m < heights_m[column % _LOTS, row % _LOTS]:
            return distance_m, axis
    return math.inf, -1
