"""Time the UBX and RTCM 3 decoders against pyubx2 and pyrtcm, in one process, on real logs.

    python -m benchmarks.decoding [LOG...]

Times are CPU time, without imports and the loading of compiled code. The exit status is 1 if a
log is decoded at under 20 MB/s, or if memory grows with a log's length.
"""

import gzip
import io
import statistics
import sys
import time
import tracemalloc
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from pyrtcm import RTCMReader
from pyubx2 import UBXReader

from gnss_stf.formats.receiver.checks import protocol_of
from gnss_stf.formats.receiver.framing import UBX, Framer
from gnss_stf.formats.receiver.stream import StreamDecoder
from gnss_stf.formats.rtcm.decoder import RtcmDecoder
from gnss_stf.formats.ubx.decoder import UbxDecoder

RAW = Path(__file__).resolve().parents[2] / "shared" / "raw"
TARGET_MBPS = 20
PIECE_BYTES = 1 << 20
LONG_BYTES = 100_000_000
THEIR_BYTES = 60_000


def _is_ubx(data: bytes) -> bool:
    return protocol_of(data) == "ubx"


def _decoder(data: bytes, in_order: bool = False) -> StreamDecoder:
    return (UbxDecoder if _is_ubx(data) else RtcmDecoder)("log", in_order=in_order)


def _pieces(data: bytes, copies: int = 1) -> Iterator[bytes]:
    for _ in range(copies):
        yield from (data[at : at + PIECE_BYTES] for at in range(0, len(data), PIECE_BYTES))


def _decode_s(data: bytes, copies: int = 1) -> float:
    decoder = _decoder(data)
    start_s = time.process_time()
    for piece in _pieces(data, copies):
        decoder.feed(piece)
    decoder.finish()
    return time.process_time() - start_s


def _their_mbps(data: bytes) -> float:
    head = data[:THEIR_BYTES]
    reader = (UBXReader if _is_ubx(data) else RTCMReader)(io.BytesIO(head), quitonerror=0)
    start_s = time.process_time()
    list(reader)
    return len(head) / (time.process_time() - start_s) / 1e6


def _peak_mb(data: bytes, copies: int) -> float:
    tracemalloc.start()
    _decode_s(data, copies)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _epoch_ms(data: bytes) -> tuple[float, float]:
    """Feed frame by frame. Return the median time and signals of the calls with an epoch."""
    ends = [end + 3 for _, _, end in Framer(UBX).split(data[:PIECE_BYTES]).messages]
    decoder, times_ms, signals = _decoder(data, in_order=True), [], []
    for start, end in pairwise([0, *ends]):
        start_s = time.process_time()
        block = decoder.feed(data[start:end]).observations
        if block is not None and len(block.tag_gps_s) == 1:
            times_ms.append(1000 * (time.process_time() - start_s))
            signals.append(len(block.prn))
    return statistics.median(times_ms), statistics.median(signals)


def main() -> None:
    paths = [*map(Path, sys.argv[1:])] or [
        *sorted(RAW.glob("ubx/*.*")),
        *sorted(RAW.glob("rtcm/*")),
    ]
    if not paths:
        raise SystemExit(f"{RAW}: no logs there; name UBX or RTCM 3 files")
    print(f"{'Log':28}   MB/s  × theirs  ms an epoch  signals")
    failed, longest = False, {}
    for path in paths:
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        mbps = len(data) / statistics.median(_decode_s(data) for _ in range(7)) / 1e6
        ratio, (epoch_ms, signals) = mbps / _their_mbps(data), _epoch_ms(data)
        print(f"{path.name:28} {mbps:6.0f} {ratio:9.0f} {epoch_ms:12.2f} {signals:8.0f}")
        failed |= mbps < TARGET_MBPS
        longest[_is_ubx(data)] = max(longest.get(_is_ubx(data), b""), data, key=len)
    for ubx, data in longest.items():
        copies = max(LONG_BYTES // len(data), 6)
        short_mb, long_mb = _peak_mb(data, 2), _peak_mb(data, copies)
        print(
            f"{'UBX' if ubx else 'RTCM 3'}, one log over and over: a peak of {short_mb:.0f} MB for "
            f"{2 * len(data) / 1e6:.0f} MB, and {long_mb:.0f} MB for {copies * len(data) / 1e6:.0f}"
        )
        failed |= long_mb > 1.5 * short_mb
    sys.exit(failed)


if __name__ == "__main__":
    main()
