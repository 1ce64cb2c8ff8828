"""What the UBX and RTCM decoders share, since one receiver may mix them and NMEA."""
