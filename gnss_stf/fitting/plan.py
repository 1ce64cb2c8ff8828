"""What to fit, and how."""

from collections.abc import Callable
from dataclasses import dataclass

from gnss_stf.config import METHODS, Config, estimator_name
from gnss_stf.errors import UsageError

GROUPS = ("slopes", "doppler", "nu", "motion", "receiver")
ESTIMATORS = ("likelihood", "paper")
_FEWEST_STEPS = 100

Report = Callable[[str, float], None]
"""Is told the task at hand, and what part of it is done."""


def is_independent(config: Config) -> bool:
    """Say whether a model takes the ranges' errors as independent, as the paper's does."""
    return config.persistence.time_s == 0


@dataclass(frozen=True)
class Plan:
    """The options of `gnss-stf fit`. A wrong one raises a UsageError."""

    method: str = "stf"
    """One of the filters, or "all"."""
    estimator: str = "likelihood"
    parameters: frozenset[str] = frozenset({"slopes", "doppler", "receiver"})
    """Those of `GROUPS` that are fitted beside σ and δ."""
    steps: int = 1500
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method != "all":
            try:
                estimator_name(self.method, smooth=False)
            except UsageError as error:
                raise UsageError(f"{error}, or all") from None
        if self.estimator not in ESTIMATORS:
            raise UsageError(f"--estimator {self.estimator}: choose {' or '.join(ESTIMATORS)}")
        if unknown := sorted(self.parameters - set(GROUPS)):
            raise UsageError(f"--parameters {unknown[0]}: choose from {', '.join(GROUPS)}, or none")
        if self.steps < _FEWEST_STEPS:
            raise UsageError(f"--steps {self.steps}: give {_FEWEST_STEPS} or more")
        if self.seed < 0:
            raise UsageError(f"--seed {self.seed}: give 0 or more")

    @property
    def methods(self) -> tuple[str, ...]:
        return METHODS if self.method == "all" else (self.method,)
