"""u-blox's numbers for systems, satellites and signals."""

from gnss_stf.satellites.observations import BEIDOU, GALILEO, GLONASS, GPS, QZSS

SYSTEM_OF_ID = {0: GPS, 2: GALILEO, 3: BEIDOU, 5: QZSS, 6: GLONASS}
OTHER_SYSTEMS = {1: "SBAS", 7: "NavIC"}
LAST_PRN = {GPS: 32, GLONASS: 32, GALILEO: 36, BEIDOU: 63, QZSS: 10}

RINEX_CODES = {
    GPS: {0: "1C", 3: "2L", 4: "2S", 6: "5I", 7: "5Q"},
    GLONASS: {0: "1C", 2: "2C"},
    GALILEO: {0: "1C", 1: "1B", 3: "5I", 4: "5Q", 5: "7I", 6: "7Q", 8: "6B", 9: "6C", 10: "6A"},
    BEIDOU: {
        0: "2I", 1: "2I", 2: "7I", 3: "7I", 4: "6I", 10: "6I", 5: "1P", 6: "1D", 7: "5P", 8: "5D",
    },
    QZSS: {0: "1C", 1: "1Z", 4: "2S", 5: "2L", 8: "5I", 9: "5Q", 12: "1E"},
}  # fmt: skip
"""By sigId."""


def is_geostationary(beidou_prn: int) -> bool:
    """These send the message D2, and the others D1."""
    return beidou_prn <= 5 or beidou_prn >= 59
