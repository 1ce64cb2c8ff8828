"""Dates the decoded messages, and lays them out as the records of a RINEX file."""

from math import nan, sqrt

import numpy as np

from gnss_stf.formats.broadcast.layout import SEMICIRCLE, Fields
from gnss_stf.formats.receiver.journal import MALFORMED, Journal, leap_s, nearest
from gnss_stf.formats.rinex import nav_modern
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import BEIDOU, GALILEO, GLONASS, GPS, QZSS, SYSTEMS
from gnss_stf.satellites.timescales import DAY_S, GPS_MINUS_BEIDOU_S, WEEK_S

MOSCOW_S = 3 * 3600
"""GLONASS time is this far ahead of UTC."""

FIRST_WEEK = {GPS: 0, QZSS: 0, GALILEO: 1024, BEIDOU: 1356}
"""The GPS week in which each system's own count starts."""

ROLLOVER_S = 1024 * WEEK_S
INAV_E1, INAV_E5B, INAV_BOTH, FNAV = 0x201, 0x204, 0x205, 0x102
"""RINEX's data sources of Galileo: the signal, and the pair of bands that the clock is for."""

_ORBIT = (
    "af0", "af1", "af2", "iode", "crs", "delta_n", "m0", "cuc", "e", "cus", "sqrt_a",
    "toe", "cic", "omega0", "cis", "i0", "crc", "perigee", "omega_dot", "i_dot",
)  # fmt: skip
_CNAV_NUMBERS = (
    *_ORBIT, "delta_n_dot", "ura_clock", "", "ura_orbit", "health", "delay1", *[""] * 5, "sent",
)  # fmt: skip
_REFERENCE_AXIS_M = {GPS: 26_559_710, QZSS: 42_164_200}
_REFERENCE_OMEGA_DOT = -2.6e-9 * SEMICIRCLE
_NOMINAL_URA_M = (2.0, 2.8, 4.0, 5.7, 8.0, 11.3, *(2.0**n for n in range(4, 14)))
_FRESH_S = 6 * 3600
_IONOSPHERE_REPEAT_S = 3600


def toe_by_own_week(system: int, fields: Fields) -> float:
    """Return the orbit's time on the GPS scale, as far as the message's week number tells it."""
    own_s = (FIRST_WEEK[system] + fields["week"]) * WEEK_S + fields["toe"]
    return own_s + GPS_MINUS_BEIDOU_S * (system == BEIDOU)


class Records:
    """Gathers ephemerides and ionosphere coefficients until they are taken."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._rows: list[list[float]] = []
        self._ionosphere: list[list[float]] = []
        self._ionosphere_given_s: dict[tuple[float, ...], float] = {}

    def add_kepler(self, system: int, prn: int, fields: Fields, data_source: int = 0) -> float:
        """Add a record of any system but GLONASS, as sent now. Return its toe, or 0 if refused."""
        if not (toe_s := self._toe_gps_s(system, prn, fields)):
            return 0
        offset_s = GPS_MINUS_BEIDOU_S * (system == BEIDOU)
        week = (toe_s - offset_s) // WEEK_S
        sent_s = self._sent_gps_s(toe_s)
        if system == GALILEO:
            rest = _galileo_terms(fields, week, data_source)
        elif system == BEIDOU:
            rest = _beidou_terms(fields, week - FIRST_WEEK[BEIDOU])
        else:
            rest = _gps_terms(fields, week, system)
        rest.insert(-1, sent_s - offset_s - week * WEEK_S)
        toc_s = nearest(fields["toc"] + offset_s, toe_s)
        orbit = [fields[name] for name in _ORBIT]
        self._rows.append([system, prn, toc_s, toe_s, sent_s, *orbit, *rest, nan, nan])
        return toe_s

    def add_cnav(self, system: int, prn: int, fields: Fields) -> None:
        """Add a modern record of GPS or QZSS, by way of its numbers in RINEX 4."""
        fields["sqrt_a"] = sqrt(_REFERENCE_AXIS_M[system] + fields["delta_a"])
        fields["omega_dot"] += _REFERENCE_OMEGA_DOT
        if not (toe_s := self._toe_gps_s(system, prn, fields)):
            return
        sent_s = self._sent_gps_s(toe_s)
        fields |= {"iode": fields["a_dot"], "sent": sent_s - toe_s + fields["toe"]}
        numbers = np.full((1, nav_modern.NUMBERS), nan)
        numbers[0, : len(_CNAV_NUMBERS)] = [fields.get(name, nan) for name in _CNAV_NUMBERS]
        letter = SYSTEMS[system].encode()
        layout = nav_modern.LAYOUTS[letter, b"CNAV"]
        (values,) = nav_modern.as_legacy(numbers, letter, layout, np.array([fields["toe"]]))
        self._rows.append(
            [system, prn, toe_s, toe_s, sent_s, *values, *nav_modern.rates(numbers)[0]]
        )

    def add_glonass(self, slot: int, channel: int, fields: Fields) -> bool:
        """Add a record, on the day that puts it nearest to now. Say whether it was taken."""
        if fields["tb"] > DAY_S or not -7 <= channel <= 13 or not slot:
            self._journal.dropped[MALFORMED] += 1
            return False
        leap = leap_s(self._journal.now_gps_s)
        utc_s = nearest(fields["tb"] - MOSCOW_S, self._journal.now_gps_s, DAY_S)
        frame_s = fields["hours"] + fields["minutes"] + fields["half_minutes"] - MOSCOW_S
        frame_s = nearest(frame_s, utc_s, DAY_S)
        values = [fields["af0"], fields["af1"], frame_s % WEEK_S]
        for axis, last in zip("xyz", (fields["health"], channel, fields["age"]), strict=True):
            values += [fields[axis], fields[f"v{axis}"], fields[f"a{axis}"], last]
        values += [nan] * (col.COLUMNS + 2 - len(values))
        values[col.GLONASS_DELAY] = fields["delay1"]
        self._rows.append([GLONASS, slot, utc_s + leap, utc_s + leap, frame_s + leap, *values])
        return True

    def add_ionosphere(self, system: int, fields: Fields) -> None:
        """Add Klobuchar's eight terms or Galileo's three. Every satellite repeats them."""
        key, now_s = (system, *fields.values()), self._journal.now_gps_s
        given_s = self._ionosphere_given_s
        if any(fields.values()) and abs(now_s - given_s.get(key, 0)) > _IONOSPHERE_REPEAT_S:
            if len(given_s) > 1000:
                given_s.clear()
            given_s[key] = now_s
            self._ionosphere.append([system, now_s, *fields.values(), *[nan] * (8 - len(fields))])

    def take(self) -> Ephemerides | None:
        """Return what has come since the last call, if anything has."""
        if not self._rows and not self._ionosphere:
            return None
        rows = np.array(self._rows, float).reshape(-1, 5 + col.COLUMNS + 2)
        ionosphere = np.array(self._ionosphere, float).reshape(-1, 10)
        self._rows, self._ionosphere = [], []
        return Ephemerides(
            system=rows[:, 0].astype(np.uint8),
            prn=rows[:, 1].astype(np.uint8),
            toc_gps_s=rows[:, 2].copy(),
            toe_gps_s=rows[:, 3].copy(),
            transmitted_gps_s=rows[:, 4].copy(),
            values=rows[:, 5:-2].copy(),
            rates=rows[:, -2:].copy(),
            source=np.zeros(len(rows), np.int64),
            klobuchar=ionosphere[ionosphere[:, 0] != GALILEO],
            nequick=ionosphere[ionosphere[:, 0] == GALILEO, 1:5],
            sources=(self._journal.name,),
        )

    def _toe_gps_s(self, system: int, prn: int, fields: Fields) -> float:
        """Return 0 for a record that cannot be one, and count it."""
        if max(fields["toe"], fields["toc"]) >= WEEK_S or not fields["sqrt_a"] or not prn:
            self._journal.dropped[MALFORMED] += 1
            return 0
        now_s = self._journal.now_gps_s
        toe_s = nearest(toe_by_own_week(system, fields), now_s, ROLLOVER_S)
        # Around the week's end, the week sent may be that of the toe or that of the transmission.
        at_weeks_end = abs(nearest(0, now_s) - now_s) < _FRESH_S
        if at_weeks_end and abs(abs(toe_s - now_s) - WEEK_S) < _FRESH_S:
            return nearest(toe_s, now_s)
        return toe_s

    def _sent_gps_s(self, toe_gps_s: float) -> float:
        """A station also repeats old records, which were not sent now."""
        now_s = self._journal.now_gps_s
        return float(round(now_s)) if abs(now_s - toe_gps_s) < DAY_S else nan


def _gps_terms(fields: Fields, week: float, system: int) -> list[float]:
    """The columns after the orbit's, without the transmission time."""
    # GPS's column is in hours, 0 if unknown, and QZSS's is the flag.
    fit = fields["fit"] if system == QZSS else 0 if fields["fit"] else 4
    iodc = 256 * fields["iodc_high"] + fields["iodc_low"]
    status = _NOMINAL_URA_M[int(fields["ura"])], fields["health"]
    return [fields["l2_codes"], week, fields.get("l2p", 1), *status, fields["delay1"], iodc, fit]


def _beidou_terms(fields: Fields, week: float) -> list[float]:
    status = _NOMINAL_URA_M[int(fields["ura"])], fields["health"]
    return [0, week, 0, *status, fields["delay1"], fields["delay2"], fields["aodc"]]


def _galileo_terms(fields: Fields, week: float, data_source: int) -> list[float]:
    health = sum(
        (2 * fields.get(f"{band}_health", 0) + fields.get(f"{band}_validity", 0)) * 8**place
        for place, band in enumerate(("e1", "e5a", "e5b"))
    )
    delays = fields["delay1"], fields.get("delay2", 0)
    return [data_source, week, 0, _sisa_m(int(fields["sisa"])), health, *delays, 0]


def _sisa_m(index: int) -> float:
    """Galileo OS SIS ICD, 5.1.12. RINEX writes −1 where there is no prediction."""
    for first, base_cm, step_cm in ((100, 200, 16), (75, 100, 4), (50, 50, 2), (0, 0, 1)):
        if first <= index <= 125:
            return (base_cm + step_cm * (index - first)) / 100
    return -1.0
