"""The header of a RINEX observation file, and the header records that events carry."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from gnss_stf.errors import DataError
from gnss_stf.formats.source import decode
from gnss_stf.formats.station import Station
from gnss_stf.satellites.timescales import GPS_MINUS_BEIDOU_S, gps_from_utc

ANY_SYSTEM = "*"
"""The key of RINEX 2's one list of types, and of a scale factor for all types."""

_MAX_TYPES = 999
_OWN_TIME_SYSTEMS = {"R": "GLO", "E": "GAL", "C": "BDT", "J": "QZS", "I": "IRN"}
# Seconds behind GPS time. None is UTC, which is what RINEX means by GLO.
_LAGS_S = {
    "GPS": 0, "GAL": 0, "GST": 0, "QZS": 0, "IRN": 0, "TAI": -19,
    "BDT": GPS_MINUS_BEIDOU_S, "BDS": GPS_MINUS_BEIDOU_S, "GLO": None, "UTC": None,
}  # fmt: skip
_LABELS = (
    b"SYS / # / OBS TYPES", b"# / TYPES OF OBSERV", b"SYS / SCALE FACTOR", b"OBS SCALE FACTOR",
    b"GLONASS SLOT / FRQ #", b"TIME OF FIRST OBS", b"SIGNAL STRENGTH UNIT", b"LEAP SECONDS",
    b"MARKER NAME", b"REC # / TYPE / VERS", b"APPROX POSITION XYZ", b"ANTENNA: DELTA H/E/N",
)  # fmt: skip
_DECIMAL = re.compile(r"[+-]?(\d{1,9}\.?\d*|\.\d+)", re.ASCII)
_TYPE = re.compile(r"[A-Za-z]\S{1,2}")


@dataclass(frozen=True)
class Header:
    """What it takes to read the epochs that follow."""

    version: float
    system: str
    """The letter of the file's only system, or M."""
    time_system: str = "GPS"
    types: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The columns, by system letter."""
    scales: Mapping[tuple[str, str], int] = field(default_factory=dict)
    """What stored values are to be divided by, by system letter and type."""
    strength_unit: str = "DBHZ"
    glonass_channels: Mapping[int, int] = field(default_factory=dict)
    marker: str = ""
    station: Station = field(default_factory=Station)
    leap_seconds: int = 0
    """GPS − UTC, or 0 where the header does not say."""
    warnings: tuple[str, ...] = ()

    def gps_from_calendar(self, calendar_s: float) -> float:
        """Convert a count of seconds on the file's clock face to GPS time."""
        lag_s = _LAGS_S[self.time_system]
        return float(gps_from_utc(calendar_s)) if lag_s is None else calendar_s + lag_s


def blank_header(version: float, system: str) -> Header:
    """Return the header that a file's first line implies."""
    return Header(version, system, _OWN_TIME_SYSTEMS.get(system, "GPS"))


def with_time_system(header: Header, time_system: str, name: str) -> Header:
    """Apply the name of a time system. Blank leaves that of the file's only system."""
    if not time_system:
        return header
    if time_system[:3] not in _LAGS_S:
        raise DataError(
            f"{name}: TIME OF FIRST OBS names the time system {time_system!r}; "
            "RINEX knows GPS, GLO, GAL, BDT, QZS and IRN"
        )
    return replace(header, time_system=time_system[:3])


def with_records(header: Header, lines: list[bytes], name: str) -> Header:
    """Apply header lines. Those that positioning does not need are passed over."""
    records: dict[str, list[str]] = {}
    for label, content in _labelled(lines):
        records.setdefault(label, []).append(content)
    if not records:
        return header
    if listing := records.get(
        "# / TYPES OF OBSERV" if header.version < 3 else "SYS / # / OBS TYPES"
    ):
        header = _with_types(header, listing, name)
    if listing := records.get("SYS / SCALE FACTOR") or records.get("OBS SCALE FACTOR"):
        header = replace(header, scales={**header.scales, **_scales(listing, header.version)})
    if listing := records.get("GLONASS SLOT / FRQ #"):
        pairs = re.findall(r"R ?(\d\d?) +([+-]?\d)(?!\d)", " ".join(listing), re.ASCII)
        channels = {int(slot): int(channel) for slot, channel in pairs if -7 <= int(channel) <= 6}
        header = replace(header, glonass_channels={**header.glonass_channels, **channels})
    for content in records.get("TIME OF FIRST OBS", ()):
        header = with_time_system(header, "".join(re.findall("[A-Z]", content.upper())), name)
    for content in records.get("SIGNAL STRENGTH UNIT", ()):
        header = replace(header, strength_unit=re.sub("[^A-Z]", "", content.upper()) or "DBHZ")
    for content in records.get("LEAP SECONDS", ()):
        if found := re.match(r" *(\d{1,2}) ", content, re.ASCII):
            from_beidou = GPS_MINUS_BEIDOU_S if "BD" in content else 0
            header = replace(header, leap_seconds=int(found[1]) + from_beidou)
    for content in records.get("MARKER NAME", ()):
        marker = "".join(filter(str.isprintable, content)).strip()
        header = replace(header, marker=header.marker or marker)
    return replace(header, station=_with_station(header.station, records))


def _with_station(station: Station, records: Mapping[str, list[str]]) -> Station:
    for content in records.get("REC # / TYPE / VERS", ()):
        number, model = ("".join(filter(str.isprintable, content[at : at + 20])) for at in (0, 20))
        station = replace(station, receiver=" ".join(f"{model} {number}".split()))
    for content in records.get("APPROX POSITION XYZ", ()):
        if position_m := _triple(content):
            station = station.at(position_m)
    for content in records.get("ANTENNA: DELTA H/E/N", ()):
        up_m, east_m, north_m = _triple(content) or (0.0, 0.0, 0.0)
        station = replace(station, antenna_offset_enu_m=(east_m, north_m, up_m))
    return station


def _triple(content: str) -> tuple[float, float, float] | None:
    """Read three numbers of the form F14.4, in their columns or not. A blank one is zero."""
    content = content.replace(",", ".")
    for words in (content.split(), [content[at : at + 14].strip() or "0" for at in (0, 14, 28)]):
        if len(words) == 3 and all(map(_DECIMAL.fullmatch, words)):
            return float(words[0]), float(words[1]), float(words[2])
    return None


def _labelled(lines: list[bytes]) -> Iterator[tuple[str, str]]:
    """A label belongs in column 61, but a letter of several bytes, or a slip, moves it."""
    for line in lines:
        upper = line.upper().rstrip()
        if upper.endswith(_LABELS) or upper.startswith(_LABELS, 60):
            label = max(_LABELS, key=upper.rfind)
            yield label.decode(), decode(line[: upper.rfind(label)][:240])


def _with_types(header: Header, listing: list[str], name: str) -> Header:
    types: dict[str, list[str]] = {}
    announced: dict[str, str] = {}
    system = ANY_SYSTEM
    for content in listing:
        if header.version >= 3:
            system, content = content[:1].strip() or system, content[1:]
        words = content.split()
        if words and words[0].isdecimal():
            announced[system] = words.pop(0)
            types[system] = []
        # A damaged code still holds its column.
        listed = types.setdefault(system, [])
        listed += [word.upper() if _TYPE.fullmatch(word) else "???" for word in words]
        if len(listed) > _MAX_TYPES:
            raise DataError(f"{name}: the header lists more than {_MAX_TYPES} types, the limit")
    warnings = [
        f"{name}: the header announces {count} observation types"
        f"{'' if system == ANY_SYSTEM else ' for ' + system} and lists {len(types[system])}; "
        "the listed ones are used"
        for system, count in announced.items()
        if int(count) != len(types[system])
    ]
    return replace(
        header,
        types={**header.types, **{system: tuple(codes) for system, codes in types.items()}},
        warnings=tuple(dict.fromkeys([*header.warnings, *warnings])),
    )


def _scales(listing: list[str], version: float) -> dict[tuple[str, str], int]:
    scales = {}
    system, factor = ANY_SYSTEM, 1
    for content in listing:
        if version >= 3:
            system, content = content[:1].strip() or system, content[1:]
        if found := re.match(r" {0,5}0*([1-9]\d{0,3})\b", content, re.ASCII):
            factor = int(found[1])
        for code in _TYPE.findall(content) or [ANY_SYSTEM]:
            scales[system, code] = factor
    return scales
