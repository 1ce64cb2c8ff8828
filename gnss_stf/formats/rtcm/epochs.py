"""Groups Multiple Signal Messages into epochs."""

import numpy as np

from gnss_stf.formats.broadcast.records import MOSCOW_S
from gnss_stf.formats.receiver.cells import Cells, join_cells
from gnss_stf.formats.receiver.journal import MALFORMED, NO_CODE, UNKNOWN, Journal, leap_s, nearest
from gnss_stf.formats.rtcm import cells
from gnss_stf.formats.rtcm.messages import message_number
from gnss_stf.satellites.timescales import DAY_S, GPS_MINUS_BEIDOU_S, WEEK_S

MAX_WAITING_BYTES = 2 << 20
"""How much of a file waits for the GLONASS channels that MSM4 and MSM6 lack."""

MAX_EPOCH_MESSAGES = 256
"""All systems at every level need under 50."""

_GLONASS_SERIES, _BEIDOU_SERIES, _WITHOUT_CHANNELS = 108, 112, (1084, 1086)
_OTHER_SERIES = {110: "SBAS", 113: "NavIC"}
_HEADER_BYTES, _MORE_FOLLOW = 22, 2
_UNKNOWN_DAY = 7


def msm_clock(payload: bytes, leap: int) -> tuple[int, int] | None:
    """Return a message's GPS time in ms, and the period in which it repeats: a week or a day."""
    if len(payload) < _HEADER_BYTES:
        return None
    head = int.from_bytes(payload[:7])
    series, time_ms = (head >> 44) // 10, head >> 2 & (1 << 30) - 1
    if series == _GLONASS_SERIES:
        day, time_ms = divmod(time_ms, 1 << 27)
        if time_ms > 1000 * (DAY_S + 1):
            return None
        time_ms += 1000 * (day * DAY_S - MOSCOW_S + leap)
        return time_ms, 1000 * (DAY_S if day == _UNKNOWN_DAY else WEEK_S)
    if time_ms > 1000 * WEEK_S:
        return None
    return time_ms + 1000 * GPS_MINUS_BEIDOU_S * (series == _BEIDOU_SERIES), 1000 * WEEK_S


class MsmEpochs:
    """An epoch ends with the next one, or in a live stream as soon as a message says so."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._channels = np.full(65, np.nan)
        self._time_ms = self._leap = 0
        self._open: list[bytes] | None = None
        self._heard: list[bytes] = []  # all messages of the latest epoch
        self._never_last: set[int] = set()
        self._tags_gps_s: list[float] = []
        self._waiting: list[list[bytes]] = []  # the epochs that have ended, until they are unpacked
        self._unpacked: list[Cells] = []
        self._slots_in_need = self._waiting_bytes = 0

    def add(self, payload: bytes) -> None:
        """Take an MSM of any system and level, since any may be its epoch's last."""
        if (clock := msm_clock(payload, self._leap)) is None:
            self._journal.dropped[MALFORMED] += 1
            return
        if (clock[0] - self._time_ms) % clock[1] or not self._time_ms:
            self._begin(payload)
        if self._open is None or len(self._heard) >= MAX_EPOCH_MESSAGES:
            self._pass_over_late(payload)
            return
        self._heard.append(payload)
        number = message_number(payload)
        if number in cells.SYSTEM_OF_MESSAGE:
            self._open.append(payload)
            if number in _WITHOUT_CHANNELS:
                self._slots_in_need |= _satellite_mask(payload)
        elif other := _OTHER_SERIES.get(number // 10):
            satellites = _satellite_mask(payload).bit_count()
            self._journal.dropped[f"{other} records (not supported)"] += satellites
        else:
            self._journal.dropped["MSM1 to MSM3 messages (not supported)"] += 1
        if (
            self._journal.in_order
            and not payload[6] & _MORE_FOLLOW
            and number not in self._never_last
        ):
            self.close()

    def close(self) -> None:
        """End the open epoch."""
        payloads, self._open = self._open, None
        if payloads and self._journal.admit_epoch(self._time_ms / 1000):
            self._tags_gps_s.append(self._time_ms / 1000)
            self._waiting.append(payloads)
            self._waiting_bytes += sum(map(len, payloads)) + 100 * len(payloads)

    def set_channel(self, slot: int, channel: int) -> None:
        """Take a GLONASS channel from an ephemeris. In a file it serves earlier epochs too."""
        known = self._channels[slot]
        if known != channel:
            if self._journal.in_order or not np.isnan(known):
                self._unpack()
            self._channels[slot] = channel

    def glonass_channels(self) -> dict[int, int]:
        """Return those known so far, by slot."""
        slots = np.flatnonzero(np.isfinite(self._channels))
        return dict(zip(slots.tolist(), self._channels[slots].astype(int).tolist(), strict=True))

    def take(self, is_last: bool) -> tuple[list[float], Cells] | None:
        """Return the tags and the measurements of the epochs ended since the last call."""
        may_wait = not (self._journal.in_order or is_last or self._unpacked)
        if may_wait and self._waiting_bytes < MAX_WAITING_BYTES and self._lacks_channel():
            return None
        self._unpack()
        taken = (self._tags_gps_s, join_cells(self._unpacked)) if self._tags_gps_s else None
        self._tags_gps_s, self._unpacked = [], []
        return taken

    def _begin(self, payload: bytes) -> None:
        self.close()
        journal, self._leap = self._journal, leap_s(self._journal.now_gps_s)
        time_ms, period_ms = msm_clock(payload, self._leap) or (0, 1)
        self._time_ms = int(nearest(time_ms, 1000 * journal.now_gps_s, period_ms))
        journal.now_gps_s = self._time_ms / 1000
        self._open, self._heard = [], []

    def _pass_over_late(self, payload: bytes) -> None:
        """Relays that merge streams leave each one's flag. Later epochs will wait for this one."""
        self._journal.dropped["MSM messages that came after their epoch's end"] += 1
        if len(self._heard) < MAX_EPOCH_MESSAGES and payload not in self._heard:
            self._never_last.add(message_number(self._heard[-1]))
            self._heard.append(payload)

    def _lacks_channel(self) -> bool:
        known = sum(1 << 64 - slot for slot in self.glonass_channels())
        return bool(self._slots_in_need & ~known)

    def _unpack(self) -> None:
        if not self._waiting:
            return
        first = len(self._tags_gps_s) - len(self._waiting)
        unpacked, counts = cells.unpack(self._waiting, first, self._channels)
        self._unpacked.append(unpacked)
        self._waiting, self._slots_in_need, self._waiting_bytes = [], 0, 0
        for phrase, kind in (
            (NO_CODE, cells.NO_CODE),
            (UNKNOWN, cells.UNKNOWN),
            (MALFORMED, cells.MALFORMED),
            ("GLONASS phases whose channel no message 1020 had given", cells.NO_CHANNEL),
        ):
            if counts[kind]:
                self._journal.dropped[phrase] += counts[kind]


def _satellite_mask(payload: bytes) -> int:
    return int.from_bytes(payload[9:18]) >> 7 & (1 << 64) - 1
