"""A signal's time of flight, from a time of reception and the satellite's time of transmission."""

import numpy as np

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.formats.android.signals import SECOND_NS, Signals
from gnss_stf.formats.broadcast.records import MOSCOW_S
from gnss_stf.satellites.observations import BEIDOU, GLONASS
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS
from gnss_stf.satellites.timescales import DAY_S, GPS_MINUS_BEIDOU_S, WEEK_S, leap_seconds

METRES_PER_NS = SPEED_OF_LIGHT_MPS / SECOND_NS
MILLISECOND_NS = 10**6
# A signal travels for 57 to 150 ms. The rest is room for the phone's error.
_SHORTEST_NS, USUAL_NS, _LONGEST_NS = 30e6, 80e6, 180e6


def since_transmission_ns(tag_ns: Ints, signals: Signals) -> Ints:
    """Subtract each time of transmission on its system's own scale, across any rollover."""
    is_glonass = signals.system == GLONASS
    ahead_s = np.where(is_glonass, MOSCOW_S - leap_seconds(tag_ns / SECOND_NS), 0)
    ahead_s[signals.system == BEIDOU] = -GPS_MINUS_BEIDOU_S
    cycle_ns = np.where(is_glonass, DAY_S, WEEK_S) * SECOND_NS
    flight_ns = tag_ns + ahead_s * SECOND_NS - signals.rows["sent_ns"]
    return (flight_ns + cycle_ns // 2) % cycle_ns - cycle_ns // 2


def completed_code_m(flight_ns: Ints, period_ns: Ints, extra_m: Floats) -> Floats:
    """Take the flight time nearest the usual one.

    All time scales differ by whole seconds, so this also mends a chipset that uses the wrong one.
    """
    periods = np.rint((flight_ns + extra_m / METRES_PER_NS - USUAL_NS) / period_ns)
    code_m = (flight_ns - periods * period_ns) * METRES_PER_NS + extra_m
    return np.where(is_possible(code_m / METRES_PER_NS), code_m, np.nan)


def advance_m(rate_mps: Floats, lead_ns: Floats) -> Floats:
    """Return the range's change over a lead. Without a rate, only a short one can be ignored."""
    return (
        np.where(np.abs(lead_ns) < MILLISECOND_NS, np.nan_to_num(rate_mps), rate_mps)
        * lead_ns
        / 1e9
    )


def is_possible(flight_ns: Floats) -> Bools:
    """Say which times a signal can have taken."""
    return (flight_ns > _SHORTEST_NS) & (flight_ns < _LONGEST_NS)
