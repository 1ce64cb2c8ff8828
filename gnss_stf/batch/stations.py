"""Give each drive those of a base station's files that cover its time."""

import os
from collections.abc import Sequence
from dataclasses import replace

from gnss_stf.batch.drives import Drive, Fleet
from gnss_stf.batch.pairing import files_of, skipped
from gnss_stf.batch.survey import Survey
from gnss_stf.errors import DataError
from gnss_stf.formats.recognise import OBSERVATION
from gnss_stf.satellites.timescales import describe_span

Span = tuple[float, float]

_MARGIN_S = 60.0  # a slow base's last epoch before the drive may be in the file before


def with_base(fleet: Fleet, sources: Sequence[str], survey: Survey) -> Fleet:
    """Pair the drives with files, wildcards and folders of any depth. Those logs are no drives."""
    warnings, spans = list(fleet.warnings), dict[str, Span | None]()
    for source in sources:
        found = dict(survey(files_of(source, warnings)))
        logs = {p: it for p, it in found.items() if it.kind == OBSERVATION and not it.remark}
        if not logs:
            remarks = [it.remark for it in found.values() if it.remark]
            raise DataError("; ".join([f"--base {source}: holds no observations", *remarks[:1]]))
        warnings += skipped(found)
        spans |= {path: it.span_gps_s for path, it in logs.items()}
    own = set(map(os.path.realpath, spans))
    drives = [
        it for it in fleet.drives if not own.issuperset(map(os.path.realpath, it.observations))
    ]
    if not drives:
        raise DataError(f"--base {sources[0]}: takes in every log, and leaves no drive")
    rovers = dict(survey(dict.fromkeys(path for it in drives for path in it.observations)))
    paired = []
    for drive in drives:
        times_s = [time_s for it in drive.observations for time_s in rovers[it].span_gps_s or ()]
        paired.append(_paired(drive, (min(times_s), max(times_s)) if times_s else None, spans))
    return Fleet(paired, list(dict.fromkeys(warnings)))


def _paired(drive: Drive, span_s: Span | None, spans: dict[str, Span | None]) -> Drive:
    """Where none covers it, a drive gets the nearest file, and fails with both their times."""

    def gap_s(path: str) -> float:
        other_s = spans[path]  # A stream with no date of its own takes the drive's.
        return max(other_s[0] - span_s[1], span_s[0] - other_s[1]) if other_s and span_s else 0.0

    covering = tuple(sorted(path for path in spans if gap_s(path) <= _MARGIN_S))
    if covering or span_s is None:
        return replace(drive, base=covering)
    problem = f"no file of the base covers {describe_span(*span_s)}"
    return replace(drive, base=(min(spans, key=gap_s),), problem=drive.problem or problem)
