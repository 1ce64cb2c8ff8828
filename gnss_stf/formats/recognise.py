"""Tell from its first bytes what a file is, and what to do with one that cannot be used."""

import re
from dataclasses import dataclass

from gnss_stf.formats.source import Source

OBSERVATION, NAVIGATION, NETCDF, OTHER = "observation", "navigation", "netcdf", "other"

VERSION_LINE = re.compile(
    rb"(?<![\d.])(\d{1,2}(?:\.\d{0,3})?) {2,20}([A-Za-z])(.{20,50})"
    rb"RINEX VERSION / TYPE(?!.*COMMENT)"
)
_RINEX_KINDS = {
    "O": OBSERVATION,
    # RINEX 2 has a letter for each system's navigation data, some of them unofficial.
    **dict.fromkeys("NGHELJ", NAVIGATION),
}
_OTHER_RINEX = {"M": "meteorological", "C": "clock"}

_CONVBIN = "convert it to RINEX with RTKLIB: convbin -r {} -od -os FILE"
# A receiver's log may start in mid-message, and chance must not match: three frames are asked for.
_SIGNS = [
    (rb"\A\s*<(?is:!doctype html|html|head|body|\?xml.{0,400}<(?:html|error))",
     "is a web page (HTML), such as a login or error page that a failed download leaves; "
     "download the file again"),
    (rb"(?m)^# ?Raw,|^Raw,\d+,",
     "is an Android GnssLogger raw log; turn on RINEX logging in GnssLogger, "
     "or convert it to RINEX with android_rinex"),
    (rb"(?s)\xb5b[\x01\x02\x0a].{5,4000}?\xb5b[\x01\x02\x0a].{5,4000}?\xb5b[\x01\x02\x0a]",
     "is a u-blox raw log (UBX); " + _CONVBIN.format("ubx")),
    (rb"(?s)\xaaD\x12\x1c.{5,9000}?\xaaD\x12\x1c",
     "is a NovAtel raw log; " + _CONVBIN.format("nov")),
    (rb"(?s)\A\$@.{6,9000}?\$@",
     "is a Septentrio raw log (SBF); " + _CONVBIN.format("sbf")),
    (rb"(?s)\A\xd3[\0-\3].{4,1030}?\xd3[\0-\3]",
     "is an RTCM 3 stream; " + _CONVBIN.format("rtcm3")),
    (rb"(?m)^\$G[A-Z]{4},", "is an NMEA log, which holds positions but no pseudoranges"),
    (rb"\A#[a-d][PV]\d{4}", "holds precise orbits (SP3), where broadcast ones are needed"),
    (rb"(?s)\A.{257}ustar", "is a tar archive; unpack it first"),
    (rb"\A(?:7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd)", "is a 7z, RAR or zstd archive; unpack it first"),
    (rb"\Aversion https://git-lfs", "is a Git LFS pointer; fetch the data with git lfs pull"),
]  # fmt: skip
_SIGN_BYTES = 1 << 14


@dataclass(frozen=True)
class Content:
    """What a file holds."""

    kind: str
    remark: str
    """Completes a sentence that starts with "it"."""
    version: float | None = None


def recognise(source: Source) -> Content:
    """Classify a file without reading past its head."""
    if source.head.startswith((b"\x89HDF\r\n", b"CDF\x01", b"CDF\x02")):
        return Content(NETCDF, "is a NetCDF file")
    if found := rinex_kind(source.text_head[:_SIGN_BYTES]):
        kind, version, _ = found
        known = kind if kind in (OBSERVATION, NAVIGATION) else OTHER
        return Content(known, f"holds RINEX {kind} data", version)
    if source.faults:
        return Content(OTHER, f"holds too little to read: {source.faults[0]}")
    if not source.head.strip():
        return Content(OTHER, "is empty")
    for sign, remark in _SIGNS:
        if any(re.search(sign, head[:_SIGN_BYTES]) for head in (source.head, source.text_head)):
            return Content(OTHER, remark)
    return Content(OTHER, "has no RINEX VERSION / TYPE line at its start")


def rinex_kind(head: bytes) -> tuple[str, float, str] | None:
    """Return the kind of data, the version and the system's letter that a first line gives."""
    if b"RINEX VERSION / TYPE" not in head or not (found := VERSION_LINE.search(head)):
        return None
    letter = found[2].decode().upper()
    system = re.search(rb"(?<= )[A-Z]", found[3][17:].upper())
    kind = _RINEX_KINDS.get(letter) or _OTHER_RINEX.get(letter, f"type {letter}")
    return kind, float(found[1]), system[0].decode() if system else "G"
