"""A track with all that is known about it: what the terminal, `--json` and the report show."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from gnss_stf.evaluation.scoring import Score, score
from gnss_stf.evaluation.summary import summarise
from gnss_stf.formats.references.trajectory import Trajectory, as_trajectory
from gnss_stf.track import Track


@dataclass(frozen=True)
class Result:
    """One estimator's track, or one read from a file."""

    track: Track | Trajectory
    score: Score | None = None
    running_time_s: float | None = None
    by_iterations: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)
    """A score's figures, for each count of variational Bayes iterations that was tried."""

    @cached_property
    def trajectory(self) -> Trajectory:
        return self.score.track if self.score else as_trajectory(self.track)

    @property
    def label(self) -> str:
        """A short name for a legend. It is never text of the user's."""
        return self.track.info.estimator.upper() if isinstance(self.track, Track) else "Track"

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


def assess(track: Track | Trajectory, reference: Trajectory | None = None) -> Result:
    """Score a track if there is a reference. Raises DataError if the two do not overlap."""
    return Result(track, None if reference is None else score(track, reference))
