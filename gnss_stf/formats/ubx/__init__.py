"""u-blox's UBX. The decoder is imported on first use, so that `recognise` stays cheap."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gnss_stf.formats.ubx.decoder import UbxDecoder

__all__ = ["UbxDecoder"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from gnss_stf.formats.ubx.decoder import UbxDecoder

    return UbxDecoder
