"""The fields of RTCM 10403.3's ephemeris and station messages."""

from gnss_stf.formats.broadcast.layout import (
    BEIDOU_SCALES,
    GALILEO_SCALES,
    GLONASS_SCALES,
    GPS_SCALES,
    Fields,
    Layout,
)
from gnss_stf.formats.broadcast.records import FNAV, INAV_BOTH
from gnss_stf.satellites.observations import BEIDOU, GALILEO, GLONASS, GPS, QZSS

_ORBIT = (
    "crs:{c} delta_n:16 m0:32 cuc:{c} e:32 cus:{c} sqrt_a:32 toe:{toe} cic:{c} omega0:32 cis:{c} "
    "i0:32 crc:{c} perigee:32 omega_dot:24"
)
_GPS = (
    "_:12 prn:6 week:10 ura:4 l2_codes:2 i_dot:14 iode:8 toc:16 af2:8 af1:16 af0:22 iodc_high:2 "
    f"iodc_low:8 {_ORBIT.format(c=16, toe=16)} delay1:8 health:6 l2p:1 fit:1"
)
_GLONASS = (
    "_:12 prn:6 channel:5 _:4 ~hours:5 ~minutes:6 ~half_minutes:1 health:1 _:1 tb:7 "
    "vx:24 x:27 ax:5 vy:24 y:27 ay:5 vz:24 z:27 az:5 _:1 af1:11 _:3 "
    "af0:22 delay1:5 age:5 _:5 ~day:11 _:46 ~four_years:5 _:30"
)
_BEIDOU = (
    "_:12 prn:6 week:13 ura:4 i_dot:14 iode:5 toc:17 af2:11 af1:22 af0:24 aodc:5 "
    f"{_ORBIT.format(c=18, toe=17)} delay1:10 delay2:10 health:1"
)
_QZSS = (
    f"_:12 prn:4 toc:16 af2:8 af1:16 af0:22 iode:8 {_ORBIT.format(c=16, toe=16)} i_dot:14 "
    "l2_codes:2 week:10 ura:4 health:6 delay1:8 iodc_high:2 iodc_low:8 fit:1"
)
_GALILEO = (
    "_:12 prn:6 week:12 iode:10 sisa:8 i_dot:14 toc:14 af2:6 af1:21 af0:31 "
    f"{_ORBIT.format(c=16, toe=14)} delay1:10 "
)
_INAV = _GALILEO + "delay2:10 e5b_health:2 e5b_validity:1 e1_health:2 e1_validity:1"

EPHEMERIDES = {
    1019: (GPS, Layout(GPS_SCALES, _GPS), 0),
    1020: (GLONASS, Layout(GLONASS_SCALES, _GLONASS, sign_and_magnitude=True), 0),
    1042: (BEIDOU, Layout(BEIDOU_SCALES, _BEIDOU), 0),
    1044: (QZSS, Layout(GPS_SCALES, _QZSS), 0),
    1045: (GALILEO, Layout(GALILEO_SCALES, _GALILEO + "e5a_health:2 e5a_validity:1"), FNAV),
    1046: (GALILEO, Layout(GALILEO_SCALES, _INAV), INAV_BOTH),
}
"""The system, the layout and Galileo's data source, by message number."""

STATION = Layout(dict.fromkeys("xyz", 1e-4), "_:34 x:38 _:2 y:38 _:2 z:38")
"""The antenna reference point of 1005 and 1006. The latter adds its height over the marker."""

SYSTEM_PARAMETERS = Layout({}, "_:24 modified_julian_day:16 utc_s:17")
"""The start of 1013."""


def message_number(payload: bytes) -> int:
    """Return the first 12 bits, which every message that has a reader has."""
    return payload[0] << 4 | payload[1] >> 4


def leading_bits(payload: bytes, layout: Layout) -> int | None:
    """Return as many of a message's bits as the layout has, or None if it is too short."""
    spare = 8 * len(payload) - layout.bits
    return int.from_bytes(payload) >> spare if spare >= 0 else None


def read(payload: bytes, layout: Layout) -> Fields | None:
    """Return a message's fields, or None if it is too short."""
    bits = leading_bits(payload, layout)
    return None if bits is None else layout.read(bits)
