"""What a fit found, and the configuration file that says so."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from gnss_stf import __version__
from gnss_stf.arrays import Records
from gnss_stf.config import Config, to_toml
from gnss_stf.formats.tracks.text import printable

_NAMED_LOGS = 10
_DERIVED = {"mu_m": "puts the mode at zero", "covariance_scale": "gave the lowest RMSE"}


@dataclass(frozen=True)
class Parameter:
    """One setting that was changed."""

    start: float
    estimate: float
    interval_95: tuple[float, float] | None
    """None for one that follows from the others, or from a search for the lowest RMSE."""
    written: float
    """The estimate after the allowance for persistence, rounded."""


@dataclass(frozen=True)
class Fit:
    """The new configuration, and how it came about."""

    config: Config
    estimated: Config
    """Before the allowance for persistence."""
    basis: str
    """The estimator and its data, in words."""
    logs: tuple[str, ...]
    epochs: int
    parameters: Mapping[str, Parameter]
    methods: Mapping[str, Mapping[str, float]]
    """Each method's scores and diagnostics."""
    errors: Records
    """The range errors under the first method's estimate."""
    true_errors: bool
    warnings: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {
            "basis": self.basis,
            "logs": list(self.logs),
            "epochs": self.epochs,
            "parameters": {key: _plain(asdict(it)) for key, it in self.parameters.items()},
            "methods": {method: dict(figures) for method, figures in self.methods.items()},
            "warnings": list(self.warnings),
        }

    def to_toml(self) -> str:
        """Return the complete configuration, with a remark on all that was fitted."""
        others = len(self.logs) - _NAMED_LOGS
        head = [
            f"Fitted by gnss-stf {__version__}: {self.basis}, on {self.epochs:,} epochs of",
            *(f"  {log}" for log in self.logs[:_NAMED_LOGS]),
            *([f"  and {others:,} more logs"] if others > 0 else []),
            f"For --method {', '.join(self.methods)}. Settings with no remark are the start's.",
            *(f"Warning: {warning}" for warning in self.warnings[:_NAMED_LOGS]),
        ]
        remarks = {key: _remark(key, it) for key, it in self.parameters.items()}
        return "".join(f"# {printable(line)}\n" for line in head) + to_toml(self.config, remarks)


def _remark(key: str, it: Parameter) -> str:
    if it.interval_95 is None:
        how = _DERIVED.get(key.rpartition(".")[2], "as the filter learnt it")
    else:
        how = "estimate {:.3g} (95 %: {:.3g} to {:.3g})".format(it.estimate, *it.interval_95)
        if abs(it.written - it.estimate) > 0.01 * it.estimate:
            how += ", changed for errors that persist"
    return f"{how}; was {it.start:.4g}"


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    """JSON has no infinity, which ν may start from."""
    return {name: None if value == float("inf") else value for name, value in values.items()}
