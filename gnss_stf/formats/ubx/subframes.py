"""UBX-RXM-SFRBX: takes each system's pages out of u-blox's 32-bit words."""

import struct
from collections.abc import Callable

from gnss_stf.formats.broadcast import messages
from gnss_stf.formats.broadcast.layout import Layout
from gnss_stf.formats.broadcast.pages import Pages
from gnss_stf.formats.broadcast.records import FNAV, INAV_E1, INAV_E5B, Records
from gnss_stf.formats.receiver.checks import crc24q
from gnss_stf.formats.receiver.journal import MALFORMED, Journal
from gnss_stf.formats.ubx.signals import LAST_PRN, SYSTEM_OF_ID, is_geostationary
from gnss_stf.satellites.observations import QZSS

Words = tuple[int, ...]

_FAILED = "navigation pages that fail their own check"
_HEADER = 8
_GPS_PREAMBLE, _BEIDOU_PREAMBLE = 0x8B, 0x712
_IONOSPHERE_PAGE = 56  # LNAV's "SV ID" of page 18; QZSS's wide-area set has the same.
_E5B = 5
_CNAV_PAGES = {10: (0, 195), 11: (1, 227), 30: (2, 205)}  # by type: the page, and where toe ends
_GLONASS_FRAME_S = 30


class Subframes:
    """Skips the other messages (B1C, B2a, E6, SBAS), which repeat orbits or hold none."""

    def __init__(self, journal: Journal, records: Records) -> None:
        self._journal, self._records = journal, records
        self._pages: dict[tuple[Layout, int, int], Pages] = {}
        self._ionosphere: dict[tuple[int, int], tuple[int, float]] = {}
        self._heard_on_e1: set[int] = set()
        self._strings: dict[int, tuple[int, float, int]] = {}
        # By gnssId and sigId, since unlike messages have like lengths. Early firmware has sigId 0.
        self._readers: dict[tuple[int, int], tuple[Callable[..., None], struct.Struct]] = {
            (gnss_id, signal): (reader, struct.Struct(f"<{words}I"))
            for reader, words, gnss_id, signals in (
                (self._lnav, 10, 0, (0,)),
                (self._lnav, 10, 5, (0, 12)),
                (self._cnav, 10, 0, (3, 4, 6)),
                (self._cnav, 10, 5, (4, 5, 8)),
                (self._inav, 8, 2, (0, 1, _E5B)),
                (self._fnav, 8, 2, (3,)),
                (self._beidou, 10, 3, (0, 1, 2, 3, 4, 10)),
                (self._glonass, 4, 6, (0, 2)),
            )
            for signal in signals
        }

    def add(self, payload: bytes) -> None:
        """Take one message."""
        if len(payload) < _HEADER or len(payload) < _HEADER + 4 * payload[4]:
            self._journal.dropped[MALFORMED] += 1
        elif known := self._readers.get((payload[0], payload[2])):
            reader, words = known
            system, prn = SYSTEM_OF_ID[payload[0]], payload[1]
            if 0 < prn <= LAST_PRN[system] and len(payload) >= _HEADER + words.size:
                reader(system, prn, words.unpack_from(payload, _HEADER), payload)

    def _lnav(self, system: int, prn: int, words: Words, _: bytes) -> None:
        subframe = words[1] >> 8 & 7
        if words[0] >> 22 & 255 != _GPS_PREAMBLE or not 1 <= subframe <= 5:
            return
        has_ionosphere = words[2] >> 22 & 63 == _IONOSPHERE_PAGE
        if subframe > 3 and not (has_ionosphere and (subframe == 4 or system == QZSS)):
            return
        bits = 0
        for word in words[2:]:
            bits = bits << 24 | word >> 6 & 0xFFFFFF
        if subframe > 3:
            self._add_ionosphere(system, prn, messages.KLOBUCHAR, bits >> 120)
            return
        issue = bits >> (64, 184, 16)[subframe - 1] & 255
        pages = self._pages_of(messages.LNAV, system, prn)
        if fields := pages.add(subframe - 1, bits, issue, issue, self._journal.now_gps_s):
            self._records.add_kepler(system, prn, fields)

    def _cnav(self, system: int, prn: int, words: Words, _: bytes) -> None:
        """It repeats the ionosphere within a minute, and survives a weaker signal than LNAV."""
        kind = words[0] >> 12 & 63
        if words[0] >> 18 != _GPS_PREAMBLE << 6 | prn or kind not in _CNAV_PAGES:
            return
        message = int.from_bytes(struct.pack(">10I", *words)) >> 20
        (page, shift), bits = _CNAV_PAGES[kind], message >> 24 & (1 << 238) - 1
        pages, now_s = self._pages_of(messages.CNAV, system, prn), self._journal.now_gps_s
        if kind != 30 and pages.has(page, bits, now_s):
            return
        if crc24q(message.to_bytes(38)):
            self._journal.dropped[_FAILED] += 1
            return
        if kind == 30:
            self._add_ionosphere(system, prn, messages.KLOBUCHAR, bits >> 20)
        issue = bits >> shift & 0x7FF
        if fields := pages.add(page, bits, issue, issue, now_s):
            self._records.add_cnav(system, prn, fields)

    def _inav(self, system: int, prn: int, words: Words, payload: bytes) -> None:
        kind = words[0] >> 24  # with the flags of an even, nominal page, which are 0
        if not 1 <= kind <= 5 or words[4] >> 30 != 0b10:
            return
        if payload[2] != _E5B:
            self._heard_on_e1.add(prn)
        even = words[0] << 82 | words[1] << 50 | words[2] << 18 | words[3] >> 14
        bits = (even << 16 | words[4] >> 14 & 0xFFFF) & (1 << 122) - 1
        pages, now_s = self._pages_of(messages.INAV, system, prn), self._journal.now_gps_s
        if kind < 5 and pages.has(kind - 1, bits, now_s):
            return
        odd = words[4] << 74 | words[5] << 42 | words[6] << 10 | words[7] >> 22
        if crc24q((even << 106 | odd).to_bytes(28)):
            self._journal.dropped[_FAILED] += 1
            return
        if kind == 5:  # It has no issue number.
            self._add_ionosphere(system, prn, messages.NEQUICK, bits >> 86)
            fields = pages.add(4, bits, pages.frame, None, now_s)
        else:
            fields = pages.add(kind - 1, bits, bits >> 112, bits >> 112, now_s)
        if fields and fields["prn"] == prn:
            source = INAV_E1 if prn in self._heard_on_e1 else INAV_E5B
            self._records.add_kepler(system, prn, fields, source)

    def _fnav(self, system: int, prn: int, words: Words, _: bytes) -> None:
        kind = words[0] >> 26
        if not 1 <= kind <= 4:
            return
        page = int.from_bytes(struct.pack(">8I", *words)) >> 18
        if crc24q(page.to_bytes(30)):
            self._journal.dropped[_FAILED] += 1
            return
        bits = page >> 24 & (1 << 208) - 1
        if kind == 1:
            self._add_ionosphere(system, prn, messages.NEQUICK, bits >> 76)
        issue = bits >> (192 if kind == 1 else 198) & 1023
        pages = self._pages_of(messages.FNAV, system, prn)
        fields = pages.add(kind - 1, bits, issue, issue, self._journal.now_gps_s)
        if fields and fields["prn"] == prn:
            self._records.add_kepler(system, prn, fields, FNAV)

    def _beidou(self, system: int, prn: int, words: Words, _: bytes) -> None:
        """No page has an issue number. The low 15 bits of toc and toe, which agree, stand in."""
        subframe, is_d2 = words[0] >> 12 & 7, is_geostationary(prn)
        if words[0] >> 19 & 0x7FF != _BEIDOU_PREAMBLE or not 1 <= subframe <= (1 if is_d2 else 3):
            return
        frame = ((words[0] >> 4 & 255) << 12 | words[1] >> 18 & 0xFFF) // 30
        bits = words[1] >> 8 & 0x3FF
        for word in words[2 : 5 if is_d2 else 10]:
            bits = bits << 22 | word >> 8 & 0x3FFFFF
        if is_d2:
            number, bits = divmod(bits, 1 << 72)
            if number == 2:
                self._add_ionosphere(system, prn, messages.KLOBUCHAR, bits >> 8)
            if number == 2 or not 1 <= number <= 10:
                return
            layout, page, shift = messages.D2, max(number - 2, 0), {1: 20, 7: 21}.get(number)
            bits >>= 72 - layout.page_bits[page]
        else:
            if subframe == 1:
                self._add_ionosphere(system, prn, messages.KLOBUCHAR, bits >> 62)
            layout, page, shift = messages.D1, subframe - 1, (146, None, 171)[subframe - 1]
        issue = None if shift is None else bits >> shift & 0x7FFF
        pages = self._pages_of(layout, system, prn)
        fields = pages.add(page, bits, frame, issue, self._journal.now_gps_s)
        if fields and fields["toc"] == fields["toe"]:
            self._records.add_kepler(system, prn, fields)

    def _glonass(self, system: int, slot: int, words: Words, payload: bytes) -> None:
        number, now_s = words[0] >> 27, self._journal.now_gps_s
        if not 1 <= number <= 4:
            return
        string = words[0] << 53 | words[1] << 21 | words[2] >> 11
        if not messages.is_intact_string(string):
            self._journal.dropped[_FAILED] += 1
            return
        # The last word numbers the superframe and the frame, once the receiver knows them. Until
        # then, a frame is over when the strings' numbers fall or its time has passed.
        previous, opened_s, count = self._strings.get(slot, (0, 0.0, 0))
        frame_id = words[3] & 0xFFFF00FF
        if number < previous or now_s - opened_s > _GLONASS_FRAME_S * (5 if frame_id else 0.7):
            opened_s, count = now_s, count + 1
        self._strings[slot] = number, opened_s, count
        bits = string >> 8 & (1 << 72) - 1
        issue = bits >> 61 & 127 if number == 2 else None
        pages = self._pages_of(messages.STRINGS, system, slot)
        fields = pages.add(number - 1, bits, (frame_id, count), issue, now_s)
        if fields and fields["slot"] == slot:
            self._records.add_glonass(slot, payload[3] - 7, fields)

    def _pages_of(self, layout: Layout, system: int, prn: int) -> Pages:
        key = layout, system, prn
        return self._pages.get(key) or self._pages.setdefault(key, Pages(layout))

    def _add_ionosphere(self, system: int, prn: int, layout: Layout, bits: int) -> None:
        """The coefficients are the lowest bits. A satellite's are read again each hour."""
        heard = bits & layout.page_masks[0], self._journal.now_gps_s // 3600
        if self._ionosphere.get((system, prn)) != heard:
            self._ionosphere[system, prn] = heard
            self._records.add_ionosphere(system, layout.read(bits))
