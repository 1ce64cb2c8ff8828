"""RTCM 3. The decoder is imported on first use, so that `recognise` stays cheap."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gnss_stf.formats.rtcm.decoder import RtcmDecoder

__all__ = ["RtcmDecoder"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from gnss_stf.formats.rtcm.decoder import RtcmDecoder

    return RtcmDecoder
