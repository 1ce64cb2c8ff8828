"""Tell from its first bytes what a file is, and what to do with one that cannot be used."""

import re
from dataclasses import dataclass

from gnss_stf.formats.source import Source

OBSERVATION, NAVIGATION, NETCDF, OTHER = "observation", "navigation", "netcdf", "other"
IONOSPHERE, RECEIVER_LOG = "ionosphere", "receiver log"
RINEX, IONEX, UBX, RTCM, ANDROID = "RINEX", "IONEX", "UBX", "RTCM 3", "Android"

VERSION_LINE = re.compile(
    rb"(?<![\d.,])(\d{1,2}(?:[.,]\d{0,3})?) {2,20}([A-Za-z])(.{20,50})"
    rb"RINEX VERSION / TYPE(?!.*COMMENT)"
)
_RINEX_KINDS = {
    "O": OBSERVATION,
    # RINEX 2 has a letter for each system's navigation data, some of them unofficial.
    **dict.fromkeys("NGHELJ", NAVIGATION),
}
_OTHER_RINEX = {"M": "meteorological", "C": "clock"}

_CONVBIN = "convert it to RINEX with RTKLIB: convbin -r {} -od -os FILE"
# These may hold frames or lines of a format that can be read, so they are looked for first.
_SIGNS = [
    (rb"\A\s*<(?is:!doctype html|html|head|body|\?xml.{0,400}<(?:html|error))",
     "is a web page (HTML), such as a login or error page that a failed download leaves; "
     "download the file again"),
    (rb"(?s)\xaaD\x12\x1c.{5,9000}?\xaaD\x12\x1c",
     "is a NovAtel raw log; " + _CONVBIN.format("nov")),
    (rb"(?s)\A\$@.{6,9000}?\$@",
     "is a Septentrio raw log (SBF); " + _CONVBIN.format("sbf")),
    (rb"\A#[a-d][PV]\d{4}", "holds precise orbits (SP3), where broadcast ones are needed"),
    (rb"(?s)\A.{257}ustar", "is a tar archive; unpack it first"),
    (rb"\A(?:7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd)", "is a 7z, RAR or zstd archive; unpack it first"),
    (rb"\Aversion https://git-lfs", "is a Git LFS pointer; fetch the data with git lfs pull"),
]  # fmt: skip
_NMEA = rb"(?m)^\$G[A-Z]{4},"
_FRAME_BYTES = 1 << 16
_SIGN_BYTES = 1 << 14


@dataclass(frozen=True)
class Content:
    """What a file holds."""

    kind: str
    remark: str
    """Completes a sentence that starts with "it"."""
    version: float | None = None
    format: str = RINEX


def recognise(source: Source) -> Content:
    """Classify a file without reading past its head."""
    if source.head.startswith((b"\x89HDF\r\n", b"CDF\x01", b"CDF\x02")):
        return Content(NETCDF, "is a NetCDF file")
    if found := rinex_kind(source.text_head[:_SIGN_BYTES]):
        kind, version, _ = found
        known = kind if kind in (OBSERVATION, NAVIGATION) else OTHER
        return Content(known, f"holds RINEX {kind} data", version)
    if b"IONEX VERSION / TYPE" in source.text_head[:1000]:
        return Content(IONOSPHERE, "holds ionosphere maps", format=IONEX)
    for sign, remark in _SIGNS:
        if _shows(source, sign):
            return Content(OTHER, remark)
    if log_format := _receiver_format(source):
        return Content(RECEIVER_LOG, f"is a raw log ({log_format})", format=log_format)
    if source.faults:
        return Content(OTHER, f"holds too little to read: {source.faults[0]}")
    if not source.head.strip():
        return Content(OTHER, "is empty")
    if _shows(source, _NMEA):
        return Content(OTHER, "is an NMEA log, which holds positions but no pseudoranges")
    return Content(
        OTHER, "has no RINEX VERSION / TYPE line at its start, and is no UBX, RTCM 3 or Android log"
    )


def _shows(source: Source, sign: bytes) -> bool:
    return any(re.search(sign, head[:_SIGN_BYTES]) for head in (source.head, source.text_head))


def _receiver_format(source: Source) -> str | None:
    from gnss_stf.formats.android.recognise import looks_like
    from gnss_stf.formats.receiver.checks import protocol_of

    if looks_like(source.text_head):
        return ANDROID
    # A receiver may send only NMEA for minutes, until the logger turns its raw messages on.
    reach = len(source.head) if _shows(source, _NMEA) else 1
    for start in range(0, reach, _FRAME_BYTES):
        if protocol := protocol_of(source.head[start : start + _FRAME_BYTES]):
            return UBX if protocol == "ubx" else RTCM
    return None


def rinex_kind(head: bytes) -> tuple[str, float, str] | None:
    """Return the kind of data, the version and the system's letter that a first line gives."""
    if b"RINEX VERSION / TYPE" not in head or not (found := VERSION_LINE.search(head)):
        return None
    letter = found[2].decode().upper()
    system = re.search(rb"(?<= )[A-Z]", found[3][17:].upper())
    kind = _RINEX_KINDS.get(letter) or _OTHER_RINEX.get(letter, f"type {letter}")
    return kind, float(found[1].replace(b",", b".")), system[0].decode() if system else "G"
