"""Read a receiver's own log, UBX, RTCM 3 or Android's, through the decoder of its format."""

from typing import Any

import numpy as np

from gnss_stf.errors import DataError
from gnss_stf.formats.decoding import Decoded
from gnss_stf.formats.observation_store import Recorder, RowStore
from gnss_stf.formats.part import Part
from gnss_stf.formats.recognise import ANDROID, UBX
from gnss_stf.formats.source import Source
from gnss_stf.formats.station import Station
from gnss_stf.satellites.ephemerides import Ephemerides, merge_ephemerides
from gnss_stf.satellites.observations import Observations


def read_receiver_log(
    source: Source, log_format: str, store: RowStore, date_gps_s: float | None
) -> Part:
    """Decode a whole file. One with no ranges is of use if it has ephemerides, or lacks a date."""
    name = source.name
    decoder = _decoder(log_format, name, date_gps_s)
    recorder, station = Recorder(name, store), Station()
    broadcast: list[Ephemerides] = []
    fixes = [Decoded().fixes]

    def take(decoded: Decoded) -> None:
        nonlocal station
        if decoded.observations is not None:
            recorder.add(decoded.observations)
        if decoded.ephemerides is not None:
            broadcast.append(decoded.ephemerides)
        if decoded.antenna_ecef_m is not None and station.marker_ecef_m is None:
            x, y, z = decoded.antenna_ecef_m.tolist()
            station = station.at((x, y, z))
        fixes.append(decoded.fixes)

    for chunk in source.text() if log_format == ANDROID else source.raw():
        take(decoder.feed(chunk))
    take(decoder.finish())
    cut = tuple(f"{name}: {fault}; the rest is lost" for fault in source.faults)
    recorder.add(Observations.empty(warnings=cut))
    ephemerides = merge_ephemerides(broadcast) if broadcast else None
    if recorder.has_ranges:
        recording = recorder.finish(station)
        return Part(name, None, recording, ephemerides, log_format, fixes=np.concatenate(fixes))
    lacks = f"{name}: {getattr(decoder, 'lacks', '') or 'holds no pseudorange'}"
    if getattr(decoder, "needs_date", False):
        return Part(name, None, format=log_format, lacks=lacks)
    if not ephemerides:
        raise DataError(lacks)
    return Part(name, None, None, ephemerides, log_format, lacks=lacks)


def _decoder(log_format: str, name: str, date_gps_s: float | None) -> Any:
    """The recorder sorts, so epochs may come as the file has them."""
    if log_format == ANDROID:
        from gnss_stf.formats.android.decoder import AndroidDecoder

        return AndroidDecoder(name)
    if log_format == UBX:
        from gnss_stf.formats.ubx.decoder import UbxDecoder

        return UbxDecoder(name, in_order=False)
    from gnss_stf.formats.rtcm.decoder import RtcmDecoder

    return RtcmDecoder(name, date_gps_s, in_order=False)
