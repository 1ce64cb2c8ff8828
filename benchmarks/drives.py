"""The real drives with ground truth, read and scored for the benchmarks."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gnss_stf import pipeline
from gnss_stf.config import Config
from gnss_stf.evaluation.scoring import score
from gnss_stf.formats.references.read import read_reference
from gnss_stf.formats.references.trajectory import Trajectory
from gnss_stf.measurements.records import Measurements

DATA = Path(__file__).resolve().parents[2] / "shared"
_TAIL = 6.0  # degrees of freedom of the density that judges the covariance


@dataclass(frozen=True)
class Figures:
    """One track's errors."""

    horizontal_m: float
    vertical_m: float
    coverage: float
    vertical_coverage: float
    deviation_m: float
    """The median of the reported horizontal deviation."""
    surprise: float
    """The mean negative log-density of the horizontal error under the reported covariance."""


@dataclass(frozen=True)
class Drive:
    """A log, its truth, and the row that describes it in drives.csv."""

    name: str
    measurements: Measurements
    truth: Trajectory
    about: dict[str, str]

    @property
    def city(self) -> str:
        return self.name.split("-")[0]

    @property
    def is_urban(self) -> bool:
        return self.about["kind"] == "urban"

    def figures(self, config: Config, method: str = "stf", smooth: bool = False) -> Figures:
        """Position the drive and score the track."""
        scored = score(pipeline.estimate(self.measurements, config, method, smooth), self.truth)
        error_m = scored.error_enu_m[scored.is_scored, :2]
        covariance = scored.track.covariance_enu_m2[scored.is_scored, :2, :2]
        nees = np.einsum("ni,nij,nj->n", error_m, np.linalg.inv(covariance), error_m)
        surprise = np.log(np.linalg.det(covariance)) / 2 + (_TAIL / 2 + 1) * np.log1p(nees / _TAIL)
        return Figures(
            horizontal_m=scored.figures["horizontal_rmse_m"],
            vertical_m=scored.figures["vertical_rmse_m"],
            coverage=scored.figures["horizontal_coverage_95"],
            vertical_coverage=scored.figures["vertical_coverage_95"],
            deviation_m=float(np.median(np.sqrt(np.trace(covariance, axis1=1, axis2=2)))),
            surprise=float(surprise.mean()),
        )

    def thinned(self, seed: int) -> "Drive":
        """Return a harder drive: a later start, a fifth fewer satellites, at times no phase."""
        random, old = np.random.default_rng(seed), self.measurements
        lost = random.random((5, 256)) < 0.2
        rows = np.flatnonzero(~lost[old.signals["system"], old.signals["prn"]])
        first = int(random.uniform(0, 0.4) * len(old.tag_gps_s))
        rows = rows[rows >= old.epoch_start[first]]
        signals = old.signals[rows]
        if random.random() < 0.25:
            signals["step_m"] = np.nan
        starts = np.searchsorted(rows, old.epoch_start[first:])
        new = replace(old, signals=signals, tag_gps_s=old.tag_gps_s[first:], epoch_start=starts)
        return replace(self, measurements=new)


def load_drives(folder: Path, config: Config, longest_s: float | None = None) -> list[Drive]:
    """Read the drives that `folder`/drives.csv lists, up to `longest_s` into their truth."""
    if not (folder / "drives.csv").is_file():
        raise SystemExit(f"{folder}: no drives.csv; docs/accuracy.md says what this folder holds")
    drives = []
    for about in csv.DictReader((folder / "drives.csv").read_text().splitlines()):
        home = folder / about["name"]
        truth = read_reference(home / "truth.csv")
        end_s = longest_s and min(truth.gps_time_s[0] + longest_s, truth.gps_time_s[-1])
        measurements = pipeline.load([home / "rover.obs", home / "nav"], config, None, end_s)
        drives.append(Drive(about["name"], measurements, truth, about))
    return drives


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))
