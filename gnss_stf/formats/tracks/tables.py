"""The track as CSV and GeoJSON, and its residuals as CSV."""

import json
from collections.abc import Iterator

import numpy as np

from gnss_stf.formats.tracks.text import CONVENTIONS, PROGRAM, format_rows, title
from gnss_stf.track import Columns, Track

# Any other column of floats has three decimals. Deviations and weights keep significant digits
# instead, so that a small one never reads as 0.
_FORMATS = {
    **dict.fromkeys(("lat_deg", "lon_deg"), "%.9f"),
    **dict.fromkeys(("sd_e_m", "sd_n_m", "sd_u_m", "weight"), "%.5g"),
    **dict.fromkeys(("gdop", "pdop", "hdop", "vdop"), "%.2f"),
    **dict.fromkeys(("azimuth_deg", "elevation_deg", "cn0_dbhz"), "%.2f"),
    "corr_en": "%.6f",
}
_LARGEST_CORRELATION = 0.999999  # printed as ±1, it would make the covariance singular


def _formats(columns: Columns) -> dict[str, str]:
    return {
        name: _FORMATS.get(name, "%.3f") if column.dtype.kind == "f" else "%s"
        for name, column in columns.items()
    }


def _track_columns(track: Track) -> Columns:
    columns = track.columns()
    return columns | {
        "corr_en": np.clip(columns["corr_en"], -_LARGEST_CORRELATION, _LARGEST_CORRELATION)
    }


def _csv(columns: Columns) -> Iterator[str]:
    """No cell holds text of the user's, so none needs quoting or can turn into a formula."""
    yield ",".join(columns) + "\n"
    for block in format_rows(",".join(_formats(columns).values()) + "\n", columns.values()):
        yield block.replace("nan", "")


def track_csv(track: Track) -> Iterator[str]:
    """Spell a track as CSV. A value that does not exist is an empty cell."""
    return _csv(_track_columns(track))


def residuals_csv(track: Track) -> Iterator[str]:
    """Spell what became of every range as CSV."""
    ranges = track.residuals
    return _csv(
        {
            **{name: column[ranges.epoch] for name, column in track.time_columns().items()},
            "satellite": ranges.satellite,
            "band": ranges.band,
            "azimuth_deg": ranges.azimuth_deg,
            "elevation_deg": ranges.elevation_deg,
            "cn0_dbhz": ranges.cn0_dbhz,
            "residual_m": ranges.residual_m,
            "excess_path_m": ranges.excess_path_m,
            "weight": ranges.weight,
        }
    )


def track_geojson(track: Track) -> Iterator[str]:
    """Spell a track as RFC 7946 points, whose properties are the CSV's other columns."""
    columns = _track_columns(track)
    coordinates = [columns.pop(name) for name in ("lon_deg", "lat_deg", "height_m")]
    formats = _formats(columns) | {"utc": '"%s"', "status": '"%s"'}
    properties = ",".join(f'"{name}":{spelling}' for name, spelling in formats.items())
    feature = (
        ',\n{"type":"Feature","geometry":{"type":"Point","coordinates":[%.9f,%.9f,%.3f]},'
        f'"properties":{{{properties}}}}}'
    )
    about = {"name": title(track), "description": f"{PROGRAM}. {CONVENTIONS}"}
    yield json.dumps({"type": "FeatureCollection", **about})[:-1] + ', "features": ['
    for number, block in enumerate(format_rows(feature, [*coordinates, *columns.values()])):
        yield (block if number else block[1:]).replace(":nan", ":null").replace(":inf", ":null")
    yield "\n]}\n"
