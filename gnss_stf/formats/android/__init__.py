"""Android's raw measurements as text: GnssLogger, GPSTest and the decimeter challenge's tables."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gnss_stf.formats.android.decoder import AndroidDecoder

__all__ = ["AndroidDecoder"]


def __getattr__(name: str) -> "type[AndroidDecoder]":
    """Import the decoder on demand, since every run imports `recognise` from here."""
    if name not in __all__:
        raise AttributeError(name)
    from gnss_stf.formats.android.decoder import AndroidDecoder

    return AndroidDecoder
