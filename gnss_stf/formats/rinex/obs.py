"""Read RINEX 2, 3 and 4 observation files.

The reader is our own because georinex takes hundreds of times as long (benchmarks/reading.py).
"""

import os
from contextlib import closing

from gnss_stf.errors import DataError
from gnss_stf.formats.observation_builder import ObservationBuilder
from gnss_stf.formats.observation_joining import join_recordings
from gnss_stf.formats.observation_store import Recording, RowStore
from gnss_stf.formats.recognise import OBSERVATION, recognise
from gnss_stf.formats.rinex.obs_epochs import stretches
from gnss_stf.formats.rinex.obs_header import Header
from gnss_stf.formats.rinex.obs_records import find_records
from gnss_stf.formats.source import Source, decode, open_sources
from gnss_stf.satellites.observations import Observations
from gnss_stf.words import counted

_UNNAMED = "records of a satellite whose name cannot be used"


def read_observations(path: str | os.PathLike[str]) -> Observations:
    """Read a RINEX observation file, plain or compressed, or those that an archive holds."""
    parts, store = [], RowStore()
    what = "is an empty archive"
    with closing(open_sources(path)) as sources:
        for source in sources:
            content = recognise(source)
            what = content.remark
            if content.kind == OBSERVATION:
                parts.append(parse_observations(source, store)[1])
    if not parts:
        raise DataError(f"{os.fspath(path)}: not a RINEX observation file: it {what}")
    return join_recordings(parts).whole()


def parse_observations(source: Source, store: RowStore) -> tuple[Header, Recording]:
    """Read an open observation file. The header is the one that the file starts with."""
    builder, first_unnamed = None, ""
    line, first_fault, faults, lost = 0, 0, 0, 0
    for stretch in stretches(source):
        if builder is None:
            header = stretch.header
            builder = ObservationBuilder(source.name, header, store)
        lines, records = find_records(stretch)
        builder.add(stretch.header, lines.fields, records)
        line += stretch.header_lines
        if records.unnamed:
            at = records.unnamed[0]
            spelt = decode(stretch.text[lines.start[at] :][:4]).strip()
            first_unnamed = first_unnamed or f"line {line + at}: the satellite {spelt!r}"
            builder.dropped[_UNNAMED] += len(records.unnamed)
        if records.faults:
            first_fault = first_fault or line + min(records.faults)[0]
            faults += len(records.faults)
            lost += int(sum(count for _, count in records.faults))
        line += len(lines.start) - 1
    if builder is None:
        raise DataError(f"{source.name}: {'; '.join(source.faults) or 'the header is damaged'}")
    if first_unnamed:
        builder.warnings.append(
            f"{source.name}: {first_unnamed} has no RINEX name; left out "
            f"{counted(builder.dropped[_UNNAMED], 'such record')}; try the receiver's raw log"
        )
    if faults or source.faults:
        place = f"line {first_fault or line}{' of the decoded text' if source.is_hatanaka else ''}"
        if faults > 1:
            place += f" and {counted(faults - 1, 'later place')}"
        cause = "; ".join(source.faults) or "damaged, miscounted or cut short"
        count = f"{counted(lost, 'satellite record')} lost" if faults else "the rest is lost"
        builder.warnings.append(f"{source.name}: {place}: {cause}; {count}")
        builder.dropped["damaged or missing satellite records"] = lost
    return header, builder.finish()
