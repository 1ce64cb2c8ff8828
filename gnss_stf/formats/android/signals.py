"""Which satellite and signal a row is of, and how much of the time of transmission it knows."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.formats.android.rows import Rows
from gnss_stf.satellites.ephemerides import satellite_key
from gnss_stf.satellites.observations import BEIDOU, GALILEO, GLONASS, GPS, QZSS
from gnss_stf.satellites.signals import (
    BANDS,
    CHANNEL_STEP_HZ,
    NOMINAL_HZ,
    PRIMARY_BAND,
    SPEED_OF_LIGHT_MPS,
    carrier_frequency_hz,
)

NOT_TRACKED = "signals with no usable time of transmission"
ROUNDED = "signals with a time of transmission in whole milliseconds"
_LARGEST_SD_NS, _LARGEST_RATE_SD_MPS, _FASTEST_MPS = 500, 50, 1e4

# GnssStatus.CONSTELLATION_*
_SYSTEM = np.array([-1, GPS, -1, GLONASS, QZSS, BEIDOU, GALILEO, -1, -1])
_SBAS, _NAVIC = 2, 7
_LAST_PRN = np.array([32, 32, 36, 63, 10])
_QZSS_SVID_OFFSET = 192
_GLONASS_CHANNEL_SVIDS = range(93, 107)

# GnssMeasurement.STATE_*
_TIME_OF_WEEK, _GLONASS_TIME_OF_DAY = 0x8 | 0x4000, 0x80 | 0x8000  # decoded or known
_WHOLE_SECONDS = 0x4 | 0x40 | 0x1000  # a subframe of 6 s, a GLONASS string or Galileo page of 2 s
_AMBIGUOUS, _E1C_SECONDARY_CODE = 0x10, 0x800
SECOND_NS, _E1C_PERIOD_NS = 10**9, 10**8

_FREQUENCY_TOLERANCE_HZ = np.where(CHANNEL_STEP_HZ > 0, 4.5e6, 1e6)
_PHONE_BANDS_HZ = NOMINAL_HZ.copy()
_PHONE_BANDS_HZ[GLONASS, 3:] = np.nan  # the CDMA bands overlap the channels of the others

# The tracking mode, by system and band, for logs that state none.
_USUAL_ATTRIBUTE = np.full(NOMINAL_HZ.shape, ord("X"))
_USUAL_ATTRIBUTE[:, 1] = _USUAL_ATTRIBUTE[GLONASS, 2] = ord("C")
_USUAL_ATTRIBUTE[:, 5] = ord("Q")
_USUAL_ATTRIBUTE[BEIDOU, [1, 2, 5, 6, 7]] = list(b"PIPII")

# The channels of slots 1 to 24, for logs that state no frequency. Metres become cycles by them and
# turn back by them, so a satellite that has since moved to another channel is still read rightly.
_USUAL_CHANNELS = (
    1, -4, 5, 6, 1, -4, 5, 6, -2, -7, 0, -1, -2, -7, 0, -1, 4, -3, 3, 2, 4, -3, 3, 2,
)  # fmt: skip


@dataclass(frozen=True)
class Signals:
    """The usable rows, sorted by epoch, system, satellite and band, each of them once."""

    rows: Rows
    epoch: Ints
    system: Ints
    prn: Ints
    band: Ints
    attribute: Ints
    is_dated: Bools
    """Whether the time of transmission is a whole time of week, or for GLONASS of day."""
    period_ns: Ints
    """What that time is taken modulo: a second, or less where no more is known."""

    @property
    def key(self) -> Ints:
        """Numbers the satellite and band."""
        return satellite_key(self.system, self.prn) * BANDS + self.band

    @property
    def rate_mps(self) -> Floats:
        """The range rate. Chipsets mark a missing one by 0, or by a vast deviation."""
        rate_mps = self.rows["rate_mps"]
        is_missing = (rate_mps == 0) | (self.rows["rate_sd_mps"] > _LARGEST_RATE_SD_MPS)
        return np.where(is_missing | (np.abs(rate_mps) > _FASTEST_MPS), np.nan, rate_mps)

    def subset(self, keep: Bools | Ints) -> "Signals":
        """Return these rows."""
        return Signals(*(column[keep] for column in vars(self).values()))


def identify(rows: Rows, epoch: Ints, dropped: Counter[str]) -> Signals:
    """Return the rows that hold a range of a supported signal, and count the others by cause."""
    constellation, svid, state = rows["constellation"], rows["svid"], rows["state"]
    system = _SYSTEM[constellation.clip(0, len(_SYSTEM) - 1)]
    prn = np.where((system == QZSS) & (svid > _QZSS_SVID_OFFSET), svid - _QZSS_SVID_OFFSET, svid)
    band = _bands(system, rows["frequency_hz"])
    is_dated = state & np.where(system == GLONASS, _GLONASS_TIME_OF_DAY, _TIME_OF_WEEK) != 0
    has_seconds = is_dated | (state & (_WHOLE_SECONDS | _TIME_OF_WEEK) != 0)
    has_tenths = (system == GALILEO) & (state & _E1C_SECONDARY_CODE != 0)
    # A satellite that is only searched for has a predicted time, with a deviation of a second.
    is_tracked = (state & _AMBIGUOUS == 0) & ~(rows["sent_sd_ns"] > _LARGEST_SD_NS)
    causes = {
        "SBAS records (not supported)": constellation == _SBAS,
        "NavIC records (not supported)": constellation == _NAVIC,
        NOT_TRACKED: ~(is_tracked & (has_seconds | has_tenths)),
        ROUNDED: rows["sent_ns"] % 10**6 == 0,
        "GLONASS signals with a channel in place of the satellite's number": (system == GLONASS)
        & np.isin(svid, _GLONASS_CHANNEL_SVIDS),
        "signals of unknown satellites": (system < 0) | (prn < 1) | (prn > _LAST_PRN[system]),
        "signals on unknown frequencies": band == 0,
    }
    keep = np.ones(len(rows), bool)
    for cause, applies in causes.items():
        dropped[cause] += int(np.count_nonzero(keep & applies))
        keep &= ~applies

    usual = _USUAL_ATTRIBUTE[system, band]
    letter, more = np.ascontiguousarray(rows["code_type"]).view(np.uint8).reshape(-1, 2).T
    attribute = np.where((letter >= ord("A")) & (letter <= ord("Z")) & (more == 0), letter, usual)
    # Chipsets call the data and the pilot of B1C and B2a I and Q, which RINEX calls D and P.
    is_modern = (system == BEIDOU) & ((band == 1) | (band == 5))
    attribute[is_modern & (attribute == ord("I"))] = ord("D")
    attribute[is_modern & (attribute == ord("Q"))] = ord("P")
    period_ns = np.where(has_seconds, SECOND_NS, _E1C_PERIOD_NS)
    signals = Signals(rows, epoch, system, prn, band, attribute, is_dated, period_ns)
    place = (epoch << 16) + signals.key
    order = np.flatnonzero(keep)
    order = order[np.lexsort(((attribute != usual)[order], place[order]))]
    is_first = np.diff(place[order], prepend=-1) != 0
    dropped["repeated signals"] += len(order) - int(is_first.sum())
    return signals.subset(order[is_first])


def _bands(system: Ints, frequency_hz: Floats) -> Ints:
    """Return RINEX's band, or 0. No frequency means the system's main signal."""
    near = np.abs(frequency_hz[:, None] - _PHONE_BANDS_HZ[system]) < _FREQUENCY_TOLERANCE_HZ[system]
    # Some chipsets give GPS's frequency for GLONASS too.
    is_main = ~(frequency_hz > 0) | (
        (system == GLONASS) & (np.abs(frequency_hz - NOMINAL_HZ[GPS, 1]) < 1e6)
    )
    return np.where(is_main, np.array(PRIMARY_BAND)[system], near.argmax(axis=1))


class Constants:
    """What is taken from the first row of its kind, and then held for the whole log."""

    def __init__(self) -> None:
        self.glonass_channels: dict[int, int] = {}
        self._bias_ns = np.full(NOMINAL_HZ.size, np.nan)

    def wavelength_m(self, signals: Signals) -> Floats:
        """Return each row's wavelength, and note the GLONASS channels behind it."""
        glonass = np.flatnonzero(signals.system == GLONASS)
        slots, first = np.unique(signals.prn[glonass], return_index=True)
        channel = np.zeros(_LAST_PRN.max() + 1)
        for slot, row in zip(slots.tolist(), glonass[first], strict=True):
            signal = GLONASS, signals.band[row]
            steps = (signals.rows["frequency_hz"][row] - NOMINAL_HZ[signal]) / CHANNEL_STEP_HZ[
                signal
            ]
            usual = _USUAL_CHANNELS[slot - 1] if slot <= len(_USUAL_CHANNELS) else 0
            stated = round(steps) if -7.5 < steps < 6.5 else usual
            channel[slot] = self.glonass_channels.setdefault(slot, stated)
        frequency_hz = carrier_frequency_hz(signals.system, signals.band, channel[signals.prn])
        return SPEED_OF_LIGHT_MPS / frequency_hz

    def signal_bias_ns(self, signals: Signals) -> Floats:
        """Return the receiver's share of the inter-signal bias, which can be kilometres.

        The phone keeps revising it. Held, it leaves the filter a constant to estimate.
        """
        kind = signals.system * BANDS + signals.band
        kinds, first = np.unique(kind, return_index=True)
        rows = signals.rows[first]
        stated_ns = np.nan_to_num(rows["signal_bias_ns"] - np.nan_to_num(rows["satellite_bias_ns"]))
        is_new = np.isnan(self._bias_ns[kinds])
        self._bias_ns[kinds[is_new]] = np.where(np.abs(stated_ns) < 1e5, stated_ns, 0.0)[is_new]
        return self._bias_ns[kind]
