"""Finds the settings that maximise the likelihood of the errors which they themselves leave.

Each round runs the filter, and then climbs the likelihood of its errors. SciPy's optimisers would
discard the samples' single scores, which give both the step and the uncertainty here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.config import Config
from gnss_stf.fitting.likelihood.unknowns import Unknowns

Progress = Callable[[float], None]
"""Is told what part of a task is done."""

MOST_ROUNDS = 40
_FULL_ROUNDS = 12  # then steps are halved, since a filter's gates can make the rounds cycle
_DIFFERENCE = 1e-3
_FILTER_DIFFERENCE = 0.1  # wide, to see past the gates
_LONGEST_STEP = 0.7
_SETTLED_SE, _ROUGH_SE = 0.15, 1.5
_LEVEL_DEVIATIONS = 10.0
_OFFSET_LIMIT = 1e3
_BLOCK_S, _SATELLITE_BLOCK_S = 30.0, 300.0
_Z_95 = 1.96


@dataclass(frozen=True)
class Likelihood:
    """The log-likelihood of fixed errors, term by term."""

    terms: Callable[[Config, float], Floats]
    """Takes the settings, and an offset common to all errors, which a clock would absorb."""
    weight: Floats
    tag_gps_s: Floats
    satellite: Ints


@dataclass(frozen=True)
class Estimate:
    """A vector of the unknowns, with the ends of each one's 95 % interval."""

    unknowns: Unknowns
    point: Floats
    low: Floats
    high: Floats
    covariance: Floats
    """What it would be if the errors were independent."""
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    unsettled: str = ""
    """What still moved when the search gave up."""


class Search:
    """One fit. Its vectors hold the unknowns, and then the offset."""

    def __init__(
        self, observe: Callable[[Config], Likelihood], config: Config, unknowns: Unknowns
    ) -> None:
        self._observe, self._config, self._unknowns = observe, config, unknowns
        self._start = np.append(unknowns.read(config), 0.0)
        self._prior = np.append(unknowns.prior_sd, _OFFSET_LIMIT) ** -2.0
        self._limits = np.c_[unknowns.limits, [-_OFFSET_LIMIT, _OFFSET_LIMIT]]

    def run(
        self, progress: Progress, begin: Floats | None = None, roughly: bool = False
    ) -> Estimate:
        """Alternate until a round moves the settings by a small part of their standard errors.

        A rough estimate stops sooner, and has no interval.
        """
        point = self._start if begin is None else np.append(begin, 0.0)
        settled_se = _ROUGH_SE if roughly else _SETTLED_SE
        for done in range(MOST_ROUNDS):
            likelihood = self._observe(self._settings(point))
            moved, _ = self._climb(likelihood, point)
            moved, scores = self._climb(likelihood, moved)
            se = _block_errors(likelihood, scores, self._inverse(likelihood, scores))
            change = np.abs(moved - point)[:-1] / se[:-1]
            point = moved if done < _FULL_ROUNDS else (point + moved) / 2
            progress(1 - 0.75 ** (done + 1))
            # A climb that is stuck does not move either, but leaves a slope.
            slope, free = self._slope(likelihood, scores, point)
            spread = np.sqrt(np.diag(self._information(likelihood, scores)))
            is_level = (np.abs(slope) < _LEVEL_DEVIATIONS * spread)[free].all()
            if is_level and change.max() < settled_se * max(1.0, done / 10):
                best = point[:-1]
                if roughly:
                    return Estimate(self._unknowns, best, best, best, np.diag(se[:-1] ** 2))
                return self.estimate(best, point[-1])
        key = self._unknowns.keys[int(np.argmax(change))]
        unsettled = f"{key} still moves after {MOST_ROUNDS} rounds"
        return replace(self.estimate(point[:-1], point[-1]), unsettled=unsettled)

    def maximise(self, likelihood: Likelihood) -> tuple[Config, float]:
        """Return the best settings and offset for errors that stay as they are."""
        point = self._start
        for _ in range(MOST_ROUNDS):
            point, before = self._climb(likelihood, point)[0], point
            if np.abs(point - before).max() < 10 * _DIFFERENCE:
                break
        return self._settings(point), point[-1]

    def estimate(self, best: Floats, offset: float = 0.0) -> Estimate:
        """Find the sandwich covariance, in which the errors too respond to the settings."""
        point = np.append(best, offset)
        likelihood = self._observe(self._settings(point))
        scores, curvature = self._scores(likelihood, point), np.diag(self._prior)
        for j, shift in enumerate(_FILTER_DIFFERENCE * np.eye(len(point))):
            end = point + (shift if point[j] + shift[j] < self._limits[1, j] else -shift)
            there = self._observe(self._settings(end)) if j < len(best) else likelihood
            fall = likelihood.weight @ scores - there.weight @ self._scores(there, end)
            curvature[:, j] += fall / (end - point)[j]
        plain = self._inverse(likelihood, scores)
        se = _block_errors(likelihood, scores, np.linalg.pinv(curvature))
        se = np.maximum(se, np.sqrt(np.diag(plain)))
        low, high = (np.clip(point + sign * _Z_95 * se, *self._limits)[:-1] for sign in (-1, 1))
        repeats = (_block_errors(likelihood, scores, plain) ** 2 / np.diag(plain)).mean()
        diagnostics = {"repetition": max(float(repeats), 1.0)}
        return Estimate(self._unknowns, best, low, high, plain[:-1, :-1], diagnostics)

    def _settings(self, point: Floats) -> Config:
        return self._unknowns.write(self._config, point[:-1])

    def _terms(self, likelihood: Likelihood, point: Floats) -> Floats:
        return likelihood.terms(self._settings(point), point[-1])

    def _scores(self, likelihood: Likelihood, point: Floats, here: Floats | None = None) -> Floats:
        here = self._terms(likelihood, point) if here is None else here
        shifts = _DIFFERENCE * np.eye(len(point))
        shifted = np.column_stack([self._terms(likelihood, point + shift) for shift in shifts])
        return (shifted - here[:, None]) * (1 / _DIFFERENCE)

    def _slope(self, likelihood: Likelihood, scores: Floats, point: Floats) -> tuple[Floats, Bools]:
        """Return the gradient, and the directions in which it does not push against a limit."""
        slope = likelihood.weight @ scores - self._prior * (point - self._start)
        return slope, np.where(slope < 0, point > self._limits[0], point < self._limits[1])

    def _information(self, likelihood: Likelihood, scores: Floats) -> Floats:
        return (likelihood.weight * scores.T) @ scores + np.diag(self._prior)

    def _inverse(self, likelihood: Likelihood, scores: Floats) -> Floats:
        return np.asarray(np.linalg.inv(self._information(likelihood, scores)), float)

    def _climb(self, likelihood: Likelihood, point: Floats) -> tuple[Floats, Floats]:
        """Take one step of Berndt, Hall, Hall and Hausman. Also return the scores before it."""

        def height(at: Floats, terms: Floats | None = None) -> float:
            terms = self._terms(likelihood, at) if terms is None else terms
            return likelihood.weight @ terms - 0.5 * self._prior @ (at - self._start) ** 2

        here = self._terms(likelihood, point)
        scores = self._scores(likelihood, point, here)
        slope, free = self._slope(likelihood, scores, point)
        # A few gross errors would swamp the outer product, and all steps with it.
        typical = np.quantile(np.abs(scores), 0.995, axis=0)
        information = self._information(likelihood, np.clip(scores, -typical, typical))
        # Under far too wide a noise the offset's scores are tiny, though its curvature is not.
        behind = self._terms(likelihood, point - _DIFFERENCE * np.eye(len(point))[-1])
        bend = likelihood.weight @ ((here - behind) / _DIFFERENCE - scores[:, -1]) / _DIFFERENCE
        information[-1, -1] = max(information[-1, -1], bend)
        step = np.zeros(len(point))
        step[free] = np.linalg.solve(information[np.ix_(free, free)], slope[free])
        longest = _LONGEST_STEP / max(np.abs(step[:-1]).max(initial=0.0), 1e-12)

        best, top, length = point, height(point, here), min(1.0, longest)
        for _ in range(8):
            trial = np.clip(point + length * step, *self._limits)
            reached, promised = height(trial), slope @ (trial - point)
            if gained := reached > top:
                gain, best, top = reached - height(point, here), trial, reached
                if gain < 0.75 * promised or length >= longest:
                    break
            elif best is not point:
                break
            length = min(3 * length, longest) if gained else length / 3
        return best, scores


def _block_errors(likelihood: Likelihood, scores: Floats, inverse: Floats) -> Floats:
    """Return standard errors that allow for correlation within a time, or within a satellite."""
    scores = scores - np.average(scores, axis=0, weights=likelihood.weight)
    influence = (likelihood.weight[:, None] * scores) @ inverse.T
    by_satellite = likelihood.tag_gps_s // _SATELLITE_BLOCK_S * 4096 + likelihood.satellite
    variance = np.full(len(inverse), 1e-8)
    for label in (likelihood.tag_gps_s // _BLOCK_S, by_satellite):
        names, block = np.unique(label, return_inverse=True)
        sums = np.array([np.bincount(block, column) for column in influence.T])
        variance = np.maximum(variance, (sums**2).sum(axis=1) * len(names) / max(len(names) - 1, 1))
    return np.sqrt(variance)
