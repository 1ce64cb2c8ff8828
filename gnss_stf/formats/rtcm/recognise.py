"""Tells a stream of this protocol by its first bytes."""

from gnss_stf.formats.receiver.checks import protocol_of


def looks_like(head: bytes) -> bool:
    """Say whether this protocol's decoder is the one for a stream, which may start in mid-frame."""
    return protocol_of(head) == "rtcm"
