"""What a column holds, told from its name.

A name is compared in lower case without its punctuation. One with a unit that is not listed,
such as feet or radians, is not recognised, and so cannot be misread.
"""

import re
from collections.abc import Sequence

from gnss_stf.formats.references.numbers import plain

_OWNER = "(?:gps|gnss|ref|reference|true|truth|gt|pos|position|wgs84)?"
_DEG = "(?:wgs84)?(?:deg|degs|degree|degrees|decimaldegrees|dd|d|dms)?"
_M = "(?:m|meters?|metres?)?"
_S = "(?:s|secs?|seconds?)?"
_COUNT = "(?:s|secs?|seconds?|ms|us|ns|millis|micros|nanos|milliseconds)?"
_HEIGHT = "(?:h|ht|hgt|height|alt|altitude)"
_ELLIPSOID = "(?:above)?(?:wgs84|(?:wgs84)?(?:ell|ellip|ellipsoid|ellipsoidal))"
_SEA = "(?:a?msl|ortho|orthometric|abovesealevel)"
_TIME = "(?:time|timestamp|datetime|stamp|epoch)"

_ROLES = {
    "lat": f"{_OWNER}(?:lat|latitude){_DEG}",
    "lon": f"{_OWNER}(?:lon|lng|long|longitude){_DEG}",
    "ellipsoidal": f"{_OWNER}(?:{_ELLIPSOID}{_HEIGHT}|{_HEIGHT}{_ELLIPSOID}|hae){_M}",
    "height": f"{_OWNER}(?:{_HEIGHT}|ele|elev|elevation){_M}",
    "sea_level": f"{_OWNER}(?:{_SEA}{_HEIGHT}?|{_HEIGHT}{_SEA}){_M}",
    "geoid": f"(?:geoid(?:height|sep|separation|undulation)?|undulation){_M}",
    **{axis: f"{_OWNER}(?:{axis}|{axis}ecef|ecef{axis}){_M}" for axis in "xyz"},
    "week": "(?:gpst?)?(?:week|wn)(?:number|num|no|s|weeks)?",
    "tow": f"(?:gpst?)?(?:tow|sow|timeofweek|sec(?:ond)?s?ofweek|weeksec(?:ond)?s?){_S}",
    "gps": f"gpst?{_TIME}?{_COUNT}|{_TIME}gpst?{_COUNT}|{_COUNT}sincegpsepoch",
    "unix": f"(?:unix|posix){_TIME}?{_COUNT}|{_TIME}(?:unix|posix){_COUNT}",
    "utc": f"utc{_TIME}?{_COUNT}|{_TIME}utc{_COUNT}",
    "time": f"(?:t|{_TIME}){_COUNT}",
    "date": "(?:utc|gpst?)?date(?:utc|gpst?)?",
    "year": "year",
    "month": "month",
    "day": "day",
    "hour": "hour",
    "minute": "min|minute",
    "second": "secs?|seconds?",
    "heading": f"heading{_DEG}",
    "quality": "q|quality|fixquality",
    "status": "status",
    "satellites": "ns|nsat|sats?|satellites|numsats?",
    **{f"sd{axes}": f"sd{axes}{_M}" for axes in (*"enuxyz", "ne", "eu", "xy", "yz", "zx")},
    "sdun": f"sdu[ne]{_M}",  # RTKLIB misspells it beside degrees, minutes and seconds
    "corr_en": "corren",
}
_PATTERN = re.compile("|".join(f"(?P<{role}>{names})" for role, names in _ROLES.items()))


def role_of(name: str) -> str | None:
    """Return a key of `_ROLES`, or None for a column that is of no use."""
    match = _PATTERN.fullmatch(re.sub("[^a-z0-9]", "", plain(name).lower()))
    return match.lastgroup if match else None


def position_roles(roles: Sequence[str | None]) -> tuple[str, ...]:
    """Return the roles that give the position, or none if these columns do not."""
    return next((axes for axes in (("lat", "lon"), ("x", "y", "z")) if {*axes} <= {*roles}), ())
