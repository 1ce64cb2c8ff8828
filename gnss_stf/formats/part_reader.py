"""Read each file by the reader that its content calls for."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

from gnss_stf.errors import DataError
from gnss_stf.formats.compression import PACKED_ENDING
from gnss_stf.formats.observation_store import RowStore
from gnss_stf.formats.part import Part
from gnss_stf.formats.recognise import (
    IONOSPHERE,
    NAVIGATION,
    NETCDF,
    OBSERVATION,
    RECEIVER_LOG,
    Content,
    recognise,
)
from gnss_stf.formats.rinex.nav import parse_navigation
from gnss_stf.formats.source import Source, open_sources

MAX_NAVIGATION_LINES = 4_000_000
"""A day of all systems and message types has about 150,000."""

_LOG_NAME = re.compile(r"\.(\d\d[odnglpqcf]|rnx|crx|obs|nav|ubx|rtcm3?)" + PACKED_ENDING, re.I)


class UnrelatedFileError(DataError):
    """Neither content nor name suggests a log, so beside other files it needs no warning."""


@dataclass(frozen=True)
class PartReader:
    """What the files of one log share."""

    date_gps_s: float | None = None
    """A time near the log's, for a stream that does not say its week."""
    store: RowStore = field(default_factory=RowStore)

    def read_file(
        self, path: str, failures: list[DataError], watch: Callable[[int], None] | None = None
    ) -> Iterator[Part]:
        """Yield what a file or an archive holds, and add to `failures` what cannot be used."""
        try:
            with closing(open_sources(path, watch)) as sources:
                for source in sources:
                    try:
                        yield from self.read_source(source)
                    except DataError as error:
                        failures.append(error)
        except DataError as error:
            failures.append(error)
        except MemoryError:
            raise DataError(f"{path}: there is not enough memory to read it") from None
        self.store.check()

    def read_source(self, source: Source) -> list[Part]:
        """Read one decompressed file."""
        content, name = recognise(source), source.name
        if content.kind == OBSERVATION:
            from gnss_stf.formats.rinex.obs import parse_observations  # Numba takes a second.

            header, recording = parse_observations(source, self.store)
            return [Part(name, content.version, recording, time_system=header.time_system)]
        if content.kind in (NAVIGATION, IONOSPHERE):
            return [_read_navigation(source, content)]
        if content.kind == RECEIVER_LOG:
            from gnss_stf.formats.receiver_log import read_receiver_log

            return [read_receiver_log(source, content.format, self.store, self.date_gps_s)]
        if content.kind == NETCDF:
            from gnss_stf.formats.datasets import open_netcdf

            return self.read_datasets(open_netcdf(source), name)
        error = DataError if _LOG_NAME.search(name) or source.faults else UnrelatedFileError
        raise error(f"{name}: not an observation or navigation file: it {content.remark}")

    def read_datasets(self, given: Any, name: str | None = None) -> list[Part]:
        """Read what `georinex.load` returns."""
        from gnss_stf.formats.datasets import from_datasets

        return list(from_datasets(given, name, self.store))


def _read_navigation(source: Source, content: Content) -> Part:
    text = source.whole(source.text())
    if text.count(b"\n") > MAX_NAVIGATION_LINES:
        raise DataError(
            f"{source.name}: has more than {MAX_NAVIGATION_LINES:,} lines, "
            "the limit for a navigation file"
        )
    if content.kind == IONOSPHERE:
        from gnss_stf.formats.ionex import parse_ionex

        record = parse_ionex(text, source.name)
    else:
        record = parse_navigation(text, source.name)
    cut = tuple(f"{source.name}: {fault}" for fault in source.faults)
    record = replace(record, warnings=cut + record.warnings)
    return Part(source.name, content.version, ephemerides=record, format=content.format)
