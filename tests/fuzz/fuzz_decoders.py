"""Coverage-guided fuzzing of the UBX and RTCM 3 decoders. pytest does not run it.

    pip install atheris
    NUMBA_BOUNDSCHECK=1 python -m tests.fuzz.fuzz_decoders ubx CORPUS_FOLDER -max_total_time=120
    NUMBA_DISABLE_JIT=1 python -m tests.fuzz.fuzz_decoders rtcm CORPUS_FOLDER -max_total_time=60

The first form checks the compiled code, and the second lets the fuzzer see the kernels' branches.
A checksum would stop nearly every mutation, so an input is a list of payloads, each after its
kind and length, and is framed here. The corpus is seeded, with real logs too if they are at hand.
Any exception, any warning from NumPy, an unsound result and one that depends on a cut are findings.
"""

import io
import sys
import warnings
from pathlib import Path

import atheris
import numba
from pyrtcm import calc_crc24q

# Numba cannot compile instrumented bytecode.
KERNELS = [f"gnss_stf.formats.{it}" for it in ("receiver.framing", "receiver.cells", "rtcm.cells")]
with atheris.instrument_imports(
    include=["gnss_stf"], exclude=[] if numba.config.DISABLE_JIT else KERNELS
):
    from gnss_stf.formats.receiver.checks import protocol_of
    from gnss_stf.formats.receiver.framing import NMEA, RTCM, UBX, Framer
    from gnss_stf.formats.rinex.writer import write_navigation, write_observations
    from gnss_stf.formats.rtcm.decoder import RtcmDecoder
    from gnss_stf.formats.ubx.decoder import UbxDecoder
    from tests.formats.raw import streams
    from tests.support import SHARED

UNFRAMED = 3


def framed(data):
    stream, at = [], 2
    while at + 3 < len(data):
        kind, size = data[at] % 4, int.from_bytes(data[at + 1 : at + 3]) % 1024
        body, at = data[at + 3 : at + 3 + size], at + 3 + size
        if kind == UBX:
            body = streams.ubx(int.from_bytes(body[:2]), body[2:])
        elif kind == RTCM:
            body = b"\xd3" + len(body).to_bytes(2) + body
            body += calc_crc24q(body).to_bytes(3)
        elif kind == NMEA:
            body = streams.sentence(body.decode("ascii", "ignore") or "-")
        stream.append(body)
    return b"".join(stream)


def unframed(stream):
    """Undo `framed`, for the seeds."""
    for key, start, end in Framer(UBX).split(stream).messages:
        body = (key & 0xFFFF).to_bytes(2) * (key >> 24 == UBX) + stream[start:end]
        if len(body) < 1024:
            yield bytes([key >> 24]) + len(body).to_bytes(2) + body


def check(protocol, data):
    stream, (options, cut) = framed(data), (data + bytes(2))[:2]
    protocol_of(stream)

    def decoded(cuts):
        date_gps_s = streams.START_GPS_S if options & 1 else None
        decoder = UbxDecoder("log") if protocol == "ubx" else RtcmDecoder("log", date_gps_s)
        result = streams.decode(decoder, stream, cuts)
        assert decoder.lacks or len(result.observations.tag_gps_s)
        return result

    whole = decoded([])
    streams.assert_sound(whole)
    streams.assert_same(whole, decoded([len(stream) * cut // 256]))
    write_observations(io.StringIO(), whole.observations, "")
    write_navigation(io.StringIO(), whole.ephemerides, "")


def seeds(protocol):
    date = streams.sentence("GNZDA,073302.00,06,02,2024,00,00")
    fix = streams.sentence("GNGGA,073302,4807.038,N,01131.000,E,1,8,1,545.4,M,46.9,M,,")
    simulated = [date, fix, streams.gps_ephemeris(1), streams.glonass_ephemeris(3, 1)]
    simulated += [streams.msm(number, 0) for number in (1074, 1084, 1095, 1116, 1127)]
    yield b"\1\1" + b"".join(
        unframed(b"".join(simulated) + streams.rawx(0, [streams.measurement()]))
    )
    yield b"\1\1" + bytes([UNFRAMED, 0, 20]) + b"3\r\nabc\r\n2\r\nde\r\n0\r\n\r\n"
    for path in sorted(SHARED.glob(f"raw/{protocol}/*.*")):
        bodies = list(unframed(streams.real(f"{protocol}/{path.name}")[:600_000]))
        for start in range(0, len(bodies), len(bodies) // 5):
            yield b"\1\1" + b"".join(bodies[start : start + 12])
        # One satellite's subframes after an epoch, so that they add up to an ephemeris.
        by_satellite = {}
        for body in (it for it in bodies if it[3:5] == b"\x02\x13"):
            by_satellite.setdefault(body[5:8], []).append(body)
        for own in {key[::2]: own for key, own in by_satellite.items() if own[15:]}.values():
            yield b"\1\1" + b"".join([*unframed(date), *own[:16]])


def main():
    protocol, corpus = sys.argv[1], Path(sys.argv[2])
    corpus.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("error", RuntimeWarning)
    for number, seed in enumerate(seeds(protocol)):
        (corpus / f"seed{number}").write_bytes(seed)
        check(protocol, seed)  # Compiling must not count as a hang.
    atheris.Setup([sys.argv[0], "-timeout=10", *sys.argv[2:]], lambda data: check(protocol, data))
    atheris.Fuzz()


if __name__ == "__main__":
    main()
