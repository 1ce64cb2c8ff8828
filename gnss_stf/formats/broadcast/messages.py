"""The ephemeris and ionosphere pages as the satellites send them, without headers and parity."""

from gnss_stf.formats.broadcast.layout import (
    BEIDOU_SCALES,
    CNAV_SCALES,
    GALILEO_SCALES,
    GLONASS_SCALES,
    GPS_SCALES,
    Layout,
)

# IS-GPS-200, figure 20-1: words 3 to 10 of subframes 1 to 3. QZSS's are the same.
LNAV = Layout(
    GPS_SCALES,
    "~week:10 l2_codes:2 ura:4 health:6 iodc_high:2 l2p:1 _:87 delay1:8 iodc_low:8 toc:16 "
    "af2:8 af1:16 af0:22 _:2",
    "iode:8 crs:16 delta_n:16 m0:32 cuc:16 e:32 cus:16 sqrt_a:32 toe:16 fit:1 _:7",
    "cic:16 omega0:32 cis:16 i0:32 crc:16 perigee:32 omega_dot:24 _:8 i_dot:14 _:2",
)
# The same, figures 30-1 to 30-3: types 10, 11 and 30, from after the alert flag to the CRC.
CNAV = Layout(
    CNAV_SCALES,
    "~week:13 health:3 _:11 ura_orbit:5 toe:11 delta_a:26 a_dot:25 delta_n:17 delta_n_dot:23 "
    "m0:33 e:33 perigee:33 _:5",
    "_:11 omega0:33 i0:33 omega_dot:17 i_dot:15 cis:16 cic:16 crs:24 crc:24 cus:21 cuc:21 _:7",
    "_:11 ura_clock:5 _:6 toc:11 af0:26 af1:20 af2:10 delay1:13 _:136",
)
KLOBUCHAR = Layout(
    GPS_SCALES, "alpha0:8 alpha1:8 alpha2:8 alpha3:8 beta0:8 beta1:8 beta2:8 beta3:8"
)

# Galileo OS SIS ICD, 4.3.5: I/NAV words 1 to 5, after their type.
INAV = Layout(
    GALILEO_SCALES,
    "iode:10 toe:14 m0:32 e:32 sqrt_a:32 _:2",
    "_:10 omega0:32 i0:32 perigee:32 i_dot:14 _:2",
    "_:10 omega_dot:24 delta_n:16 cuc:16 cus:16 crc:16 crs:16 sisa:8",
    "_:10 prn:6 cic:16 cis:16 toc:14 af0:31 af1:21 af2:6 _:2",
    "_:41 delay1:10 delay2:10 e5b_health:2 e1_health:2 e5b_validity:1 e1_validity:1 ~week:12 _:43",
)
# The same, 4.2.4: F/NAV pages 1 to 4, after their type.
FNAV = Layout(
    GALILEO_SCALES,
    "prn:6 iode:10 toc:14 af0:31 af1:21 af2:6 sisa:8 _:41 delay1:10 e5a_health:2 ~week:12 _:20 "
    "e5a_validity:1 _:26",
    "_:10 m0:32 omega_dot:24 e:32 sqrt_a:32 omega0:32 i_dot:14 _:32",
    "_:10 i0:32 perigee:32 delta_n:16 cuc:16 cus:16 crc:16 crs:16 toe:14 _:40",
    "_:10 cic:16 cis:16 _:166",
)
NEQUICK = Layout(GALILEO_SCALES, "ai0:11 ai1:11 ai2:14")

# BDS-SIS-ICD-B1I, figures 5-8 to 5-10: subframes 1 to 3, after the second of the week.
D1 = Layout(
    BEIDOU_SCALES,
    "health:1 aodc:5 ura:4 ~week:13 toc:17 delay1:10 delay2:10 _:64 af2:11 af0:24 af1:22 iode:5",
    "delta_n:16 cuc:18 m0:32 e:32 cus:18 crc:18 crs:18 sqrt_a:32 toe:2",
    "toe:15 i0:32 cic:18 omega_dot:24 cis:18 i_dot:14 omega0:32 perigee:32 _:1",
)
# The same, figure 5-14: pages 1 and 3 to 10 of subframe 1, from their number to their spare bits.
D2 = Layout(
    BEIDOU_SCALES,
    "health:1 aodc:5 ura:4 ~week:13 toc:17 delay1:10 delay2:10",
    "_:38 af0:24 af1:4",
    "af1:18 af2:11 iode:5 delta_n:16 cuc:14",
    "cuc:4 m0:32 cus:18 e:10",
    "e:22 sqrt_a:32 cic:10",
    "cic:8 cis:18 toe:17 i0:21",
    "i0:11 crc:18 crs:18 omega_dot:19",
    "omega_dot:5 omega0:32 perigee:27",
    "perigee:5 i_dot:14",
)

# GLONASS ICD 5.1, table 4.6: strings 1 to 4, between their number and their check bits.
STRINGS = Layout(
    GLONASS_SCALES,
    "_:4 ~hours:5 ~minutes:6 ~half_minutes:1 vx:24 ax:5 x:27",
    "health:1 _:3 tb:7 _:5 vy:24 ay:5 y:27",
    "_:1 af1:11 _:4 vz:24 az:5 z:27",
    "af0:22 delay1:5 age:5 _:33 slot:5 _:2",
    sign_and_magnitude=True,
)

# Table 4.13 is a Hamming code: data bits 9 to 85 take the places that are no power of two.
_PLACES = [place for place in range(3, 85) if place & place - 1]
_HAMMING_MASKS = [
    1 << check | sum(1 << bit for bit, place in enumerate(_PLACES, 8) if place >> check & 1)
    for check in range(7)
]


def is_intact_string(bits: int) -> bool:
    """Check a GLONASS string of 85 bits. One wrong check bit does no harm (ICD 5.1, 4.7)."""
    failures = 0
    for mask in _HAMMING_MASKS:
        failures += (bits & mask).bit_count() & 1
    return failures == bits.bit_count() & 1
