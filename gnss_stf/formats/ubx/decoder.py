"""Decodes the stream of a u-blox M8, F9 or X20."""

from gnss_stf.formats.receiver.cells import Cells
from gnss_stf.formats.receiver.checks import RAWX
from gnss_stf.formats.receiver.framing import UBX, message_key
from gnss_stf.formats.receiver.stream import StreamDecoder
from gnss_stf.formats.ubx.rawx import RawEpochs, rawx_time


class UbxDecoder(StreamDecoder):
    """Gives RXM-RAWX as observations, RXM-SFRBX as ephemerides, and NAV-PVT or GGA as fixes.

    RTCM frames in the stream are passed over, for they may be those of another receiver.
    """

    def __init__(self, name: str, *, in_order: bool = True) -> None:
        super().__init__(name, UBX, in_order)
        self._epochs, self._has_rawx = RawEpochs(self._journal), False
        self._readers[message_key(UBX, RAWX)] = self._add_rawx
        self._daters[message_key(UBX, RAWX)] = self._date_by_rawx

    def _add_rawx(self, payload: bytes) -> None:
        self._has_rawx = True
        self._epochs.add(payload)

    def _date_by_rawx(self, payload: bytes) -> float | None:
        self._has_rawx = True
        return rawx_time(payload)

    def _take_epochs(self) -> tuple[list[float], Cells] | None:
        return self._epochs.take()

    def _glonass_channels(self) -> dict[int, int]:
        return dict(self._epochs.glonass_channels)

    def _why_no_ranges(self) -> str:
        if self._has_rawx:
            return "its UBX-RXM-RAWX messages have no time or no satellite; check the antenna"
        return (
            "holds no UBX-RXM-RAWX, the message with the pseudoranges; turn it on, with "
            "RXM-SFRBX, in a receiver that has it (M8T, M8P, F9, X20). RTKLIB's convbin "
            "converts the raw messages of older ones"
        )

    def _end(self) -> None:
        while self._held:
            self._overflow()
