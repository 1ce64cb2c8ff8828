"""The course of a decoder: frame the bytes, wait for a date, hand each message to its reader."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

from gnss_stf.formats.broadcast.records import Records
from gnss_stf.formats.decoding import Decoded
from gnss_stf.formats.receiver.cells import Cells, Tracking, no_cells
from gnss_stf.formats.receiver.fixes import Fixes, pvt_time, sentence_time
from gnss_stf.formats.receiver.framing import NMEA, RTCM, UBX, Framer, Frames, message_key
from gnss_stf.formats.receiver.journal import Journal
from gnss_stf.formats.ubx.subframes import Subframes

MAX_UNDATED_BYTES = 8 << 20
"""How much of a stream is held while it has not told its date."""

_NAV_PVT, _RXM_SFRBX = message_key(UBX, 0x0107), message_key(UBX, 0x0213)
_GGA, _RMC, _ZDA = (message_key(NMEA, name) for name in (b"GGA", b"RMC", b"ZDA"))
_NAMES = {UBX: "UBX", RTCM: "RTCM 3", NMEA: "NMEA"}


class StreamDecoder(ABC):
    """Takes ranges from one protocol, and subframes and positions from wherever they are.

    An epoch that is earlier than the one before is left out, unless `in_order` is False: then
    epochs and fixes come as the stream has them, for a caller that sorts them.
    """

    def __init__(self, name: str, protocol: int, in_order: bool) -> None:
        self._protocol, self._framer = protocol, Framer(protocol)
        self._journal = Journal(name, in_order)
        self._records, self._fixes = Records(self._journal), Fixes(self._journal)
        self._tracking = Tracking()
        self._readers: dict[int, Callable[[bytes], None]] = {
            _RXM_SFRBX: Subframes(self._journal, self._records).add,
            _NAV_PVT: self._fixes.add_pvt,
            _GGA: self._fixes.add_gga,
            _RMC: self._fixes.add_date,
            _ZDA: self._fixes.add_date,
        }
        self._daters: dict[int, Callable[[bytes], float | None]] = {
            _NAV_PVT: pvt_time,
            _RMC: sentence_time,
            _ZDA: sentence_time,
        }
        self._held: deque[tuple[int, bytes]] = deque()
        self._held_bytes = self._damaged = 0
        self._intact = [0, 0, 0]

    @property
    def lacks(self) -> str:
        """Why no epoch has come, and what to do, to follow the stream's name. Else empty."""
        if self._journal.last_epoch_gps_s:
            return ""
        if self._intact[NMEA] and not (self._intact[UBX] or self._intact[RTCM]):
            return (
                "holds only NMEA, which has positions but no pseudoranges; turn on UBX-RXM-RAWX "
                "and RXM-SFRBX, or RTCM 3 MSM, in the receiver"
            )
        if not any(self._intact):
            return "holds no intact UBX, RTCM 3 or NMEA frame; check the port and its baud rate"
        return self._why_no_ranges()

    def feed(self, data: bytes) -> Decoded:
        """Take the next bytes. An epoch comes out of the call that brings its last byte."""
        self._read(self._framer.split(data))
        return self._collect()

    def finish(self) -> Decoded:
        """Give what is still held at the stream's end."""
        self._read(self._framer.split(b"", is_last=True))
        self._end()
        if self._damaged:
            frames = f"{_NAMES[self._protocol]} frame{'s, the first' if self._damaged > 1 else ''}"
            self._journal.warn(
                "damage",
                f"skipped {self._damaged:,} damaged {frames} at byte "
                f"{self._framer.first_damage:,}; if they are many, raise the link's baud rate",
            )
        return self._collect()

    @abstractmethod
    def _take_epochs(self) -> tuple[list[float], Cells] | None:
        """Return the tags and the measurements of the epochs that are complete, if any are."""

    @abstractmethod
    def _glonass_channels(self) -> dict[int, int]:
        """Return the frequency channels known so far, by slot."""

    @abstractmethod
    def _why_no_ranges(self) -> str:
        """Complete `lacks` for a stream that has binary frames."""

    @abstractmethod
    def _end(self) -> None:
        """Deal with what waits for more bytes, when none will come."""

    def _read(self, frames: Frames) -> None:
        journal, data, readers = self._journal, frames.data, self._readers
        self._intact = [old + new for old, new in zip(self._intact, frames.intact, strict=True)]
        if frames.stray_bytes:
            journal.dropped["bytes in no intact frame"] += frames.stray_bytes
        if damaged := frames.damaged[self._protocol]:
            journal.dropped[f"damaged {_NAMES[self._protocol]} frames"] += damaged
            self._damaged += damaged
        for key, start, end in frames.messages:
            if key not in readers:
                continue
            if journal.now_gps_s:
                readers[key](data[start:end])
            else:
                self._hold(key, data[start:end])

    def _hold(self, key: int, payload: bytes) -> None:
        self._held.append((key, payload))
        self._held_bytes += len(payload) + 100  # with Python's overhead
        if key in self._daters and (time_gps_s := self._daters[key](payload)):
            self._release(time_gps_s)
        while self._held_bytes > MAX_UNDATED_BYTES:
            self._overflow()

    def _release(self, time_gps_s: float) -> None:
        """Read the held messages, now that the date is known."""
        self._journal.now_gps_s, self._held_bytes = time_gps_s, 0
        while self._held:
            key, payload = self._held.popleft()
            self._readers[key](payload)

    def _overflow(self) -> None:
        self._held_bytes -= len(self._held.popleft()[1]) + 100
        self._journal.dropped["messages from before the stream told its date"] += 1

    def _collect(self) -> Decoded:
        journal, observations = self._journal, None
        epochs = self._take_epochs()
        if epochs or journal.dropped or journal.warnings:
            observations = self._tracking.observations(
                *(epochs or ([], no_cells())),
                glonass_channels=self._glonass_channels(),
                sources=(journal.name,),
                dropped=dict(+journal.dropped),
                warnings=tuple(journal.warnings),
            )
            journal.dropped.clear()
            journal.warnings.clear()
        fixes = self._fixes.take()
        return Decoded(observations, self._records.take(), fixes[:, :4], fix_quality=fixes[:, 4])
