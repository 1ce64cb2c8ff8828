"""Sums log-likelihood ratios from check to check, as in Page's CUSUM test."""

from collections.abc import Callable, Hashable, Mapping
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)

_PROOF = 20.0
_PROOF_IF_EXPECTED = 6.0
_TOLL = 2.0  # on each check's gain, because a reflection lasts from one to the next


class Evidence(Generic[Key]):
    """For rival explanations. It is true while one is favoured but not yet proved."""

    def __init__(self, is_expected: Callable[[Key], bool]) -> None:
        self._is_expected = is_expected
        self._totals: dict[Key, float] = {}

    def __bool__(self) -> bool:
        return bool(self._totals)

    def weigh(self, gains: Mapping[Key, float]) -> Key | None:
        """Add one check's gains. If that proves explanations, return the best and start afresh."""
        summed = {key: self._totals.get(key, 0.0) + gain - _TOLL for key, gain in gains.items()}
        proved = [
            key
            for key, total in summed.items()
            if total >= _PROOF or (total >= _PROOF_IF_EXPECTED and self._is_expected(key))
        ]
        self._totals = {key: total for key, total in summed.items() if total > 0 and not proved}
        return max(proved, key=gains.__getitem__, default=None)
