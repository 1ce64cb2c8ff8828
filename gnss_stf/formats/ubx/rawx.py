"""UBX-RXM-RAWX: the ranges, phases and Dopplers of an epoch."""

import struct

import numpy as np

from gnss_stf.arrays import Bools
from gnss_stf.formats.receiver.cells import (
    EPOCH_SHIFT,
    LOCK_STEP_S,
    PRN_SHIFT,
    Cells,
    signal_tables,
)
from gnss_stf.formats.receiver.journal import (
    FIRST_GPS_S,
    LAST_GPS_S,
    MALFORMED,
    NO_CODE,
    UNKNOWN,
    Journal,
)
from gnss_stf.formats.ubx import signals
from gnss_stf.satellites.observations import BEIDOU, GLONASS
from gnss_stf.satellites.timescales import WEEK_S

_HEADER = struct.Struct("<dHxBxB2x")  # rcvTow, week, numMeas, version
MEASUREMENT = np.dtype([
    ("code_m", "<f8"), ("phase_cycles", "<f8"), ("doppler_hz", "<f4"), ("gnss_id", "u1"),
    ("prn", "u1"), ("signal_id", "u1"), ("frequency_id", "u1"), ("lock_ms", "<u2"),
    ("cn0_dbhz", "u1"), ("code_deviation", "u1"), ("phase_deviation", "u1"),
    ("doppler_deviation", "u1"), ("status", "u1"), ("spare", "u1"),
])  # fmt: skip
CODE_VALID, PHASE_VALID, HALF_CYCLE_KNOWN, HALF_CYCLE_TAKEN_OFF = 1, 2, 4, 8

_NO_PHASE_DEVIATION = 15
_LARGEST = 999_999_999.0  # what RINEX's fields hold, and far beyond any true value
_UNKNOWN_SLOT = 255

# By gnssId, then sigId or svId.
_LABEL, _LETTER = np.full((256, 256), -1), np.zeros((256, 256), np.int64)
_IS_SATELLITE, _PHASE_SHIFT_CYCLES = np.zeros((256, 256), bool), np.zeros((256, 256), np.float32)
_ID_OF = {system: gnss_id for gnss_id, system in signals.SYSTEM_OF_ID.items()}
_IDS = [_ID_OF[system] for system in sorted(_ID_OF)]
_LABEL[_IDS], _LETTER[_IDS] = signal_tables(signals.RINEX_CODES, 256)
for _system, _last in signals.LAST_PRN.items():
    _IS_SATELLITE[_ID_OF[_system], 1 : _last + 1] = True
# u-blox's phase of these is half a cycle from that of other receivers. RTKLIB shifts it likewise.
_PHASE_SHIFT_CYCLES[_ID_OF[BEIDOU]] = [0.5 * signals.is_geostationary(prn) for prn in range(256)]


def rawx_time(payload: bytes) -> float | None:
    """Return the time tag, or None for a receiver that does not know the time or tracks nothing."""
    if len(payload) <= _HEADER.size:
        return None
    tow_s, week = _HEADER.unpack_from(payload)[:2]
    tag_gps_s: float = week * WEEK_S + tow_s
    return tag_gps_s if -1 < tow_s < WEEK_S + 1 and FIRST_GPS_S < tag_gps_s < LAST_GPS_S else None


class RawEpochs:
    """Keeps the messages' bytes, and decodes all that have come at once."""

    def __init__(self, journal: Journal) -> None:
        self.glonass_channels: dict[int, int] = {}
        self._journal = journal
        self._tags_gps_s: list[float] = []
        self._bodies: list[bytes] = []

    def add(self, payload: bytes) -> None:
        """Take one message."""
        journal, body = self._journal, payload[_HEADER.size :]
        if len(payload) < _HEADER.size or len(body) != MEASUREMENT.itemsize * payload[11]:
            journal.dropped[MALFORMED] += 1
        elif (tag_gps_s := rawx_time(payload)) is None:
            journal.dropped["epochs with no time or no measurement"] += 1
        else:
            journal.now_gps_s = tag_gps_s
            if journal.admit_epoch(tag_gps_s):
                self._tags_gps_s.append(tag_gps_s)
                self._bodies.append(body if payload[13] else _without_signal_ids(body))

    def take(self) -> tuple[list[float], Cells] | None:
        """Return the tags and the measurements that have come since the last call."""
        tags_gps_s, bodies = self._tags_gps_s, self._bodies
        if not bodies:
            return None
        self._tags_gps_s, self._bodies = [], []
        raw = np.frombuffer(b"".join(bodies), MEASUREMENT)
        counts = [len(body) // MEASUREMENT.itemsize for body in bodies]
        epoch = np.arange(len(bodies)).repeat(counts)
        label = _LABEL[raw["gnss_id"], raw["signal_id"]]
        is_known = (label >= 0) & _IS_SATELLITE[raw["gnss_id"], raw["prn"]]
        code_m = raw["code_m"]
        used = is_known & (raw["status"] & CODE_VALID > 0) & (code_m > 0) & (code_m < _LARGEST)
        if not used.all():
            self._count_unused(raw, is_known, used)
            row = np.flatnonzero(used)
            raw, epoch, label = raw.take(row), epoch[row], label[row]
        self._note_channels(raw)
        return tags_gps_s, Cells(
            label=label | epoch << EPOCH_SHIFT | raw["prn"].astype(np.int64) << PRN_SHIFT,
            values=_values(raw),
            carrier=_LETTER[raw["gnss_id"], raw["signal_id"]]
            | (raw["status"] & HALF_CYCLE_TAKEN_OFF).astype(np.int64) << 8,
            half_cycle=raw["status"] & HALF_CYCLE_KNOWN == 0,
        )

    def _note_channels(self, raw: np.ndarray) -> None:
        row = np.flatnonzero((raw["gnss_id"] == _ID_OF[GLONASS]) & (raw["frequency_id"] <= 13))
        channel = raw["frequency_id"][row].astype(np.int64) - 7
        self.glonass_channels.update(zip(raw["prn"][row].tolist(), channel.tolist(), strict=True))

    def _count_unused(self, raw: np.ndarray, is_known: Bools, used: Bools) -> None:
        dropped = self._journal.dropped
        dropped[NO_CODE] += int(np.count_nonzero(is_known & ~used))
        unknown = np.flatnonzero(~is_known)
        kind = 2 * raw["gnss_id"][unknown].astype(np.int64) + (raw["prn"][unknown] == _UNKNOWN_SLOT)
        counts = np.bincount(kind)
        for number in np.flatnonzero(counts).tolist():
            if number // 2 in signals.OTHER_SYSTEMS:
                phrase = f"{signals.OTHER_SYSTEMS[number // 2]} records (not supported)"
            elif number == 2 * _ID_OF[GLONASS] + 1:
                phrase = "GLONASS signals whose slot the receiver did not know yet"
            else:
                phrase = UNKNOWN
            dropped[phrase] += int(counts[number])


def _values(raw: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # Damage can make a signalling NaN.
        phase, doppler = raw["phase_cycles"], raw["doppler_hz"].astype(float)
        has_phase = (raw["status"] & PHASE_VALID > 0) & (np.abs(phase) < _LARGEST)
        has_phase &= raw["phase_deviation"] & 15 != _NO_PHASE_DEVIATION
        has_phase &= (phase != 0) & (phase != -0.5)  # Some firmware leaves a blank valid.
        phase = phase + _PHASE_SHIFT_CYCLES[raw["gnss_id"], raw["prn"]]
    lock_s = raw["lock_ms"] / 1000
    return np.column_stack(
        [
            raw["code_m"],
            np.where(has_phase, phase, np.nan),
            np.where(np.abs(doppler) < _LARGEST, doppler, np.nan),
            np.where(raw["cn0_dbhz"], raw["cn0_dbhz"], np.nan),
            lock_s,
            np.where(lock_s, lock_s + LOCK_STEP_S, 0),
        ]
    )


def _without_signal_ids(body: bytes) -> bytes:
    """Version 0 has one signal for each system, and a spare byte in the place of sigId."""
    raw = np.frombuffer(body, MEASUREMENT).copy()
    raw["signal_id"] = 0
    return raw.tobytes()
