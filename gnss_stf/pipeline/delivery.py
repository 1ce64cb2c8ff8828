"""Write, count and score a run's rows as they come, holding only what a score or a report needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gnss_stf.errors import DataError
from gnss_stf.evaluation.summary import Tally
from gnss_stf.formats.tracks.write import open_writers
from gnss_stf.pipeline.run import Run
from gnss_stf.track import Track

if TYPE_CHECKING:
    from gnss_stf.evaluation.results import Result
    from gnss_stf.formats.references.trajectory import Trajectory


@dataclass(frozen=True)
class Delivery:
    """What is left of a run once its files are written."""

    summary: dict[str, Any]
    """As `run --json` prints it, with the warnings."""
    results: "list[Result]"
    """The track, if it was held, as a report takes it."""


def deliver(
    run: Run,
    tracks: Sequence[Path] = (),
    residuals: Sequence[Path] = (),
    *,
    reference: "Trajectory | None" = None,
    for_report: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Delivery:
    """Carry out a run. A reference that does not overlap costs the score, and not the track."""
    tally, held = Tally(), list[Track]()
    with open_writers(tracks, residuals) as append:
        for block in run.blocks(progress):
            append(block)
            tally.add(block)
            if for_report or reference is not None:
                held.append(block if for_report else without_ranges(block))
    info, feed = run.info, run.feed
    summary = tally.summary(info) | {"base_files": list(feed.base_files)}
    if not held:
        return Delivery(summary | {"warnings": list(info.warnings)}, [])
    from gnss_stf.evaluation.results import assess  # A plain run does without it.

    track = Track.join(held, info)
    held.clear()
    context: dict[str, Any] = {
        "span_gps_s": feed.request.span_gps_s,
        "own_fixes": feed.log.own_fixes,
    }
    try:
        result = assess(track, reference, **context)
    except DataError as error:
        warned = replace(info, warnings=(f"not scored: {error}", *info.warnings))
        result = assess(replace(track, info=warned), **context)
    figures = result.score.figures if result.score else {}
    return Delivery(summary | figures | {"warnings": result.warnings}, [result])


def without_ranges(block: Track) -> Track:
    """Drop the residuals, which take several times the memory of the rows."""
    none = block.subset(np.zeros(len(block), bool))
    return replace(block, residuals=none.residuals)
