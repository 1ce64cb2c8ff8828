"""What a fit found, and the configuration file that says so."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from gnss_stf import __version__
from gnss_stf.arrays import Records
from gnss_stf.config import Config, to_toml
from gnss_stf.formats.tracks.text import printable

_NAMED_LOGS = 10


@dataclass(frozen=True)
class Parameter:
    """One setting that the fit looked at."""

    start: float
    estimate: float
    interval_95: tuple[float, float] | None
    """None for one that follows from the others, or from the track."""
    written: float
    """What the track chose."""


@dataclass(frozen=True)
class Fit:
    """The new configuration, and how it came about."""

    config: Config
    estimated: Config
    """With the estimates, whether or not they are written."""
    basis: str
    """The estimator and its data, in words."""
    yardstick: str
    """What the tracks were judged against."""
    logs: tuple[str, ...]
    epochs: int
    parameters: Mapping[str, Parameter]
    receiver: Mapping[str, Any]
    """The settings of `[receiver]`, if they were written."""
    methods: Mapping[str, Mapping[str, float]]
    """Each method's scores and diagnostics."""
    errors: Records
    """The range errors under the first method's estimate."""
    true_errors: bool
    warnings: tuple[str, ...]

    @property
    def verdict(self) -> str:
        """What was written, in a sentence."""
        changed = [key for key, it in self.parameters.items() if it.written != it.start]
        if changed:
            return f"changed {', '.join([*changed, *['[receiver]'] * bool(self.receiver)])}"
        also = ", and [receiver] is filled" if self.receiver else ""
        return f"no other noise gave a clearly better track, so the start's is kept{also}"

    def summary(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {
            "basis": self.basis,
            "logs": list(self.logs),
            "epochs": self.epochs,
            "parameters": {key: _plain(asdict(it)) for key, it in self.parameters.items()},
            "methods": {method: dict(figures) for method, figures in self.methods.items()},
            "warnings": list(self.warnings),
            "yardstick": self.yardstick,
            "verdict": self.verdict,
            "receiver": {key.partition(".")[2]: it for key, it in self.receiver.items()},
        }

    def to_toml(self) -> str:
        """Return the complete configuration, with a remark on all that was fitted."""
        others = len(self.logs) - _NAMED_LOGS
        head = [
            f"Fitted by gnss-stf {__version__}: {self.basis}, on {self.epochs:,} epochs of",
            *(f"  {log}" for log in self.logs[:_NAMED_LOGS]),
            *([f"  and {others:,} more logs"] if others > 0 else []),
            f"Judged against {self.yardstick}: {self.verdict}.",
            f"For --method {', '.join(self.methods)}. Settings with no remark are the start's.",
            *(f"Warning: {warning}" for warning in self.warnings[:_NAMED_LOGS]),
        ]
        remarks = {key: _remark(it) for key, it in self.parameters.items()}
        remarks |= dict.fromkeys(self.receiver, "as the filter learnt it")
        return "".join(f"# {printable(line)}\n" for line in head) + to_toml(self.config, remarks)


def _remark(it: Parameter) -> str:
    interval = " (95 %: {:.3g} to {:.3g})".format(*it.interval_95) if it.interval_95 else ""
    fate = "kept" if it.written == it.start else f"was {it.start:.4g}"
    return f"estimate {it.estimate:.3g}{interval}; {fate}"


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    """JSON has no infinity, which ν may start from."""
    return {name: None if value == float("inf") else value for name, value in values.items()}
