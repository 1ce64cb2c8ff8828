"""A track with all that is known about it: what the terminal, `--json` and the report show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.errors import DataError
from gnss_stf.evaluation.epochs import OPEN, Span, closed, within
from gnss_stf.evaluation.scoring import Score, score
from gnss_stf.evaluation.summary import summarise
from gnss_stf.formats.references.trajectory import Trajectory, as_trajectory
from gnss_stf.track import Track

OWN_FIXES = "Receiver's own"


@dataclass(frozen=True)
class Result:
    """One estimator's track, or one read from a file."""

    track: Track | Trajectory
    score: Score | None = None
    running_time_s: float | None = None
    by_iterations: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)
    """A score's figures, for each count of variational Bayes iterations that was tried."""
    span_gps_s: Span = OPEN
    own_fixes: Floats | None = None
    """The receiver's own positions, as `formats.decoding.Decoded.fixes` lays them out."""
    name: str = ""
    """What tells this track from the others beside it."""

    @cached_property
    def trajectory(self) -> Trajectory:
        return self.score.track if self.score else as_trajectory(self.track)

    @property
    def label(self) -> str:
        """A short name for a legend. It may be text of the user's."""
        kind = self.track.info.estimator.upper() if isinstance(self.track, Track) else "Track"
        return self.name or kind

    @cached_property
    def receiver(self) -> "Result | None":
        """The receiver's own fixes during the track, if they can be shown beside it."""
        if self.own_fixes is None:
            return None
        fixes = self.own_fixes[np.isfinite(self.own_fixes[:, :3]).all(axis=1)]
        fixes = fixes[np.unique(fixes[:, 0], return_index=True)[1]]
        if len(fixes):
            fixes = fixes[within(fixes[:, 0], closed(self.span_gps_s, self.track.gps_time_s))]
        if not (count := len(fixes)):
            return None
        unknown = np.full((count, 3, 3), np.nan), np.full(count, np.nan)
        own = Trajectory(
            OWN_FIXES, "raw log", fixes[:, 0], fixes[:, 1:], *unknown, np.ones(count, bool)
        )
        try:
            scored = score(own, self.score.reference, self.span_gps_s) if self.score else None
        except DataError:
            return None
        if scored and scored.figures["horizontal_max_m"] < 0.001:  # they are the reference
            return None
        return Result(own, scored, span_gps_s=self.span_gps_s, name=OWN_FIXES)

    @property
    def warnings(self) -> list[str]:
        own = self.track.info.warnings if isinstance(self.track, Track) else self.track.warnings
        return list(dict.fromkeys([*own, *(self.score.warnings if self.score else ())]))

    def summary(self) -> dict[str, Any]:
        """Return what was used, the errors and the warnings, as values that JSON can hold."""
        about = (
            summarise(self.track) if isinstance(self.track, Track) else {"track": self.track.name}
        )
        return about | (self.score.figures if self.score else {}) | {"warnings": self.warnings}


def assess(
    track: Track | Trajectory,
    reference: Trajectory | None = None,
    *,
    span_gps_s: Span = OPEN,
    own_fixes: Floats | None = None,
) -> Result:
    """Score a track if there is a reference. Raises DataError if the two do not overlap."""
    scored = None if reference is None else score(track, reference, span_gps_s)
    return Result(track, scored, span_gps_s=span_gps_s, own_fixes=own_fixes)


def is_comparison(results: Sequence[Result]) -> bool:
    """Tell estimators that ran on one log from tracks that the user brought."""
    return results[0].running_time_s is not None


def shown(results: Sequence[Result]) -> list[Result]:
    """Return all that a report shows, the featured one first.

    That is the last estimator of a comparison, or the first of the user's tracks.
    """
    ordered = list(results)[:: -1 if is_comparison(results) else 1]
    return ordered + ([ordered[0].receiver] if ordered[0].receiver else [])
