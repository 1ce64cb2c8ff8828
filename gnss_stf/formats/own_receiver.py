"""An epoch of observations from plain values, for a program that has a receiver of its own."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gnss_stf.errors import UsageError
from gnss_stf.formats.times import Time, gps_time_s
from gnss_stf.satellites.observations import ROW_COLUMNS, SYSTEMS, Observations

_NAMES = re.compile(rf"([{SYSTEMS}])(0[1-9]|[1-9]\d) ([1-9])([A-Z])")


class Signal(NamedTuple):
    """What a receiver measured of one signal, as RINEX 3.04 defines it. NaN is a missing value."""

    satellite: str
    """Such as G05."""
    code: str
    """The band and the tracking mode, such as 1C."""
    pseudorange_m: float
    phase_cycles: float = math.nan
    """Grows with the range."""
    doppler_hz: float = math.nan
    """Positive while the satellite comes nearer."""
    cn0_dbhz: float = math.nan
    loss_of_lock: int = 0
    """Bit 0 is a possible slip of the phase, and bit 1 a half-cycle ambiguity."""


def make_epoch(
    tag: Time, signals: Iterable[Signal], *, glonass_channels: Mapping[int, int] | None = None
) -> Observations:
    """Return a block of one epoch. `tag` is the receiver's time, with its clock's error in it.

    A signal with no pseudorange is left out. Of a satellite's several on a band, the first counts.
    """
    rows: dict[tuple[int, int, int], tuple[float, ...]] = {}
    for signal in signals:
        if not isinstance(signal, Signal):
            raise UsageError(f"signals: give Signal records, not {type(signal).__name__}")
        if not (match := _NAMES.fullmatch(f"{signal.satellite} {signal.code}")):
            raise UsageError(
                f"{signal.satellite} {signal.code}: name a signal as in G05 and 1C, "
                f"with a system out of {SYSTEMS}"
            )
        try:
            values = [math.nan if it is None else float(it) for it in signal[2:6]]
            slips = signal.loss_of_lock & 3
        except (TypeError, ValueError):
            raise UsageError(f"{signal}: the measurements must be numbers") from None
        key = (SYSTEMS.index(match[1]), int(match[2]), int(match[3]))
        if 0 < values[0] < math.inf:
            rows.setdefault(key, (*key, ord(match[4]), *values, slips))
    table = np.array(sorted(rows.values())).reshape(-1, len(ROW_COLUMNS))
    columns: dict[str, Any] = {
        name: column.astype(kind)
        for (name, kind), column in zip(ROW_COLUMNS.items(), table.T, strict=True)
    }
    return Observations(
        tag_gps_s=np.array([gps_time_s(tag, "tag")], float),
        epoch_start=np.array([0, len(rows)]),
        glonass_channels=dict(glonass_channels or {}),
        **columns,
    )
