"""A simulated drive as a u-blox would send it: RXM-RAWX, and GPS's ephemerides in RXM-SFRBX."""

import struct
from collections.abc import Iterator

import numpy as np

from gnss_stf.formats.broadcast.messages import LNAV
from gnss_stf.formats.ubx import rawx, signals
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.observations import GLONASS, GPS
from gnss_stf.satellites.timescales import WEEK_S
from gnss_stf.simulation.drive import SimulatedDrive

_ORBIT = (
    "af0 af1 af2 iode crs delta_n m0 cuc e cus sqrt_a toe cic omega0 cis i0 crc perigee omega_dot "
    "i_dot"
)
_SUBFRAME_S = 6


def frame(message: int, payload: bytes) -> bytes:
    """Wrap a UBX message."""
    body = message.to_bytes(2) + len(payload).to_bytes(2, "little") + payload
    sums = np.cumsum(np.frombuffer(body, np.uint8), dtype=np.int64)
    return b"\xb5\x62" + body + bytes([sums[-1] & 255, sums.sum() & 255])


def epochs(drive: SimulatedDrive, most_signals: int = 255) -> Iterator[bytes]:
    """Yield each epoch's bytes, which end with its RAWX. Subframes come at their true rate."""
    seen, table, last_slot = drive.observations, _measurements(drive), -1
    for index, tag_s in enumerate(seen.tag_gps_s.tolist()):
        rows = table[seen.epoch_start[index] : seen.epoch_start[index + 1]][:most_signals]
        slot, subframes = int(tag_s // _SUBFRAME_S), b""
        if slot != last_slot and slot % 5 < 3:
            prns = np.unique(rows["prn"][rows["gnss_id"] == 0]).tolist()
            subframes = b"".join(_subframe(drive, prn, tag_s // 30 * 30, slot % 5) for prn in prns)
        last_slot = slot
        head = struct.pack("<dHbBBB2x", tag_s % WEEK_S, int(tag_s // WEEK_S), 18, len(rows), 1, 1)
        yield subframes + frame(0x0215, head + rows.tobytes())


def _measurements(drive: SimulatedDrive) -> np.ndarray:
    seen = drive.observations
    table = np.zeros(len(seen.code_m), rawx.MEASUREMENT)
    for name in ("code_m", "phase_cycles", "doppler_hz", "prn", "cn0_dbhz"):
        table[name] = np.nan_to_num(getattr(seen, name))
    for gnss_id, system in signals.SYSTEM_OF_ID.items():
        table["gnss_id"][seen.system == system] = gnss_id
        for signal_id, code in signals.RINEX_CODES[system].items():
            is_it = (seen.band == int(code[0])) & (seen.attribute == ord(code[1]))
            table["signal_id"][is_it & (seen.system == system)] = signal_id
    for slot, channel in seen.glonass_channels.items():
        table["frequency_id"][(seen.system == GLONASS) & (seen.prn == slot)] = channel + 7
    table["lock_ms"] = np.where(seen.loss_of_lock & 1, 0, 64_500)
    has_phase = np.isfinite(seen.phase_cycles)
    table["status"] = rawx.CODE_VALID | has_phase * (rawx.PHASE_VALID | rawx.HALF_CYCLE_KNOWN)
    return table


def _subframe(drive: SimulatedDrive, prn: int, frame_s: float, page: int) -> bytes:
    records = drive.ephemerides
    own = np.flatnonzero((records.system == GPS) & (records.prn == prn))
    values = records.values[own[np.argmin(np.abs(records.toe_gps_s[own] - frame_s))]]
    fields = dict(zip(_ORBIT.split(), values, strict=False))
    fields |= {"toc": fields["toe"], "iodc_low": fields["iode"], "week": values[col.WEEK]}
    fields["delay1"] = values[col.DELAY_1]
    bits = int(fields["iode"]) << 16  # Subframe 3 repeats it.
    for name, shift, mask, _, scale in LNAV._fields:
        bits |= (round(fields.get(name, 0) / scale) & mask) << shift
    data = [bits >> 192 * (2 - page) + 24 * (7 - word) & 0xFFFFFF for word in range(8)]
    words = [0x8B << 22, page + 1 << 8, *(word << 6 for word in data)]
    return frame(0x0213, struct.pack("<8B10I", 0, prn, 0, 0, 10, 0, 2, 0, *words))
