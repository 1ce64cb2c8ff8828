"""What `evaluate`, `--report` and `--figures` do, as functions. `gnss_stf` exports them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from gnss_stf.errors import UsageError
from gnss_stf.evaluation import scoring
from gnss_stf.evaluation.epochs import OPEN, Span, cut
from gnss_stf.evaluation.results import Result
from gnss_stf.evaluation.scoring import Score
from gnss_stf.evaluation.side_by_side import assess_tracks, summarise_tracks
from gnss_stf.formats.output import FIGURE_FORMATS, check_writable
from gnss_stf.formats.references import read
from gnss_stf.formats.references.trajectory import MAX_GAP_S, Trajectory, as_trajectory
from gnss_stf.formats.times import Time, span_gps_s
from gnss_stf.formats.tracks.write import checked_extension
from gnss_stf.track import Track

__all__ = [
    "Score", "Trajectory", "evaluate", "read_reference", "read_track", "score", "write_figures",
    "write_report",
]  # fmt: skip

File = str | os.PathLike[str]
AnyTrack = Track | Trajectory | File
Tracks = AnyTrack | Iterable[AnyTrack] | Mapping[str, AnyTrack]
"""One track, several, or several under the names that they are to be shown by."""


def read_track(
    path: File,
    *,
    time_scale: str | None = None,
    date_order: str | None = None,
    heights: str | None = None,
) -> Trajectory:
    """Read any tool's track, or the receiver's own fixes in a raw log.

    The options say what a file leaves unclear: `time_scale` is gps or utc, `date_order` dmy or mdy,
    and `heights` ellipsoid or sea-level.
    """
    options = read.ReferenceOptions(time_scale, date_order, heights=heights, role="track")
    return read.read_reference(path, options)


def read_reference(
    source: File,
    *,
    time_scale: str | None = None,
    date_order: str | None = None,
    heights: str | None = None,
    quality: str | Sequence[str | int] = (),
    lever_arm_m: tuple[float, float, float] | None = None,
    max_gap_s: float = MAX_GAP_S,
) -> Trajectory:
    """Read a reference from a file, or a fixed point spelled "LAT,LON,HEIGHT".

    `quality` is "fixed" or the flags to keep, and `lever_arm_m` leads forward, right and up from
    the reference's point to the antenna.
    """
    flags = quality.replace(",", " ").split() if isinstance(quality, str) else map(str, quality)
    options = read.ReferenceOptions(
        time_scale, date_order, tuple(flags), lever_arm_m, max_gap_s, heights=heights
    )
    return read.read_reference(source, options)


def score(
    track: AnyTrack,
    reference: AnyTrack,
    *,
    start_gps_s: Time | None = None,
    end_gps_s: Time | None = None,
) -> Score:
    """Score a track. The result's `figures` are those of `evaluate --json`."""
    span = span_gps_s(start_gps_s, end_gps_s)
    return scoring.score(cut(as_trajectory(_track(track)), span), _reference(reference), span)


def evaluate(
    tracks: Tracks,
    reference: AnyTrack | None = None,
    *,
    start_gps_s: Time | None = None,
    end_gps_s: Time | None = None,
) -> dict[str, Any]:
    """Set tracks side by side, and return what `evaluate --json` prints for several."""
    return summarise_tracks(_results(tracks, reference, span_gps_s(start_gps_s, end_gps_s)))


def write_report(path: File, tracks: Tracks, reference: AnyTrack | None = None) -> None:
    """Write the interactive report, as one .html file. It features the first track."""
    from gnss_stf.evaluation import report

    checked_extension(Path(path), (".html", ".htm"))
    results = _results(tracks, reference)
    check_writable([Path(path)], _inputs(results))
    report.write_report(path, results)


def write_figures(path: File, tracks: Tracks, reference: AnyTrack | None = None) -> list[Path]:
    """Write NAME-track.png and so on for NAME.png, .svg or .pdf, and return their paths."""
    from gnss_stf.evaluation.figures import catalogue

    checked_extension(Path(path), FIGURE_FORMATS)
    results = _results(tracks, reference)
    return catalogue.write_figures(path, results, _inputs(results))


def _results(tracks: Any, reference: AnyTrack | None, span: Span = OPEN) -> list[Result]:
    labels = [str(label) for label in tracks] if isinstance(tracks, Mapping) else []
    if isinstance(tracks, Track | Trajectory | str | os.PathLike):
        tracks = [tracks]
    given = [_track(it) for it in (tracks.values() if labels else tracks)]
    if not given:
        raise UsageError("give at least one track")
    return assess_tracks(given, None if reference is None else _reference(reference), span, labels)


def _track(given: AnyTrack) -> Track | Trajectory:
    return given if isinstance(given, Track | Trajectory) else read_track(given)


def _reference(given: AnyTrack) -> Trajectory:
    return as_trajectory(given) if isinstance(given, Track | Trajectory) else read_reference(given)


def _inputs(results: list[Result]) -> list[str]:
    references = [it.score.reference for it in results if it.score]
    return [it.name for it in (*(result.trajectory for result in results), *references)]
