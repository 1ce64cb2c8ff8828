"""What to fit, and how."""

from dataclasses import dataclass

from gnss_stf.config import METHODS, estimator_name
from gnss_stf.errors import UsageError

GROUPS = ("slopes", "doppler", "nu", "motion")
ESTIMATORS = ("likelihood", "paper")
_FEWEST_STEPS = 100


@dataclass(frozen=True)
class Plan:
    """The options of `gnss-stf fit`. A wrong one raises a UsageError."""

    method: str = "stf"
    """One of the filters, or "all"."""
    estimator: str = "likelihood"
    parameters: frozenset[str] = frozenset({"slopes", "doppler"})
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
