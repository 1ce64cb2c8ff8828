"""What a log's numbers are taken to mean, where that differs from their labels."""

from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.formats.observation_order import without_repeated_signals
from gnss_stf.measurements.selection import keep_rows
from gnss_stf.satellites.observations import GLONASS, Observations
from gnss_stf.satellites.signals import BANDS, CHANNEL_STEP_HZ, NOMINAL_HZ, SPEED_OF_LIGHT_MPS

COLUMNS = ("code_m", "phase_cycles", "doppler_hz", "cn0_dbhz")
CODE, PHASE, DOPPLER, STRENGTH = range(len(COLUMNS))
KINDS = NOMINAL_HZ.size
"""A kind of signal is a band of a system, numbered `system * BANDS + band`."""

LABELLED_HZ, STEP_HZ = NOMINAL_HZ.ravel(), CHANNEL_STEP_HZ.ravel()
METRES_HZ = SPEED_OF_LIGHT_MPS
"""Values in metres are cycles of a carrier one metre long."""


class Reading(NamedTuple):
    """How to read a phase or a Doppler. A code is either as labelled or of no use."""

    sign: int = 1
    """−1 if reversed, and 0 if the values are of no use."""
    carrier_hz: float = 0.0
    """The carrier whose cycles they count; 0 for that of their label."""


AS_LABELLED, USELESS = Reading(), Reading(0)


def kind_of(observations: Observations) -> Ints:
    """Return each row's kind. A band beyond 9 is taken as 0, which no system has."""
    band = observations.band
    return observations.system * np.intp(BANDS) + np.where(band < BANDS, band, 0)


def carriers_hz(kind: Ints, channel: Floats, read_hz: Floats | float) -> Floats:
    """Return the rows' carriers under a reading. GLONASS's other band keeps the channel."""
    nominal_hz = LABELLED_HZ[kind]
    shift_hz = np.where(STEP_HZ[kind] != 0, STEP_HZ[kind] * channel, 0.0)
    fdma = (read_hz == NOMINAL_HZ[GLONASS, 1]) | (read_hz == NOMINAL_HZ[GLONASS, 2])
    other_hz = read_hz * np.where(fdma & (read_hz != nominal_hz), 1 + shift_hz / nominal_hz, 1.0)
    return np.where(read_hz == 0, nominal_hz + shift_hz, other_hz)


class Interpretation:
    """The repairs in force. It starts by believing every label."""

    def __init__(self) -> None:
        self.tag_shift_s = 0
        self.column = np.tile(np.arange(len(COLUMNS)), (KINDS, 1))
        """By kind: the column in which each quantity is found."""
        self.sign = np.ones((len(COLUMNS), KINDS))
        self.carrier_hz = np.zeros((len(COLUMNS), KINDS))
        """By quantity and kind, as is the sign: the fields of its Reading."""
        self.stated_channel, self.channel = np.full((2, 256), np.nan)
        """By GLONASS slot: the channel that the files give, and the one believed."""
        self.seen = np.zeros(KINDS, bool)
        """The kinds that the log has held so far."""

    def swap(self, kinds: Ints, one: int, other: int) -> None:
        """Exchange two columns of these kinds."""
        self.column[kinds[:, None], [one, other]] = self.column[kinds[:, None], [other, one]]

    def read(self, quantity: int, kinds: Ints, reading: Reading) -> None:
        """Adopt a reading for these kinds."""
        own = (LABELLED_HZ[kinds] == reading.carrier_hz) & (STEP_HZ[kinds] == 0)
        self.sign[quantity, kinds] = reading.sign
        self.carrier_hz[quantity, kinds] = np.where(own, 0.0, reading.carrier_hz)

    def reading(self, quantity: int, kind: int) -> Reading:
        """Return the reading in force."""
        return Reading(int(self.sign[quantity, kind]), float(self.carrier_hz[quantity, kind]))

    @property
    def rechannelled(self) -> Bools:
        """By slot: whether the stated channel is disbelieved."""
        return np.abs(self.channel - self.stated_channel) > 0

    def copy(self) -> "Interpretation":
        """Return one that later changes leave alone."""
        return deepcopy(self)

    def repairs(self) -> tuple[int | bytes, ...]:
        """Return what `repaired` depends on, for comparison. It is empty if it does nothing."""
        if not (self.tag_shift_s or self._rearranges or self._rescales):
            return ()
        tables = (self.column, self.sign, self.carrier_hz, self._true_kinds())
        channels = (self.stated_channel, self.channel) if self._rescales else ()
        return self.tag_shift_s, *(table.tobytes() for table in (*tables, *channels))

    @property
    def _rearranges(self) -> bool:
        return bool((self.column != np.arange(len(COLUMNS))).any())

    @property
    def _rescales(self) -> bool:
        return bool((self.sign != 1).any() or self.carrier_hz.any() or self.rechannelled.any())

    def arranged(self, observations: Observations) -> Observations:
        """Put the tags right, and each quantity into its own column."""
        if self.tag_shift_s:
            tag_gps_s = observations.tag_gps_s + self.tag_shift_s
            observations = replace(observations, tag_gps_s=tag_gps_s)
        if not self._rearranges:
            return observations
        table = np.array([getattr(observations, name) for name in COLUMNS])
        table = np.take_along_axis(table, self.column[kind_of(observations)].T, axis=0)
        return replace(observations, **dict(zip(COLUMNS, table, strict=True)))

    def repaired(self, observations: Observations) -> Observations:
        """Return what a faultless converter would have written, less what is of no use.

        With nothing to repair, that is the very same object.
        """
        observations = self.arranged(observations)
        if not self._rescales:
            return observations
        if not (keep := self.sign[CODE, kind_of(observations)] != 0).all():
            dropped = {"ranges that contradict the other signals": int(np.count_nonzero(~keep))}
            observations = keep_rows(observations, keep, dropped=dropped)
        kind, prn = kind_of(observations), observations.prn
        true_kind = self._true_kinds()[kind]
        stated, channel = self.stated_channel[prn], self.channel[prn]
        written_hz = carriers_hz(true_kind, stated, 0.0)
        columns = {"band": (true_kind % BANDS).astype(np.uint8)}
        for quantity in (PHASE, DOPPLER):
            sign, read_hz = self.sign[quantity, kind], self.carrier_hz[quantity, kind]
            ratio = written_hz / carriers_hz(kind, channel, read_hz)
            ratio[np.isnan(ratio) & (read_hz == 0)] = 1.0  # a slot that awaits its first check
            values = getattr(observations, COLUMNS[quantity])
            columns[COLUMNS[quantity]] = np.where(sign == 0, np.nan, values * sign * ratio)
        observations = replace(observations, **columns)  # type: ignore[arg-type]
        return without_repeated_signals(observations)  # A new band has another place in the order.

    def _true_kinds(self) -> Ints:
        """A signal is another band's if phase and Doppler both say so, and the log lacks that band.

        Otherwise the code is taken to be what its label says.
        """
        kinds, taken = np.arange(KINDS), self.seen.copy()
        read_hz = self.carrier_hz[DOPPLER]
        for kind in np.flatnonzero((read_hz != 0) & (read_hz == self.carrier_hz[PHASE])):
            system = kind // BANDS
            for other in system * BANDS + np.flatnonzero(NOMINAL_HZ[system] == read_hz[kind]):
                if not taken[other]:
                    kinds[kind], taken[other] = other, True
        return kinds
