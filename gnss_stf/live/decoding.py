"""Turn a stream of unknown format into single epochs and ephemerides, in the stream's order.

A decoder gives all that a piece completed at once, which loses the order within the piece. So
the stream is cut anew where a message of ranges opens, and ephemerides take effect at the next
cut. Then the rows do not depend on how a link happened to divide the bytes.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from gnss_stf.formats.android import recognise as android
from gnss_stf.formats.android.decoder import AndroidDecoder
from gnss_stf.formats.decoding import Decoded, Decoder
from gnss_stf.formats.receiver.checks import protocol_of
from gnss_stf.formats.rtcm.decoder import RtcmDecoder
from gnss_stf.formats.ubx.decoder import UbxDecoder
from gnss_stf.satellites.ephemerides import GLONASS_CHANNEL, SAMPLE_TIME, Ephemerides
from gnss_stf.satellites.observations import GLONASS, Observations

# The first four bytes of UBX-RXM-RAWX, of RTCM's messages 1072 to 1151, and of Android's Nav row.
_OPENING = re.compile(rb"(?s)\xb5(?=\x62\x02\x15)|\xd3(?=[\0-\3].[\x43-\x47])|\n(?=Nav)")
_OPENING_BYTES = 4
_RECENT_BYTES = 1 << 13
_MSM_PATIENCE = 3  # epochs of MSM that wait to see whether the stream has RAWX too
_MOST_HELD = 2000


@dataclass
class _Reading:
    """One decoder's view of the stream."""

    decoder: Decoder
    steps: list[Decoded] = field(default_factory=list)
    deferred: list[Decoded] = field(default_factory=list)
    notes: Observations = field(default_factory=Observations.empty)
    """Counts and warnings, which ride on the next epoch."""
    epochs: int = 0

    def add(self, decoded: Decoded) -> None:
        if decoded.antenna_ecef_m is not None:
            self.deferred.append(Decoded(antenna_ecef_m=decoded.antenna_ecef_m))
        block, ephemerides = decoded.observations, decoded.ephemerides
        count = 0 if block is None else len(block.tag_gps_s)
        if block is not None and not count:
            self.notes = Observations.join([self.notes, block])
        # In Android's text a cut opens a row of navigation data, so what that gives comes first.
        is_text = isinstance(self.decoder, AndroidDecoder)
        if ephemerides is not None and not (is_text and count):
            (self.steps if is_text else self.deferred).append(Decoded(ephemerides=ephemerides))
        for index in range(count):
            assert block is not None
            if ephemerides is not None and is_text:
                self.steps += _carried_by(ephemerides, block, index)
            epoch = block.epochs(index, index + 1) if count > 1 else block
            if self.notes.dropped or self.notes.warnings:
                epoch, self.notes = Observations.join([epoch, self.notes]), Observations.empty()
            self.steps.append(Decoded(epoch))
        self.epochs += count

    def cut(self) -> None:
        self.steps += self.deferred
        self.deferred = []


class StreamReader:
    """Reads UBX, RTCM 3 or Android text. Each step holds one epoch, or no observations."""

    def __init__(
        self,
        name: str,
        date_gps_s: float | None = None,
        known: Ephemerides | None = None,
        *,
        use_clock: bool = True,
    ) -> None:
        """`known` are the navigation data of a warm start, which tell GLONASS's channels."""
        self.name = name
        self._ubx, self._rtcm = UbxDecoder(name), RtcmDecoder(name, date_gps_s, use_clock=use_clock)
        if known is not None:
            self._rtcm.add_glonass_channels(_glonass_channels(known))
        self._readings = [_Reading(self._ubx), _Reading(self._rtcm)]
        self._recent = b""

    @property
    def lacks(self) -> str:
        """Why no epoch has come, and what to do, to follow the stream's name. Else empty."""
        if len(self._readings) == 1:
            return ""
        if not self._recent:
            return "has sent nothing; check the receiver and its port"
        return (self._rtcm if protocol_of(self._recent) == "rtcm" else self._ubx).lacks

    def feed(self, data: bytes) -> Iterator[Decoded]:
        """Yield the steps that these bytes complete, each before any later byte is decoded."""
        held = self._recent[1 - _OPENING_BYTES :]
        if len(self._readings) > 1 and android.looks_like(self._recent + data):
            self._readings = [_Reading(AndroidDecoder(self.name))]
            data, held = self._recent + data, b""
        self._recent = (self._recent + data)[-_RECENT_BYTES:]
        start = 0
        for found in _OPENING.finditer(held + data):
            end = found.start() + _OPENING_BYTES - len(held)
            yield from self._decode(data[start:end], cut=True)
            start = end
        yield from self._decode(data[start:], cut=False)

    def finish(self) -> Iterator[Decoded]:
        """Yield what is still held. The last step has no epoch, and the last counts."""
        for reading in self._readings:
            reading.add(reading.decoder.finish())
            reading.cut()
        for reading in self._readings:
            if reading.epochs:
                self._readings = [reading]
                yield from reading.steps
                yield Decoded(reading.notes)
                return

    def _decode(self, data: bytes, cut: bool) -> list[Decoded]:
        if not data:
            return []
        for reading in self._readings:
            reading.add(reading.decoder.feed(data))
            if cut:
                reading.cut()
        if len(self._readings) > 1:
            ubx, msm = self._readings
            if not ubx.epochs and msm.epochs < _MSM_PATIENCE:
                for reading in self._readings:
                    del reading.steps[:-_MOST_HELD], reading.deferred[:-_MOST_HELD]
                return []
            self._readings = [ubx if ubx.epochs else msm]
        steps, self._readings[0].steps = self._readings[0].steps, []
        return steps


def _glonass_channels(known: Ephemerides) -> dict[int, int]:
    """Return each slot's channel by its latest record."""
    channel = known.values[:, GLONASS_CHANNEL]
    is_stated = (known.system == GLONASS) & (known.prn <= 64) & (channel >= -7) & (channel <= 13)
    records = np.flatnonzero(is_stated)[np.argsort(known.toe_gps_s[is_stated])]
    return {int(known.prn[record]): int(channel[record]) for record in records}


def _carried_by(states: Ephemerides, block: Observations, index: int) -> list[Decoded]:
    """Return the navigation data that came with one epoch's rows, or before them."""

    def own(table: np.ndarray, column: int) -> np.ndarray:
        return table[np.searchsorted(block.tag_gps_s[:-1], table[:, column]) == index]

    samples, klobuchar = own(states.samples, SAMPLE_TIME), own(states.klobuchar, 1)
    records = states.subset(np.full(len(states), index == 0))
    if not (len(records) or len(samples) or len(klobuchar)):
        return []
    return [Decoded(ephemerides=replace(records, samples=samples, klobuchar=klobuchar))]
