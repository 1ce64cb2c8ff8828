"""The track as RTKLIB's geodetic solution file, in GPS time."""

from collections.abc import Iterator

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.formats.tracks.rows import format_rows
from gnss_stf.formats.tracks.text import (
    PROGRAM,
    Format,
    by_quality,
    printable,
)
from gnss_stf.satellites.timescales import GPS_EPOCH
from gnss_stf.track import Track

_COLUMN_LINE = (
    "%  GPST                  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)"
    "   sdu(m)  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio    vn(m/s)    ve(m/s)    vu(m/s)"
    "      sdvn      sdve      sdvu     sdvne     sdveu     sdvun\n"
)
_LEGEND = "% (lat/lon/height=WGS84/ellipsoidal,Q=4:dgps,5:single,ns=# of satellites,0:coasting)\n"
_ROW = (
    "%s %14.9f %14.9f %10.4f %3d %3d" + " %8.4f" * 6 + " %6.2f    0.0"
    + " %10.5f" * 3 + " %9.5f" * 6 + "\n"
)  # fmt: skip
_FILES_NAMED = 50  # RTKLIB looks for the column line in the first 100 lines


def _signed_roots(covariance_enu: Floats) -> Floats:
    """Return the rows n, e, u, ne, eu, un, each as sign(c)·√|c|."""
    terms = covariance_enu[:, (1, 0, 2, 1, 0, 2), (1, 0, 2, 0, 2, 1)].T
    return np.sign(terms) * np.sqrt(np.abs(terms))


class Pos(Format):
    """As RTKLIB writes it, velocities included."""

    def _header(self, first: Track) -> str:
        info = first.info
        names = (*info.observation_files, *info.navigation_files)[:_FILES_NAMED]
        return (
            f"% program   : {PROGRAM}\n"
            + "".join(f"% inp file  : {printable(name)}\n" for name in names)
            + f"% estimator : {info.estimator}\n%\n{_LEGEND}{_COLUMN_LINE}"
        )

    def _rows(self, block: Track) -> Iterator[str]:
        since_epoch = np.rint(block.gps_time_s * 1000).astype("timedelta64[ms]")
        stamps = np.datetime_as_string(np.datetime64(GPS_EPOCH, "ms") + since_epoch)
        columns = [
            np.strings.replace(np.strings.replace(stamps, "-", "/"), "T", " "),
            *block.geodetic.T,
            by_quality(block, 5, 5, 4),  # RTKLIB 2.4's tools have no colour for dead reckoning.
            block.satellites,
            *_signed_roots(block.position_covariance_enu_m2),
            np.nan_to_num(block.correction_age_s),
            *block.velocity_enu_mps.T[[1, 0, 2]],
            *_signed_roots(block.velocity_covariance_enu_m2ps2),
        ]
        return format_rows(_ROW, columns)
