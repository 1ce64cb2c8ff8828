"""Turn RINEX's satellite records, a batch at a time, into a `Recording`."""

from collections import Counter
from itertools import pairwise

import numpy as np

from gnss_stf.arrays import Bytes, Floats, Ints
from gnss_stf.errors import DataError
from gnss_stf.formats.observation_store import Recorder, Recording, RowStore
from gnss_stf.formats.rinex.obs_fields import Fields, choose_rows
from gnss_stf.formats.rinex.obs_header import Header
from gnss_stf.formats.rinex.obs_records import Records
from gnss_stf.formats.rinex.obs_signals import signal_table
from gnss_stf.formats.station import station_changes
from gnss_stf.satellites.observations import SYSTEM_OF_LETTER, SYSTEMS, Observations
from gnss_stf.satellites.timescales import leap_seconds

MAX_SATELLITES = 300
"""In one epoch. All systems together have about half as many in orbit."""

_MAX_CN0_DBHZ = 70.0  # The strongest signals reach about 55.
_MAX_STRENGTH_DIGIT = 9
_DBHZ_A_DIGIT = 6  # RINEX 3.05, section 5.7: the digit is C/N0 over 6, rounded down
_LEAST_BEST_DIGIT = 4  # No receiver finds a position when all it hears is under 24 dB-Hz.
_OTHER_SYSTEMS = {"S": "SBAS", "I": "NavIC"}


class ObservationBuilder:
    """Chooses each band's signal, and counts what cannot be used."""

    def __init__(self, name: str, header: Header, store: RowStore) -> None:
        self.name = name
        self.dropped: Counter[str] = Counter()
        self.warnings: list[str] = []
        self._first_header = self._header = header
        self._table = signal_table(header)
        self._recorder = Recorder(name, store)
        self._channels = dict(header.glonass_channels)
        self._stations = [header.station]
        self._has_other_unit = False

    def add(self, header: Header, fields: Fields, records: Records) -> None:
        """Append the epochs of one batch."""
        if header is not self._header:
            if header.station != self._header.station:
                self._stations.append(header.station)
            self.warnings += self._header.warnings
            self._header, self._table = header, signal_table(header)
            self._channels.update(header.glonass_channels)
        epochs = len(records.tag_gps_s)
        if np.bincount(records.epoch, minlength=1).max() > MAX_SATELLITES:
            raise DataError(
                f"{self.name}: an epoch holds more than {MAX_SATELLITES} satellites, the limit"
            )
        letter, prn = records.satellite >> 8, records.satellite.astype(np.uint8)
        system = SYSTEM_OF_LETTER[letter]
        self._count_unsupported(letter[system < 0])
        key = (records.epoch * len(SYSTEMS) + system) * 256 + prn
        order = np.flatnonzero(system >= 0)
        order = order[np.argsort(key[order], kind="stable")]
        rows = choose_rows(
            fields, records.lines[order], records.fields_per_line, system[order], self._table
        )
        used = np.count_nonzero(np.diff(rows.record, prepend=-1))
        self.dropped["satellite records with no pseudorange"] += len(order) - int(used)
        record = order[rows.record]
        epoch = records.epoch[record]
        self._blank_other_units(rows.values[3], epoch, epochs)
        _fill_from_digits(rows.values[3], rows.strength_digits, epoch, epochs)
        self._recorder.add(
            Observations(
                tag_gps_s=records.tag_gps_s,
                epoch_start=np.searchsorted(epoch, np.arange(epochs + 1)),
                system=system[record].astype(np.uint8),
                prn=prn[record],
                band=rows.band,
                attribute=rows.attribute,
                code_m=rows.values[0],
                phase_cycles=rows.values[1],
                doppler_hz=rows.values[2],
                cn0_dbhz=rows.values[3],
                loss_of_lock=rows.loss_of_lock,
            )
        )

    def finish(self) -> Recording:
        """Return the epochs in order of time."""
        if self._has_other_unit:
            self.warnings.append(
                f"{self.name}: signal strengths that are not in dB-Hz are taken as missing"
            )
        if len(tag_gps_s := self._recorder.tag_gps_s):
            self._check_leap_seconds(tag_gps_s)
            span_s = float(np.ptp(tag_gps_s))
            changes = (station_changes(*it, self.name, span_s) for it in pairwise(self._stations))
            self.warnings += next(filter(None, changes), [])
        self._recorder.add(
            Observations.empty(
                glonass_channels=self._channels,
                marker=self._first_header.marker,
                dropped=self.dropped,
                warnings=(*self._header.warnings, *self.warnings),
            )
        )
        return self._recorder.finish(self._first_header.station)

    def _count_unsupported(self, letters: Ints) -> None:
        counts = np.bincount(letters)
        for code in np.flatnonzero(counts):
            system = _OTHER_SYSTEMS.get(chr(code), f"system {chr(code)}")
            self.dropped[f"{system} records (not supported)"] += int(counts[code])

    def _blank_other_units(self, strength: Floats, epoch: Ints, epochs: int) -> None:
        """RINEX 2 leaves the unit to the receiver, so each epoch's strongest value must tell."""
        foreign = (strength < 0) | (strength > _MAX_CN0_DBHZ)
        if self._header.strength_unit != "DBHZ":
            foreign = ~np.isnan(strength)
        elif self._header.version < 3:
            too_high = np.bincount(epoch[foreign], minlength=epochs) > 0
            too_low = np.bincount(epoch[strength > _MAX_STRENGTH_DIGIT], minlength=epochs) == 0
            foreign = (too_high | too_low)[epoch] & ~np.isnan(strength)
        if foreign.any():
            strength[foreign] = np.nan
            self._has_other_unit = True

    def _check_leap_seconds(self, tag_gps_s: Floats) -> None:
        stated = self._first_header.leap_seconds
        known = leap_seconds(tag_gps_s[[0, -1]])
        if stated and stated not in known:
            self.warnings.append(
                f"{self.name}: the header gives {stated} leap seconds, where the built-in table "
                f"has {known[0]} for that day; the table is used"
            )


def _fill_from_digits(strength_dbhz: Floats, digits: Bytes, epoch: Ints, epochs: int) -> None:
    """Where a signal has no strength, take the middle of the span that its digit stands for.

    Some writers put other things there, such as a deviation each for code and phase. The digits of
    an epoch therefore count only if they agree with each other, and with the strengths it has.
    """
    is_missing, digit = np.isnan(strength_dbhz), digits.max(axis=0)
    if not digit[is_missing].any():
        return
    told_dbhz = _DBHZ_A_DIGIT * (digit + 0.5)
    has_both = digits.all(axis=0)
    is_checked = has_both | ((digit > 0) & ~is_missing)
    is_wrong = has_both & (digits[0] != digits[1])
    is_wrong |= is_checked & (np.abs(told_dbhz - strength_dbhz) > _DBHZ_A_DIGIT)
    checked, wrong, strong = (
        np.bincount(epoch[it], minlength=epochs)
        for it in (is_checked, is_wrong, digit >= _LEAST_BEST_DIGIT)
    )
    is_filled = is_missing & (digit > 0) & ((4 * wrong <= checked) & (strong > 0))[epoch]
    strength_dbhz[is_filled] = told_dbhz[is_filled]
