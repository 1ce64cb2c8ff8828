"""Chooses the settings that give the best track, and cross-validates that choice.

A search for the least error overfits a single drive at once. So this one takes at most two moves,
each only on clear evidence, and keeps them only if the same procedure gains on data left out.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.config import Config, load_config
from gnss_stf.fitting.directions import Direction, moved
from gnss_stf.fitting.judge import FEWEST_BLOCKS, Gain, Judge, horizontal_gain

_MOVES, _LONGEST_MOVE = 2, 3  # the second in steps
_CLEAR_SIGMAS, _HELD_OUT_SIGMAS = 2.0, 1.0


@dataclass(frozen=True)
class Choice:
    """The settings to write, and what the search found before it was shrunk or refused."""

    config: Config
    found: Config
    held_out: Floats
    """The judge's sums, each block under the choice that was made without it."""
    refused: Floats | None = None
    """If no move was kept: likewise under the step that seemed best."""


@dataclass(frozen=True)
class Chooser:
    """The search for one method."""

    judge: Judge
    method: str
    start: Config
    rival: Mapping[str, float]
    """Settings with a claim of their own, which replace the start's if they are at all better."""
    directions: Sequence[Direction]

    def choose(self, progress: Callable[[float], None]) -> Choice:
        """Choose on all data, and again without each fifth of them."""
        judge, everything = self.judge, np.ones(self.judge.blocks, bool)
        base = self._base(everything)
        found, shrunk = self._search(base, everything)
        fold = np.arange(judge.blocks) * FEWEST_BLOCKS // judge.blocks
        unmoved, searched, hasty = np.zeros((3, *self._sums(base).shape))
        for k in range(FEWEST_BLOCKS):
            progress((k + 3) / (FEWEST_BLOCKS + 3))
            out, own = fold == k, self._base(fold != k)
            unmoved[out] = self._sums(own)[out]
            searched[out] = self._sums(self._search(own, ~out)[1])[out]
            hasty[out] = self._sums(self._best_step(own, ~out))[out]
        gain = judge.gain(unmoved, searched)
        is_kept = shrunk != base and gain.mean > _HELD_OUT_SIGMAS * gain.error
        if is_kept and horizontal_gain(unmoved, searched).mean >= 0:
            return Choice(shrunk, found, searched)
        if base != self.start:
            return Choice(base, found, unmoved)
        return Choice(base, found, self._sums(base), hasty)

    def _best_step(self, base: Config, blocks: Bools) -> Config:
        """Return what a search that asked for no evidence would take."""
        steps = [_step(base, it, sign) for it in self.directions for sign in (-1, 1)]
        return max([base, *steps], key=lambda it: self._gain(base, it, blocks).mean)

    def _base(self, blocks: Bools) -> Config:
        rival = load_config(self.start, self.rival)
        return rival if self._gain(self.start, rival, blocks).mean > 0 else self.start

    def _search(self, base: Config, blocks: Bools) -> tuple[Config, Config]:
        """Return where the moves lead, and where they do once each is shrunk."""
        found = shrunk = base
        directions = list(self.directions)
        for _ in range(min(_MOVES, len(directions))):
            margin, j, steps = max(
                (self._margin(found, direction, sign, blocks), j, sign)
                for j, direction in enumerate(directions)
                for sign in (-1, 1)
            )
            if margin <= 0:
                break
            direction, sign = directions.pop(j), steps
            while abs(steps) < _LONGEST_MOVE:
                if self._margin(_step(found, direction, steps), direction, sign, blocks) <= 0:
                    break
                steps += sign
            before, found = found, _step(found, direction, steps)
            gain = self._gain(before, found, blocks)
            # Quarters, so that the folds can share their passes of the filter.
            trust = round(4 * (1 - 2 * (gain.error / gain.mean) ** 2)) / 4
            shrunk = _step(shrunk, direction, steps * max(trust, 0.5))
        return found, shrunk

    def _margin(self, config: Config, direction: Direction, steps: int, blocks: Bools) -> float:
        gain = self._gain(config, _step(config, direction, steps), blocks)
        return gain.mean - _CLEAR_SIGMAS * gain.error

    def _gain(self, before: Config, after: Config, blocks: Bools) -> Gain:
        return self.judge.gain(self._sums(before), self._sums(after), blocks)

    def _sums(self, config: Config) -> Floats:
        return self.judge.sums(config, self.method)


def _step(config: Config, direction: Direction, steps: float) -> Config:
    return load_config(config, moved(config, direction, steps))
