"""Tracks from any tools together: each on its own, on their common epochs, or one from another."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from gnss_stf.errors import DataError
from gnss_stf.evaluation.epochs import OPEN, Span, availability, closed, common_rows, cut
from gnss_stf.evaluation.results import Result, assess
from gnss_stf.evaluation.scoring import Score, errors_enu_m
from gnss_stf.formats.references.trajectory import Trajectory, as_trajectory
from gnss_stf.track import Track


def assess_tracks(
    tracks: Sequence[Track | Trajectory],
    reference: Trajectory | None = None,
    span_gps_s: Span = OPEN,
    labels: Sequence[str] = (),
) -> list[Result]:
    """Cut each track to the span, score it if there is a reference, and tell it from the others."""
    results, several = [], len(tracks) > 1
    for track, label in zip(tracks, labels or _labels(tracks), strict=True):
        part = track if span_gps_s == OPEN else cut(as_trajectory(track), span_gps_s)
        try:
            result = assess(part, reference, span_gps_s=span_gps_s)
        except DataError as error:
            raise DataError(f"{label}: the reference {error}") if several else error from None
        results.append(replace(result, name=label) if several or labels else result)
    return results


def difference(result: Result, first: Result) -> Score | None:
    """Return a track's offsets from another, if the two overlap."""
    track, other = result.trajectory, first.trajectory
    if len(other) == 1:  # it would be taken for a fixed point
        return None
    offset_enu_m = errors_enu_m(track, other)
    return None if np.isnan(offset_enu_m).all() else Score(track, other, offset_enu_m, ())


def summarise_tracks(results: Sequence[Result]) -> dict[str, Any]:
    """Return the figures of all the tracks, as values that JSON can hold."""
    scores = [result.score for result in results if result.score]
    tracks = [{"label": result.label} | result.summary() for result in results]
    warnings = [warning for result in results for warning in result.warnings]
    rows = common_rows(
        [result.trajectory.gps_time_s for result in results],
        [it.score.is_scored if it.score else np.ones(len(it.track), bool) for it in results],
    )
    if scores:
        for track, scored, own_rows in zip(tracks, scores, rows, strict=True):
            track["common"] = _errors_only(scored.at(own_rows)) if len(own_rows) else None
        if not len(rows[0]):
            warnings.append("no epoch is common to all the tracks; evaluate fewer at once")
    else:
        warnings += _add_differences(tracks, results)
    return {
        "reference": scores[0].reference.name if scores else None,
        "common_epochs": len(rows[0]),
        "tracks": tracks,
        "warnings": list(dict.fromkeys(warnings)),
    }


def _add_differences(tracks: list[dict[str, Any]], results: Sequence[Result]) -> list[str]:
    """Add what can be said without a reference to each summary, and return the warnings."""
    first, warnings = results[0], []
    span_s = closed(first.span_gps_s, np.concatenate([it.trajectory.gps_time_s for it in results]))
    for track, result in zip(tracks, results, strict=True):
        track["epochs"] = len(result.trajectory)
        track["availability"] = availability(result.trajectory, *span_s)
        track["difference"] = None
        if result is first:
            continue
        if offsets := difference(result, first):
            track["difference"] = {"epochs": offsets.figures["scored_epochs"]} | {
                key.replace("rmse", "rms"): value
                for key, value in offsets.figures.items()
                if key.endswith("_m")
            }
        else:
            warnings.append(
                f"{result.label}: has no epoch within {first.label}; "
                "check their times, or name the fullest track first"
            )
    return warnings


def _errors_only(scored: Score) -> dict[str, Any]:
    others = ("reference", "epochs", "scored_epochs", "availability")
    return {key: value for key, value in scored.figures.items() if key not in others}


def _labels(tracks: Sequence[Track | Trajectory]) -> list[str]:
    """Name each file by as little of the end of its path as tells it from the others."""
    paths = [PurePath(as_trajectory(track).name).parts for track in tracks]
    labels = []
    for parts in paths:
        others = [other for other in paths if other != parts]
        depth = 1
        while any(other[-depth:] == parts[-depth:] for other in others):
            depth += 1
        labels.append(os.fspath(PurePath(*parts[-depth:])))
    return [
        f"{label} ({labels[: index + 1].count(label)})" if labels.count(label) > 1 else label
        for index, label in enumerate(labels)
    ]
