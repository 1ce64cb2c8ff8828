"""The track as NMEA 0183 sentences: GGA, RMC and GST for every epoch."""

import math
from collections.abc import Iterator
from functools import reduce
from operator import xor

import numpy as np

from gnss_stf.formats.tracks.text import (
    PROGRAM,
    Format,
    by_quality,
    sea_level_heights_m,
)
from gnss_stf.satellites.observations import GPS
from gnss_stf.track import Track

_KNOT_MPS = 1852 / 3600


def checksum(body: str) -> int:
    """Return the checksum of what stands between a sentence's $ and *."""
    return reduce(xor, map(ord, body), 0)


def _sentence(body: str) -> str:
    return f"${body}*{checksum(body):02X}\r\n"


def _angle(degrees: float, digits: int, hemispheres: str) -> str:
    # Counted in units of the last digit, so that 59.99999996' carries into the degree.
    whole, rest = divmod(round(abs(degrees) * 60e7), 600_000_000)
    return f"{whole:0{digits}d}{rest / 1e7:010.7f},{hemispheres[degrees < 0]}"


def _bearing(east: float, north: float, period_deg: int) -> str:
    return f"{round(math.degrees(math.atan2(east, north)), 1) % period_deg:.1f}"


def _optional(value: float) -> str:
    return f"{value:.1f}" if math.isfinite(value) else ""


class Nmea(Format):
    """In UTC. The altitude is above sea level, and GGA gives the geoid's separation beside it."""

    def __init__(self) -> None:
        super().__init__()
        self._is_gps_only = True

    def _talkers(self, block: Track) -> list[str]:
        """Return GP for each row until a range of another system has been used, and then GN."""
        others = block.residuals.epoch[block.residuals.system != GPS]
        gps_rows = self._is_gps_only * int(others[0] if len(others) else len(block))
        return ["GP"] * gps_rows + ["GN"] * (len(block) - gps_rows)

    def _header(self, first: Track) -> str:
        about = f"{PROGRAM}; UTC; altitude above the EGM96 geoid"
        return _sentence(f"{self._talkers(first)[0]}TXT,01,01,02,{about}")

    def _rows(self, block: Track) -> Iterator[str]:
        talkers = self._talkers(block)
        self._is_gps_only = talkers[-1] == "GP"
        variances, axes = np.linalg.eigh(block.position_covariance_enu_m2[:, :2, :2])
        minor_m, major_m = np.sqrt(np.maximum(variances, 0)).T
        altitude_m, geoid_m = sea_level_heights_m(block)
        columns = block.columns() | {
            "altitude_m": altitude_m,
            "geoid_m": geoid_m,
            "quality": by_quality(block, 6, 1, 2),  # 6 and E: dead reckoning
            "mode": by_quality(block, "E", "A", "D"),
            "validity": by_quality(block, "V", "A", "A"),
            "age_s": np.abs(block.correction_age_s),
            "minor_m": minor_m,
            "major_m": major_m,
            "major_axis": axes[:, :, 1],
        }
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        for talker, row in zip(talkers, rows, strict=True):
            at = dict(zip(columns, row, strict=True))
            utc, velocity_mps = at["utc"], (at["vel_e_mps"], at["vel_n_mps"])
            time = f"{utc:%H%M%S}.{utc.microsecond // 1000:03d}"
            place = f"{_angle(at['lat_deg'], 2, 'NS')},{_angle(at['lon_deg'], 3, 'EW')}"
            # GGA comes first: GPSBabel gives an RMC that precedes it to the epoch before.
            yield _sentence(
                f"{talker}GGA,{time},{place},{at['quality']},{at['satellites']:02d},"
                f"{_optional(at['hdop'])},{at['altitude_m']:.3f},M,{at['geoid_m']:.1f},M,"
                f"{_optional(at['age_s'])},"
            )
            yield _sentence(
                f"{talker}RMC,{time},{at['validity']},{place},"
                f"{math.hypot(*velocity_mps) / _KNOT_MPS:.2f},{_bearing(*velocity_mps, 360)},"
                f"{utc:%d%m%y},,,{at['mode']}"
            )
            yield _sentence(
                f"{talker}GST,{time},,{at['major_m']:.3f},{at['minor_m']:.3f},"
                f"{_bearing(at['major_axis'][0], at['major_axis'][1], 180)},"
                f"{at['sd_n_m']:.3f},{at['sd_e_m']:.3f},{at['sd_u_m']:.3f}"
            )
