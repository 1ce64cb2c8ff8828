"""Decodes an RTCM 3 stream, of a rover or of a reference station."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.formats.decoding import Decoded
from gnss_stf.formats.receiver.cells import Cells
from gnss_stf.formats.receiver.checks import is_msm
from gnss_stf.formats.receiver.framing import RTCM, message_key
from gnss_stf.formats.receiver.journal import MALFORMED, leap_s, nearest
from gnss_stf.formats.receiver.stream import StreamDecoder
from gnss_stf.formats.rtcm import messages
from gnss_stf.formats.rtcm.chunks import Unchunker
from gnss_stf.formats.rtcm.dating import Witnesses, clock_gps_s, date_by_clock
from gnss_stf.formats.rtcm.epochs import MsmEpochs, msm_clock
from gnss_stf.satellites.observations import GLONASS
from gnss_stf.satellites.timescales import DAY_S, WEEK_S, to_datetime

_STATIONS, _SYSTEM_PARAMETERS = (1005, 1006), 1013
_LEGACY_RANGES = (1001, 1002, 1003, 1004, 1009, 1010, 1011, 1012)
_EARTH_RADII_M = (6.3e6, 6.5e6)
_MOVED_M = 0.1
_EPHEMERIDES_ALONE = 200  # So many with no observation between make a stream of ephemerides.


class RtcmDecoder(StreamDecoder):
    """Gives MSM4 to MSM7, the ephemeris messages and 1005/1006, and a u-blox's SFRBX and fixes.

    The week is the one nearest to `date_gps_s`. Without that, the messages wait until the stream
    tells it, or, with `use_clock`, they take the computer's if they are of this very minute.
    """

    def __init__(
        self,
        name: str,
        date_gps_s: float | None = None,
        *,
        in_order: bool = True,
        use_clock: bool = False,
    ) -> None:
        super().__init__(name, RTCM, in_order)
        self._given_gps_s, self._use_clock = date_gps_s, use_clock
        self._unchunker, self._epochs = Unchunker(), MsmEpochs(self._journal)
        self._witnesses = Witnesses(date_gps_s)
        self._first_tow_s: float | None = None
        self._latest_tow_s, self._ephemerides_heard = 0.0, 0
        self._leap = leap_s(date_gps_s or clock_gps_s())
        self._last_bits: dict[int, int] = {}
        self._antenna_ecef_m: Floats | None = None
        self._first_antenna_m: list[float] = []
        self._has_ended = self._has_legacy = self._has_msm = self._date_is_checked = False
        for numbers, reader, dater in (
            (filter(is_msm, range(1071, 1138)), self._epochs.add, self._date_by_msm),
            (messages.EPHEMERIDES, self._add_ephemeris, self._date_by_ephemeris),
            ((_SYSTEM_PARAMETERS,), _ignore, self._date_by_station),
            (_STATIONS, self._add_station, _ignore),
            (_LEGACY_RANGES, self._add_legacy, self._note_legacy),
        ):
            for key in (message_key(RTCM, number) for number in numbers):
                self._readers[key], self._daters[key] = reader, dater

    @property
    def needs_date(self) -> bool:
        """Whether there are observations that wait, or waited in vain, for their week."""
        return self._has_msm and not self._journal.now_gps_s

    def add_glonass_channels(self, channels: Mapping[int, int]) -> None:
        """Take channels by slot from other navigation data, for MSM4 and MSM6, which lack them."""
        for slot, channel in channels.items():
            if 0 < slot < 64 and -7 <= channel <= 13:
                self._epochs.set_channel(slot, channel)

    def feed(self, data: bytes) -> Decoded:
        """Take the next bytes. An epoch comes out of the call that brings its last byte."""
        return super().feed(self._unchunker.feed(data))

    def finish(self) -> Decoded:
        """Give what is still held at the stream's end."""
        self._read(self._framer.split(self._unchunker.feed(b"", is_last=True)))
        return super().finish()

    def _add_ephemeris(self, payload: bytes) -> None:
        journal = self._journal
        system, layout, data_source = messages.EPHEMERIDES[messages.message_number(payload)]
        if (bits := messages.leading_bits(payload, layout)) is None:
            journal.dropped[MALFORMED] += 1
            return
        satellite, content = bits >> layout.bits - 18, bits & layout.page_masks[0]
        if self._last_bits.get(satellite) == content:
            return
        self._last_bits[satellite] = content
        fields = layout.read(bits)
        prn = int(fields["prn"])
        if system == GLONASS:
            channel = int(fields["channel"]) - 7
            if self._records.add_glonass(prn, channel, fields):
                self._epochs.set_channel(prn, channel)
        else:
            toe_gps_s = self._records.add_kepler(system, prn, fields, data_source)
            if toe_gps_s and not journal.last_epoch_gps_s and not self._has_msm:
                # Nothing else moves the time of a stream of ephemerides.
                journal.now_gps_s += min(max(toe_gps_s - 7200 - journal.now_gps_s, 0), 600)
        if self._given_gps_s and not self._date_is_checked:
            self._witnesses.hear_ephemeris(system, fields)
            self._check_date()

    def _check_date(self) -> None:
        now_s = self._journal.now_gps_s
        if told_s := self._witnesses.date(now_s % WEEK_S):
            self._date_is_checked = True
            if abs(told_s - now_s) > DAY_S:
                self._journal.warn(
                    "date",
                    f"is read as of {to_datetime(now_s):%Y-%m-%d}, but its ephemerides are of "
                    f"{to_datetime(told_s):%Y-%m-%d}; leave out --date, or give that day",
                )

    def _add_station(self, payload: bytes) -> None:
        fields = messages.read(payload, messages.STATION)
        position_m = list(fields.values()) if fields else []
        if not _EARTH_RADII_M[0] < math.hypot(*position_m) < _EARTH_RADII_M[1]:
            self._journal.dropped["station messages with no position"] += 1
            return
        self._antenna_ecef_m = np.array(position_m)
        self._first_antenna_m = self._first_antenna_m or position_m
        moved_m = math.dist(position_m, self._first_antenna_m)
        if moved_m > _MOVED_M and not self._journal.in_order:
            when = f"{to_datetime(self._journal.now_gps_s):%Y-%m-%d %H:%M:%S} GPST"
            self._journal.warn(
                "moved",
                f"the station's position changes by {moved_m:,.1f} m at {when}, and only one is "
                "used; as a base, cut the file there",
            )

    def _add_legacy(self, _: bytes) -> None:
        self._has_legacy = True
        self._journal.dropped["observation messages 1001 to 1012 (not supported)"] += 1

    def _note_legacy(self, _: bytes) -> None:
        self._has_legacy = True

    def _date_by_msm(self, payload: bytes) -> float | None:
        self._has_msm |= messages.message_number(payload) % 10 >= 4
        clock = msm_clock(payload, self._leap)
        if clock is None or clock[1] != 1000 * WEEK_S:
            return None
        self._latest_tow_s = tow_s = clock[0] / 1000
        is_first = self._first_tow_s is None
        if is_first:
            self._first_tow_s = tow_s
        if self._given_gps_s:
            return nearest(tow_s, self._given_gps_s)
        if self._use_clock and (time_gps_s := date_by_clock(tow_s)):
            return time_gps_s
        return self._told_date() if is_first else None

    def _date_by_ephemeris(self, payload: bytes) -> float | None:
        system, layout, _ = messages.EPHEMERIDES[messages.message_number(payload)]
        if fields := messages.read(payload, layout):
            self._witnesses.hear_ephemeris(system, fields)
        self._ephemerides_heard += 1
        if self._first_tow_s is None and self._ephemerides_heard >= _EPHEMERIDES_ALONE:
            return self._witnesses.middle()
        return self._told_date()

    def _date_by_station(self, payload: bytes) -> float | None:
        if fields := messages.read(payload, messages.SYSTEM_PARAMETERS):
            self._witnesses.hear_station(fields)
        return self._told_date()

    def _told_date(self, is_last_chance: bool = False) -> float | None:
        """Return the time of the first observation, from which the held messages are read."""
        if self._first_tow_s is None:
            return None
        time_gps_s = self._witnesses.date(self._latest_tow_s, is_last_chance)
        return time_gps_s and nearest(self._first_tow_s, time_gps_s)

    def _end(self) -> None:
        if not self._journal.now_gps_s:
            if self._first_tow_s is None:
                time_gps_s = self._witnesses.middle() or self._given_gps_s
            else:
                time_gps_s = self._told_date(is_last_chance=True)
            if time_gps_s:
                self._release(time_gps_s)
        self._epochs.close()
        self._has_ended = True

    def _take_epochs(self) -> tuple[list[float], Cells] | None:
        return self._epochs.take(self._has_ended)

    def _glonass_channels(self) -> dict[int, int]:
        return self._epochs.glonass_channels()

    def _why_no_ranges(self) -> str:
        if self.needs_date:
            return (
                "RTCM 3 observations do not say their week, and no ephemeris in the stream has; "
                "give the day with --date YYYY-MM-DD"
            )
        if self._has_legacy:
            return (
                "holds the older observation messages (1001 to 1012) and no MSM4 to MSM7; choose "
                "an MSM stream, or convert it with RTKLIB: convbin -r rtcm3 -od -os FILE"
            )
        return "holds no RTCM 3 observations (MSM4 to MSM7); turn on 1077, 1087, 1097 and 1127"

    def _collect(self) -> Decoded:
        antenna_ecef_m, self._antenna_ecef_m = self._antenna_ecef_m, None
        return replace(super()._collect(), antenna_ecef_m=antenna_ecef_m)


def _ignore(_: bytes) -> None:
    pass
