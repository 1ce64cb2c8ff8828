"""How a batch went: its drives by status, and each estimator's figures over all of them."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from statistics import median
from typing import Any

from gnss_stf.batch.job import Outcome
from gnss_stf.formats.tracks.text import printable

_MEDIANS = ("horizontal_rmse_m", "vertical_rmse_m", "median_sd_m")
_ROWS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "tracks": ("Tracks", "{:,}".format),
    "epochs": ("Epochs", "{:,}".format),
    "coasting_share": ("Coasting", lambda share: f"{100 * share:.1f} %"),
    "median_sd_m": ("Deviation, median drive (m)", "{:,.2f}".format),
    "scored_tracks": ("Tracks with a reference", "{:,}".format),
    "median_horizontal_rmse_m": ("Horizontal RMSE, median drive (m)", "{:,.2f}".format),
    "worst_horizontal_rmse_m": ("Horizontal RMSE, worst drive (m)", "{:,.2f}".format),
    "median_vertical_rmse_m": ("Vertical RMSE, median drive (m)", "{:,.2f}".format),
}

Figures = Mapping[str, Mapping[str, Any]]
"""What `Totals.by_estimator` returns."""


def status(outcome: Outcome | None) -> str:
    """Return ok, failed, or pending for what was not reached."""
    return "pending" if outcome is None else "failed" if outcome.error else "ok"


@dataclass
class _Sums:
    tracks: int = 0
    epochs: int = 0
    coasting_epochs: int = 0
    worst: tuple[float, str] | None = None
    values: dict[str, list[float]] = field(default_factory=lambda: {it: [] for it in _MEDIANS})

    def add(self, drive: str, outcome: Outcome) -> None:
        self.tracks += 1
        self.epochs += outcome.epochs or 0
        self.coasting_epochs += outcome.coasting_epochs or 0
        for name, values in self.values.items():
            if (value := getattr(outcome, name)) is not None:
                values.append(value)
        if (rmse_m := outcome.horizontal_rmse_m) is not None:
            self.worst = max(self.worst or (rmse_m, drive), (rmse_m, drive))

    def figures(self) -> dict[str, Any]:
        medians = {name: median(it) if it else None for name, it in self.values.items()}
        worst_m, worst_drive = self.worst or (None, None)
        return {
            "tracks": self.tracks,
            "epochs": self.epochs,
            "coasting_share": self.coasting_epochs / self.epochs if self.epochs else None,
            "median_sd_m": medians["median_sd_m"],
            "scored_tracks": len(self.values["horizontal_rmse_m"]),
            "median_horizontal_rmse_m": medians["horizontal_rmse_m"],
            "median_vertical_rmse_m": medians["vertical_rmse_m"],
            "worst_horizontal_rmse_m": worst_m,
            "worst_drive": worst_drive,
        }


class Totals:
    """Adds up the drives one at a time."""

    def __init__(self) -> None:
        self.drives = Counter[str]()
        """By the worst status among a drive's estimators."""
        self.warned = 0
        self._sums: dict[str, _Sums] = {}

    def add(self, drive: str, outcomes: Mapping[str, Outcome | None]) -> None:
        """Count a drive, with its outcome under each estimator."""
        statuses = set(map(status, outcomes.values()))
        self.drives[next(it for it in ("failed", "pending", "ok") if it in statuses)] += 1
        self.warned += any(it and it.warnings for it in outcomes.values())
        for estimator, outcome in outcomes.items():
            sums = self._sums.setdefault(estimator, _Sums())
            if outcome and not outcome.error:
                sums.add(drive, outcome)

    def by_estimator(self) -> dict[str, dict[str, Any]]:
        """Return values that JSON can hold. A figure that does not exist is None."""
        return {estimator: sums.figures() for estimator, sums in self._sums.items()}


def totals_table(estimators: Figures) -> list[list[str]]:
    """Lay out the figures that exist, a column for each estimator. The first row is the head."""
    rows = [
        [label, *("-" if it[key] is None else spell(it[key]) for it in estimators.values())]
        for key, (label, spell) in _ROWS.items()
        if any(it[key] or (key == "coasting_share" and it["epochs"]) for it in estimators.values())
    ]
    return [["", *map(str.upper, estimators)], *rows] if rows else []


def worst_drives(estimators: Figures) -> list[str]:
    """Name the drive with the largest error under each estimator that scored several."""
    return [
        f"{printable(it['worst_drive'])} ({name.upper()}, {it['worst_horizontal_rmse_m']:,.2f} m)"
        for name, it in estimators.items()
        if it["scored_tracks"] > 1
    ]
