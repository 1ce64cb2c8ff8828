"""The track as GPX 1.1 and KML 2.2."""

from collections.abc import Iterator
from html import escape

from gnss_stf.formats.tracks.text import CONVENTIONS, PROGRAM, format_rows, title
from gnss_stf.track import Track

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


def track_gpx(track: Track) -> Iterator[str]:
    """Spell a track as GPX. A geoid height of 0 makes `ele` the ellipsoidal height."""
    yield (
        f'{_DECLARATION}<gpx version="1.1" creator="{PROGRAM}"'
        ' xmlns="http://www.topografix.com/GPX/1/1">\n'
        f"<trk>\n<name>{escape(title(track))}</name>\n<desc>{CONVENTIONS}</desc>\n<trkseg>\n"
    )
    point = (
        '<trkpt lat="%.9f" lon="%.9f"><ele>%.3f</ele><time>%s</time>'
        "<geoidheight>0</geoidheight><sat>%d</sat><hdop>%.2f</hdop></trkpt>\n"
    )
    columns = track.columns()
    names = ("lat_deg", "lon_deg", "height_m", "utc", "satellites", "hdop")
    for block in format_rows(point, (columns[name] for name in names)):
        yield block.replace("<hdop>nan</hdop>", "")
    yield "</trkseg>\n</trk>\n</gpx>\n"


def track_kml(track: Track) -> Iterator[str]:
    """Spell a track as a KML line and timed points.

    KML's altitudes are above sea level and ours are not, so everything is clamped to the ground.
    """
    columns = track.columns()
    place = [columns[name] for name in ("lon_deg", "lat_deg", "height_m")]
    clamped = "<altitudeMode>clampToGround</altitudeMode>"
    yield (
        f'{_DECLARATION}<kml xmlns="http://www.opengis.net/kml/2.2">\n<Document>\n'
        f"<name>{escape(title(track))}</name>\n"
        f"<description>{PROGRAM}. {CONVENTIONS} Drawn clamped to the ground.</description>\n"
        '<Style id="line"><LineStyle><color>ffb27200</color><width>3</width></LineStyle></Style>\n'
        '<Style id="epoch"><IconStyle><scale>0.3</scale></IconStyle></Style>\n'
    )
    if len(track) > 1:
        yield (
            "<Folder><name>Track</name>\n<Placemark><styleUrl>#line</styleUrl>"
            f"<LineString><tessellate>1</tessellate>{clamped}<coordinates>\n"
        )
        yield from format_rows("%.9f,%.9f,%.3f\n", place)
        yield "</coordinates></LineString></Placemark>\n</Folder>\n"
    yield "<Folder><name>Epochs</name>\n"
    point = (
        "<Placemark><TimeStamp><when>%s</when></TimeStamp><styleUrl>#epoch</styleUrl>"
        f"<Point>{clamped}<coordinates>%.9f,%.9f,%.3f</coordinates></Point></Placemark>\n"
    )
    yield from format_rows(point, [columns["utc"], *place])
    yield "</Folder>\n</Document>\n</kml>\n"
