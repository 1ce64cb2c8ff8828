"""A file as a source: the steps that its receiver would have given, and when each is due."""

import time
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

from gnss_stf.errors import DataError
from gnss_stf.formats.decoding import Decoded
from gnss_stf.formats.inputs import open_inputs
from gnss_stf.formats.recognise import ANDROID, RECEIVER_LOG, recognise
from gnss_stf.formats.source import open_sources
from gnss_stf.live.decoding import StreamReader
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import Observations


def replay(
    path: Path, date_gps_s: float | None, known: Ephemerides
) -> Generator[Decoded, None, None]:
    """Yield a raw log as its bytes come, and any other after all of its navigation data."""
    if path.is_file():
        with closing(open_sources(path)) as sources:
            source = next(sources, None)
            if source and source.name == str(path):  # and not one file of an archive
                content = recognise(source)
                if content.kind == RECEIVER_LOG:
                    reader = StreamReader(source.name, date_gps_s, known, use_clock=False)
                    for piece in source.text() if content.format == ANDROID else source.raw():
                        yield from reader.feed(piece)
                    yield from reader.finish()
                    if reader.lacks:
                        raise DataError(f"{source.name}: {reader.lacks}")
                    faults = tuple(f"{source.name}: {fault}" for fault in source.faults)
                    yield Decoded(Observations.empty(warnings=faults))
                    return
    log = open_inputs([path], date_gps_s=date_gps_s)
    yield Decoded(ephemerides=log.ephemerides)
    for block in log.blocks():
        for index in range(len(block.tag_gps_s)):
            yield Decoded(block.epochs(index, index + 1))


class Pace:
    """Maps a log's time onto this computer's, at so many times its speed. 0 never waits."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._start_s: tuple[float, float] | None = None

    def wait_s(self, tag_gps_s: float) -> float:
        """Return how long it still is until this epoch."""
        if not self._speed:
            return 0.0
        tag_s, clock_s = self._start_s = self._start_s or (tag_gps_s, time.monotonic())
        return max(0.0, clock_s + (tag_gps_s - tag_s) / self._speed - time.monotonic())
