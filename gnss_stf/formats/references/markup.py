"""Timed points from GPX, KML and GeoJSON."""

import json
from typing import Any
from xml.parsers import expat

from gnss_stf.formats.references.columns import table_rows
from gnss_stf.formats.references.names import role_of
from gnss_stf.formats.references.rows import LayoutError, ReferenceOptions, Rows
from gnss_stf.formats.references.table import Table

Point = dict[str, str]
"""Cells by their column's name."""

_GPX_POINTS = ("trkpt", "wpt", "rtept")
_ELLIPSOIDAL_SIGNS = ("above the WGS84 ellipsoid", 'creator="RTKLIB')


class _XmlPoints:
    """Collects points as the text streams past, with the line of each. No tree is built."""

    def __init__(self, text: str) -> None:
        self.root = ""
        self.found: dict[str, list[tuple[int, Point]]] = {}
        self._point: Point = {}
        self._whens: list[str] = []
        self._text: list[str] = []
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = self._refuse_entities
        self.damaged_lines: list[int] = []
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            if not self.found:
                raise LayoutError(f"is not well-formed XML: {error}") from None
            self.damaged_lines = [*range(error.lineno, text.rstrip().count("\n") + 2)]

    def _refuse_entities(self, *_: Any) -> None:
        raise LayoutError("declares XML entities, which GPX and KML do not use")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.root = self.root or tag.rpartition(":")[2]
        self._text.clear()
        if tag.rpartition(":")[2] in (*_GPX_POINTS, "Placemark"):
            self._point, self._whens = dict(attributes), []

    def _end(self, tag: str) -> None:
        tag, text = tag.rpartition(":")[2], "".join(self._text).strip()
        self._text.clear()
        if tag in ("ele", "time", "geoidheight", "sat"):
            self._point[tag] = text
        elif tag == "when":
            self._whens.append(text)
        elif tag == "coordinates" and len(text.split()) == 1:
            self._point |= _lon_lat_height(text.split(","))
        elif tag == "coord" and self._whens:  # a gx:Track lists its times, then its places
            self._add("Placemark", _lon_lat_height(text.split()) | {"time": self._whens.pop(0)})
        elif tag == "Placemark" and self._whens and "lat" in self._point:
            self._add(tag, self._point | {"time": self._whens[0]})
        elif tag in _GPX_POINTS:
            self._add(tag, dict(self._point))

    def _add(self, kind: str, point: Point) -> None:
        self.found.setdefault(kind, []).append((self._parser.CurrentLineNumber, point))


def xml_rows(text: str, options: ReferenceOptions) -> Rows:
    """Read a GPX file's track, or else its waypoints or route, or a KML file's timed points."""
    xml = _XmlPoints(text.strip())
    candidates = [xml.found[kind] for kind in (*_GPX_POINTS, "Placemark") if kind in xml.found]
    if not candidates:
        raise LayoutError("has no GPX point, and no KML point with a time")
    found = next((points for points in candidates if "time" in points[0][1]), candidates[0])
    line, points = zip(*found, strict=True)
    rows = table_rows(_table(list(points), list(line)), xml.root.upper(), options)
    rows.time_scale = rows.time_scale or "utc"  # both standards say so
    rows.damaged_lines = xml.damaged_lines
    # Both standards count heights from sea level. We and RTKLIB are known to write otherwise.
    is_ellipsoidal = any(sign in text[:2000] for sign in _ELLIPSOIDAL_SIGNS)
    if not is_ellipsoidal and not rows.has_separation:
        rows.sea_level = rows.is_sea_level_doubtful = "geoidheight" not in points[0]
    return rows


def geojson_rows(text: str, options: ReferenceOptions) -> Rows:
    """Read point features, whose properties are taken as columns. A feature counts as a line."""
    try:
        content = json.loads(text)
        points = [
            {name: str(value) for name, value in (feature.get("properties") or {}).items()}
            | _lon_lat_height(feature["geometry"]["coordinates"])
            for feature in content.get("features", [content])
            if (feature["geometry"] or {}).get("type") == "Point"
        ]
    except (ValueError, RecursionError) as error:
        raise LayoutError(f"is not valid JSON: {error}") from None
    except (AttributeError, KeyError, TypeError):
        points = []
    if not points:
        raise LayoutError("has no GeoJSON point features")
    return table_rows(_table(points, [*range(1, len(points) + 1)]), "GeoJSON", options)


def _lon_lat_height(coordinates: list[Any]) -> Point:
    return dict(zip(("lon", "lat", "height"), map(str, coordinates), strict=False))


def _table(points: list[Point], line: list[int]) -> Table:
    seen = dict.fromkeys(name for point in points for name in point)
    names = {role: name for name in (*seen, "lat", "lon") if (role := role_of(name))}
    cells = {role: [point.get(name, "") for point in points] for role, name in names.items()}
    return Table(names, dict(cells), line)
