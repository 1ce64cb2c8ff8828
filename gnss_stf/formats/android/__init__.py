"""Android's raw measurements as text: GnssLogger, GPSTest and the decimeter challenge's tables."""
