"""Run everything once before the source is opened, so that no epoch waits for the compiler."""

import gc

from gnss_stf.config import Config
from gnss_stf.formats.receiver.checks import crc24q
from gnss_stf.formats.tracks.write import TRACK_FORMATS
from gnss_stf.live.decoding import StreamReader
from gnss_stf.positioning.positioner import Positioner
from gnss_stf.simulation.drive import simulate
from gnss_stf.simulation.scenario import Scenario


def rehearse(config: Config, method: str, has_lag: bool, has_base: bool) -> None:
    """Position a few simulated epochs, and throw the rows away."""
    offset_m = (100.0, 0.0) if has_base else None
    drive = simulate(Scenario(duration_s=3, dual_band=True, open_sky=True, base_offset_m=offset_m))
    # QZSS alone, or a high mask, would give no fix and so leave the filter uncompiled.
    wide = {"signals.systems": "GRECJ", "signals.elevation_mask_deg": 5.0}
    positioner = Positioner(config, method, lag_s=1.0 if has_lag else None, settings=wide)
    positioner.add_ephemerides(drive.ephemerides)
    spellings = [TRACK_FORMATS[extension]() for extension in (".csv", ".nmea")]
    for index in range(drive.scenario.epochs):
        if drive.base is not None and drive.base_ecef_m is not None:
            positioner.add_base(drive.base.epochs(index, index + 1), drive.base_ecef_m)
        rows = positioner.push(drive.observations.epochs(index, index + 1))
        for spelling in spellings:
            list(spelling.append(rows))
    reader = StreamReader("", drive.scenario.start_gps_s)
    list(reader.feed(_msm7()))
    list(reader.finish())
    # The collector is to pause often and briefly, and never to walk the libraries' objects.
    gc.freeze()
    gc.set_threshold(2000)


def _msm7() -> bytes:
    """Return an RTCM message 1077 with one satellite and one signal (RTCM 10403.3, 3.5.12)."""
    header = f"{1077:012b}{0:061b}{1 << 63:064b}{1 << 30:032b}1"
    payload = int(f"{header}{70:08b}".ljust(288, "0"), 2).to_bytes(36)  # 70 ms away
    frame = b"\xd3" + len(payload).to_bytes(2) + payload
    return frame + crc24q(frame).to_bytes(3)
