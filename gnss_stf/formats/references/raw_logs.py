"""A receiver's own solution, out of its raw log."""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from gnss_stf.formats.android.recognise import looks_like as looks_like_android
from gnss_stf.formats.decoding import Decoder
from gnss_stf.formats.receiver.checks import protocol_of
from gnss_stf.formats.references.nmea import RTK_FIXED
from gnss_stf.formats.references.rows import LayoutError, Rows
from gnss_stf.formats.source import Source


def raw_log_rows(source: Source) -> Rows | None:
    """Return None, with nothing read, if the file is no raw log. It may be of any size."""
    if protocol_of(source.head) == "ubx":
        from gnss_stf.formats.ubx.decoder import UbxDecoder

        decoder: Decoder = UbxDecoder(source.name, in_order=False)
        rows = _rows("u-blox log's own fixes", decoder, source.raw())
        lack = "UBX-NAV-PVT or NMEA GGA with a fix and a date"
    elif looks_like_android(source.text_head):
        from gnss_stf.formats.android.decoder import AndroidDecoder

        decoder = AndroidDecoder(source.name, needs_ranges=False)
        rows = _rows("Android log's own fixes", decoder, source.text())
        lack = "Fix row of the provider GPS, and no NMEA row"
    else:
        return None
    if not len(rows.line):
        raise LayoutError(f"is a raw log without the receiver's own positions: it has no {lack}")
    rows.warnings += source.faults
    return rows


def _rows(layout: str, decoder: Decoder, pieces: Iterable[bytes]) -> Rows:
    """A fix counts as a line."""
    fixes, flags = [], []
    for piece in chain(pieces, [None]):
        decoded = decoder.finish() if piece is None else decoder.feed(piece)
        fixes.append(decoded.fixes)
        flags.append(decoded.fix_quality)
    table, quality = np.concatenate(fixes), np.concatenate(flags)
    rows = Rows(layout, np.arange(1, len(table) + 1), table[:, 0], "gps", table[:, 1:])
    if len(quality):
        rows.quality, rows.rtk_fixed_flag = quality, RTK_FIXED
    return rows
