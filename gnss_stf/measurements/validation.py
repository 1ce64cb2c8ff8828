"""Checks the records that a program has made itself, since the compiled loops check no index."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gnss_stf.arrays import Floats
from gnss_stf.errors import UsageError
from gnss_stf.formats.observation_order import without_repeated_signals
from gnss_stf.satellites.ephemerides import BY_RECORD, Ephemerides
from gnss_stf.satellites.observations import ROW_COLUMNS, SYSTEMS, Observations
from gnss_stf.satellites.timescales import WEEK_S

_LATEST_S = 400_000 * WEEK_S  # the year 9646


def checked_observations(given: Observations, last_tag_gps_s: float) -> Observations:
    """Return the block with arrays of the right types, or raise a UsageError that names a fault."""
    if not isinstance(given, Observations):
        raise UsageError(f"push takes Observations, not {type(given).__name__}")
    kinds = {"tag_gps_s": np.float64, "epoch_start": np.int64, **ROW_COLUMNS}
    arrays: dict[str, Any] = {}
    for name, kind in kinds.items():
        try:
            arrays[name] = np.asarray(getattr(given, name), kind)
        except (TypeError, ValueError, OverflowError) as error:
            raise UsageError(f"Observations.{name}: {error}") from None
    block = replace(given, **arrays)
    tags, starts = block.tag_gps_s, block.epoch_start
    if (
        tags.ndim != 1
        or starts.shape != (len(tags) + 1,)
        or starts[0]
        or (np.diff(starts) < 0).any()
    ):
        raise UsageError(
            "Observations.epoch_start must rise from 0 to the number of rows, "
            "with one more value than tag_gps_s"
        )
    for name in ROW_COLUMNS:
        if arrays[name].shape != (starts[-1],):
            raise UsageError(f"Observations.{name} must have {starts[-1]} values, one for each row")
    if not ((np.diff(tags, prepend=last_tag_gps_s) > 0) & (np.abs(tags) < _LATEST_S)).all():
        raise UsageError("Observations.tag_gps_s must increase, within a block and from the last")
    if (block.system >= len(SYSTEMS)).any():
        raise UsageError(f"Observations.system must be an index into {SYSTEMS!r}")

    # Rows may come in any order within their epoch. Of a repeated one, the first counts.
    return without_repeated_signals(block)


def checked_position(given: ArrayLike) -> Floats:
    """Return a base station's ECEF position, or raise a UsageError if it is not near the ground."""
    try:
        position_m = np.array(given, float)
    except (TypeError, ValueError):
        position_m = np.empty(0)
    if position_m.shape != (3,) or not 6.35e6 < np.linalg.norm(position_m) < 6.39e6:
        raise UsageError(f"antenna_ecef_m must be X, Y and Z in metres, on the ground: {given!r}")
    return position_m


def check_ephemerides(given: Ephemerides) -> None:
    """Raise a UsageError that names a fault in the records' shapes."""
    if not isinstance(given, Ephemerides):
        raise UsageError(f"add_ephemerides takes Ephemerides, not {type(given).__name__}")
    for name, row_shape in BY_RECORD.items():
        column, shape = getattr(given, name), (len(given), *row_shape)
        if not isinstance(column, np.ndarray) or column.shape != shape:
            raise UsageError(f"Ephemerides.{name} must be an array of the shape {shape}")
