"""Android's raw measurements as text: GnssLogger, GPSTest and the decimeter challenge's tables."""

from gnss_stf.formats.android.decoder import AndroidDecoder

__all__ = ["AndroidDecoder"]
