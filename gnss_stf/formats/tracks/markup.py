"""The track as GPX 1.1 and KML 2.2."""

import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from html import escape

import numpy as np

from gnss_stf.formats.tracks.rows import format_rows
from gnss_stf.formats.tracks.text import (
    CONVENTIONS,
    PROGRAM,
    Format,
    by_quality,
    sea_level_heights_m,
    title,
)
from gnss_stf.track import Track

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_CLAMPED = "<altitudeMode>clampToGround</altitudeMode>"
_GPX_NOTE = "Elevations are above the EGM96 geoid. Times are UTC."
_HELD_BYTES = 1 << 22


class Gpx(Format):
    """One track. `ele` is above sea level, and with `geoidheight` added it is ellipsoidal."""

    def _header(self, first: Track) -> str:
        return (
            f'{_DECLARATION}<gpx version="1.1" creator="{PROGRAM}"'
            ' xmlns="http://www.topografix.com/GPX/1/1">\n'
            f"<trk>\n<name>{escape(title(first))}</name>\n<desc>{_GPX_NOTE}</desc>\n<trkseg>\n"
        )

    def _rows(self, block: Track) -> Iterator[str]:
        point = (
            '<trkpt lat="%.9f" lon="%.9f"><ele>%.3f</ele><time>%s</time>'
            "<geoidheight>%.1f</geoidheight>%s<sat>%d</sat><hdop>%.2f</hdop>"
            "<ageofdgpsdata>%.1f</ageofdgpsdata></trkpt>\n"
        )
        elevation_m, geoid_m = sea_level_heights_m(block)
        columns = [
            *block.geodetic.T[:2],
            elevation_m,
            block.time_columns()["utc"],
            geoid_m,
            by_quality(block, "", "", "<fix>dgps</fix>"),
            block.satellites,
            block.dop[:, 2],
            np.abs(block.correction_age_s),
        ]
        for text in format_rows(point, columns):
            yield text.replace("<hdop>nan</hdop>", "").replace(
                "<ageofdgpsdata>nan</ageofdgpsdata>", ""
            )

    def end(self) -> Iterable[str]:
        return ["</trkseg>\n</trk>\n</gpx>\n"]


class Kml(Format):
    """A line, and then timed points. Both are made of the same rows, so they wait for the end.

    KML's altitudes are above sea level and ours are not, so everything is clamped to the ground.
    """

    def __init__(self) -> None:
        super().__init__()
        self._line, self._points = (
            tempfile.SpooledTemporaryFile(_HELD_BYTES, "w+", newline="")  # noqa: SIM115
            for _ in range(2)
        )

    def _header(self, first: Track) -> str:
        return (
            f'{_DECLARATION}<kml xmlns="http://www.opengis.net/kml/2.2">\n<Document>\n'
            f"<name>{escape(title(first))}</name>\n"
            f"<description>{PROGRAM}. {CONVENTIONS} Drawn clamped to the ground.</description>\n"
            '<Style id="line"><LineStyle><color>ffb27200</color><width>3</width></LineStyle>'
            "</Style>\n"
            '<Style id="epoch"><IconStyle><scale>0.3</scale></IconStyle></Style>\n'
        )

    def _rows(self, block: Track) -> Iterable[str]:
        place = block.geodetic.T[[1, 0, 2]]
        point = (
            "<Placemark><TimeStamp><when>%s</when></TimeStamp><styleUrl>#epoch</styleUrl>"
            f"<Point>{_CLAMPED}<coordinates>%.9f,%.9f,%.3f</coordinates></Point></Placemark>\n"
        )
        self._line.writelines(format_rows("%.9f,%.9f,%.3f\n", place))
        self._points.writelines(format_rows(point, [block.time_columns()["utc"], *place]))
        return ()

    def end(self) -> Iterator[str]:
        if self.rows_done > 1:
            yield (
                "<Folder><name>Track</name>\n<Placemark><styleUrl>#line</styleUrl>"
                f"<LineString><tessellate>1</tessellate>{_CLAMPED}<coordinates>\n"
            )
            self._line.seek(0)
            yield from iter(partial(self._line.read, _HELD_BYTES), "")
            yield "</coordinates></LineString></Placemark>\n</Folder>\n"
        yield "<Folder><name>Epochs</name>\n"
        self._points.seek(0)
        yield from iter(partial(self._points.read, _HELD_BYTES), "")
        yield "</Folder>\n</Document>\n</kml>\n"

    def close(self) -> None:
        self._line.close()
        self._points.close()
