"""Broadcast orbits, clocks and ionosphere coefficients, whatever file they came from."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from gnss_stf.arrays import Bools, Bytes, Floats, Ints
from gnss_stf.satellites.observations import GALILEO

# The columns of `Ephemerides.values`: a record's numbers in RINEX's order and units.
COLUMNS = 29
AF0, AF1, AF2, IODE, CRS, DELTA_N, M0, CUC, ECCENTRICITY, CUS, SQRT_A = range(11)
TOE, CIC, OMEGA0, CIS, I0, CRC, PERIGEE, OMEGA_DOT, I_DOT, DATA_SOURCE, WEEK = range(11, 22)
ACCURACY, HEALTH, DELAY_1, DELAY_2, TRANSMISSION, FIT_INTERVAL = range(23, 29)
# GLONASS has AF0 and AF1, then three lines that open with km, km/s and km/s² along one axis.
GLONASS_X, GLONASS_Y, GLONASS_Z = 3, 7, 11
GLONASS_FRAME_TIME, GLONASS_HEALTH, GLONASS_CHANNEL, GLONASS_DELAY = 2, 6, 10, 16
GLONASS_STATUS, GLONASS_ACCURACY, GLONASS_HEALTH_FLAGS = 15, 17, 18  # since RINEX 3.05

# The columns of `Ephemerides.samples`. Position and velocity take three each.
SAMPLE_COLUMNS = 12
SAMPLE_SYSTEM, SAMPLE_PRN, SAMPLE_BAND, SAMPLE_TIME, SAMPLE_POSITION = range(5)
SAMPLE_VELOCITY, SAMPLE_CLOCK, SAMPLE_DRIFT = 7, 10, 11

BY_RECORD: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(("system", "prn", "toc_gps_s", "toe_gps_s", "transmitted_gps_s", "source"), ()),
    "values": (COLUMNS,),
    "rates": (2,),
}
"""The fields of `Ephemerides` that have a row for each record, and that row's shape."""

_Derived = TypeVar("_Derived")


@dataclass(frozen=True, eq=False)
class TecMaps:
    """Maps of the vertical electron content on a thin shell, as an IONEX file gives them."""

    source: str
    time_gps_s: Floats
    """This and both axes increase."""
    lat_deg: Floats
    lon_deg: Floats
    tecu: Floats
    """Shape (times, latitudes, longitudes). NaN where the map has no value."""
    shell_height_m: float


@dataclass(frozen=True)
class Ephemerides:
    """One row for each broadcast record, in no particular order. Missing values are NaN."""

    system: Bytes
    prn: Bytes
    toc_gps_s: Floats
    """The clock's reference time."""
    toe_gps_s: Floats
    """The orbit's reference time."""
    transmitted_gps_s: Floats
    values: Floats
    """Shape (records, COLUMNS)."""
    source: Ints
    """The record's file, as an index into `sources`."""
    klobuchar: Floats = field(default_factory=lambda: np.empty((0, 10)))
    """One row for each set of GPS, BeiDou or QZSS: the system, the GPS time that it is for, α0 to
    α3, β0 to β3."""
    band_delays: Floats = field(default_factory=lambda: np.empty((0, 4)))
    """Group delays from the modern messages of RINEX 4: system, PRN, band, and seconds."""
    sources: tuple[str, ...] = ()
    """The files read, as the user named them."""
    dropped: Mapping[str, int] = field(default_factory=dict)
    """What the reader left out, counted by a phrase such as "damaged navigation records"."""
    warnings: tuple[str, ...] = ()
    nequick: Floats = field(default_factory=lambda: np.empty((0, 4)))
    """One row for each of Galileo's sets: the GPS time that it is for, and ai0 to ai2."""
    tec_maps: tuple[TecMaps, ...] = ()
    samples: Floats = field(default_factory=lambda: np.empty((0, SAMPLE_COLUMNS)))
    """Satellite states that a log carries, which serve where no record does. A row holds system,
    PRN, band, the GPS time of transmission, position in m and velocity in m/s in the ECEF frame of
    that instant, and the clock in m and its drift in m/s, with relativity and the band's delay."""
    rates: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """For each record of a modern message (CNAV, CNV1 to CNV3), the rates of the semi-major axis
    in m/s and of the mean motion in rad/s². NaN for a legacy one, and if they are left out."""

    def __post_init__(self) -> None:
        if len(self.rates) != len(self):
            object.__setattr__(self, "rates", np.full((len(self), 2), np.nan))

    def __len__(self) -> int:
        return len(self.system)

    @property
    def span_gps_s(self) -> tuple[float, float] | None:
        """The first and the last reference time, or None if there are no records."""
        return (float(self.toe_gps_s.min()), float(self.toe_gps_s.max())) if len(self) else None

    @property
    def is_fnav(self) -> Bools:
        """Which records are Galileo F/NAV, whose clock is for E1/E5a and not for E1/E5b."""
        bits = self.flags(DATA_SOURCE)
        clock = bits & 0x300
        return (self.system == GALILEO) & ((clock == 0x100) | ((clock == 0) & (bits & 7 == 2)))

    @property
    def is_modern(self) -> Bools:
        """Which records are from a modern message."""
        return np.asarray(np.isfinite(self.rates[:, 0]))

    def derived(self, build: Callable[["Ephemerides"], _Derived]) -> _Derived:
        """Return `build(self)`, which is called only the first time."""
        if build not in self._derived:
            self._derived[build] = build(self)
        return cast("_Derived", self._derived[build])

    @cached_property
    def _derived(self) -> dict[object, object]:
        return {}

    def subset(self, records: Bools | Ints) -> "Ephemerides":
        """Keep these records, and all that belongs to no record."""
        return replace(self, **{name: getattr(self, name)[records] for name in BY_RECORD})

    def flags(self, column: int) -> Ints:
        """Return a column of bit fields as integers. A blank is 0 and nonsense has all bits set."""
        value = np.nan_to_num(self.values[:, column])
        return np.where((value >= 0) & (value < 0xFFFF), value, 0xFFFF).astype(np.int64)


def satellite_key(system: Ints, prn: Ints) -> Ints:
    """Number the satellites of all systems together."""
    return system.astype(np.int64) * 256 + prn


def merge_ephemerides(parts: Sequence[Ephemerides]) -> Ephemerides:
    """Pool the records of any number of files. No result depends on their order."""
    sources = tuple(dict.fromkeys(name for part in parts for name in part.sources))

    def pooled(name: str, empty: np.ndarray) -> np.ndarray:
        return np.concatenate([empty, *(getattr(part, name) for part in parts)])

    renumbered = [
        np.array([sources.index(name) for name in part.sources], np.int64)[part.source]
        for part in parts
    ]
    return Ephemerides(
        system=pooled("system", np.empty(0, np.uint8)),
        prn=pooled("prn", np.empty(0, np.uint8)),
        toc_gps_s=pooled("toc_gps_s", np.empty(0)),
        toe_gps_s=pooled("toe_gps_s", np.empty(0)),
        transmitted_gps_s=pooled("transmitted_gps_s", np.empty(0)),
        values=pooled("values", np.empty((0, COLUMNS))),
        source=np.concatenate([np.empty(0, np.int64), *renumbered]),
        klobuchar=pooled("klobuchar", np.empty((0, 10))),
        band_delays=pooled("band_delays", np.empty((0, 4))),
        nequick=pooled("nequick", np.empty((0, 4))),
        tec_maps=tuple(dict.fromkeys(maps for part in parts for maps in part.tec_maps)),
        samples=pooled("samples", np.empty((0, SAMPLE_COLUMNS))),
        rates=pooled("rates", np.empty((0, 2))),
        sources=sources,
        dropped=dict(sum((Counter(part.dropped) for part in parts), Counter[str]())),
        warnings=tuple(dict.fromkeys(text for part in parts for text in part.warnings)),
    )


def without_records(**fields: Any) -> Ephemerides:
    """Return navigation data that hold only these fields, such as `samples` or `nequick`."""
    return replace(merge_ephemerides([]), **fields)
