"""The track as NMEA 0183 sentences: GGA, RMC and GST for every epoch."""

import math
from collections.abc import Iterator
from functools import reduce
from operator import xor

import numpy as np

from gnss_stf.formats.tracks.text import PROGRAM
from gnss_stf.satellites.observations import GPS
from gnss_stf.track import Track

_KNOT_MPS = 1852 / 3600


def checksum(body: str) -> int:
    """Return the checksum of what stands between a sentence's $ and *."""
    return reduce(xor, map(ord, body), 0)


def _angle(degrees: float, digits: int, hemispheres: str) -> str:
    # Counted in units of the last digit, so that 59.99999996' carries into the degree.
    whole, rest = divmod(round(abs(degrees) * 60e7), 600_000_000)
    return f"{whole:0{digits}d}{rest / 1e7:010.7f},{hemispheres[degrees < 0]}"


def _bearing(east: float, north: float, period_deg: int) -> str:
    return f"{round(math.degrees(math.atan2(east, north)), 1) % period_deg:.1f}"


def track_nmea(track: Track) -> Iterator[str]:
    """Spell a track in UTC. The geoid separation is 0, so the altitude is ellipsoidal."""
    talker = "GP" if np.all(track.residuals.system == GPS) else "GN"

    def sentence(fields: str) -> str:
        return f"${talker}{fields}*{checksum(talker + fields):02X}\r\n"

    yield sentence(f"TXT,01,01,02,{PROGRAM}; UTC; altitude above the WGS84 ellipsoid")
    columns = track.columns()
    variances, axes = np.linalg.eigh(track.position_covariance_enu_m2[:, :2, :2])
    minor_m, major_m = np.sqrt(np.maximum(variances, 0)).T
    for row, utc in enumerate(columns["utc"].tolist()):
        at = {name: column[row] for name, column in columns.items()}
        time = f"{utc:%H%M%S}.{utc.microsecond // 1000:03d}"
        place = f"{_angle(float(at['lat_deg']), 2, 'NS')},{_angle(float(at['lon_deg']), 3, 'EW')}"
        knots = math.hypot(at["vel_e_mps"], at["vel_n_mps"]) / _KNOT_MPS
        course = _bearing(at["vel_e_mps"], at["vel_n_mps"], 360)
        quality, mode = (1, "A") if track.is_fix[row] else (6, "E")  # 6 and E: dead reckoning
        hdop = f"{at['hdop']:.1f}" if np.isfinite(at["hdop"]) else ""
        # GGA comes first: GPSBabel gives an RMC that precedes it to the epoch before.
        yield sentence(
            f"GGA,{time},{place},{quality},{at['satellites']:02d},{hdop},"
            f"{at['height_m']:.3f},M,0.0,M,,"
        )
        yield sentence(f"RMC,{time},A,{place},{knots:.2f},{course},{utc:%d%m%y},,,{mode}")
        yield sentence(
            f"GST,{time},,{major_m[row]:.3f},{minor_m[row]:.3f},"
            f"{_bearing(axes[row, 0, 1], axes[row, 1, 1], 180)},"
            f"{at['sd_n_m']:.3f},{at['sd_e_m']:.3f},{at['sd_u_m']:.3f}"
        )
