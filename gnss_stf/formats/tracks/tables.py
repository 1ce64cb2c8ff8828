"""The track as CSV and GeoJSON, and its residuals as CSV."""

import json
from collections.abc import Iterable, Iterator

import numpy as np

from gnss_stf.formats.tracks.rows import format_rows
from gnss_stf.formats.tracks.text import CONVENTIONS, PROGRAM, Format, title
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


class Csv(Format):
    """A value that does not exist is an empty cell.

    No cell holds text of the user's, so none needs quoting or can turn into a formula.
    """

    def _columns(self, block: Track) -> Columns:
        return _track_columns(block)

    def _header(self, first: Track) -> str:
        return ""  # It comes with the first rows, whose columns are costly to make twice.

    def _rows(self, block: Track) -> Iterator[str]:
        columns = self._columns(block)
        if not self.rows_done:
            yield ",".join(columns) + "\n"
        for text in format_rows(",".join(_formats(columns).values()) + "\n", columns.values()):
            yield text.replace("nan", "")


class ResidualsCsv(Csv):
    """What became of every range."""

    def _columns(self, block: Track) -> Columns:
        return block.residual_columns()


class GeoJson(Format):
    """RFC 7946 points, whose properties are the CSV's other columns."""

    def _header(self, first: Track) -> str:
        about = {"name": title(first), "description": f"{PROGRAM}. {CONVENTIONS}"}
        return json.dumps({"type": "FeatureCollection", **about})[:-1] + ', "features": ['

    def _rows(self, block: Track) -> Iterator[str]:
        columns = _track_columns(block)
        coordinates = [columns.pop(name) for name in ("lon_deg", "lat_deg", "height_m")]
        formats = _formats(columns) | {"utc": '"%s"', "status": '"%s"'}
        properties = ",".join(f'"{name}":{spelling}' for name, spelling in formats.items())
        feature = (
            ',\n{"type":"Feature","geometry":{"type":"Point","coordinates":[%.9f,%.9f,%.3f]},'
            f'"properties":{{{properties}}}}}'
        )
        for number, text in enumerate(format_rows(feature, [*coordinates, *columns.values()])):
            text = text if number or self.rows_done else text.removeprefix(",")
            yield text.replace(":nan", ":null").replace(":inf", ":null")

    def end(self) -> Iterable[str]:
        return ["\n]}\n"]
