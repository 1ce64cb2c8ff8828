"""The real drives with ground truth, read and scored for the benchmarks."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gnss_stf import pipeline
from gnss_stf.config import Config
from gnss_stf.formats.references.read import read_reference
from gnss_stf.formats.references.trajectory import Trajectory, interpolate
from gnss_stf.measurements.records import Measurements
from gnss_stf.track import enu_axes, rotate_covariance

DATA = Path(__file__).resolve().parents[2] / "shared"
_TAIL = 6.0  # degrees of freedom of the density that judges the covariance


@dataclass(frozen=True)
class Figures:
    """One track's errors. Coverage and surprise allow for the truth's own error."""

    horizontal_m: float
    vertical_m: float
    coverage: float
    vertical_coverage: float
    deviation_m: float
    """The median of the reported horizontal deviation."""
    surprise: float
    """The mean negative log-density of the horizontal error under the reported covariance."""
    vertical_deviation_m: float
    spread: float
    """The 95th percentile of the horizontal deviation, over that of the error."""
    wild: int
    """Rows that are over 50 m and over four deviations off."""


@dataclass(frozen=True)
class Drive:
    """A log, its truth, and the row that describes it in drives.csv."""

    name: str
    measurements: Measurements
    truth: Trajectory
    about: dict[str, str]

    @property
    def kind(self) -> str:
        return self.about["kind"]

    @property
    def is_urban(self) -> bool:
        return self.kind == "urban"

    def figures(
        self, config: Config, method: str = "stf", smooth: bool = False, lag_s: float | None = None
    ) -> Figures:
        """Position the drive and score the track."""
        track = pipeline.estimate(self.measurements, config, method, smooth, lag_s)
        true_m, known = interpolate(self.truth, track.gps_time_s)
        axes = enu_axes(*track.geodetic[known, :2].T)
        error_m = np.einsum("nij,nj->ni", axes, (track.position_ecef_m - true_m)[known])
        reported = rotate_covariance(axes, track.position_covariance_m2[known])
        covariance = reported + float(self.about["truth_sd_m"]) ** 2 * np.eye(3)
        level, miss_m = covariance[:, :2, :2], np.hypot(error_m[:, 0], error_m[:, 1])
        nees = np.einsum("ni,nij,nj->n", error_m[:, :2], np.linalg.inv(level), error_m[:, :2])
        surprise = np.log(np.linalg.det(level)) / 2 + (_TAIL / 2 + 1) * np.log1p(nees / _TAIL)
        deviation_m = np.sqrt(reported[:, 0, 0] + reported[:, 1, 1])
        return Figures(
            horizontal_m=float(np.sqrt(np.mean(miss_m**2))),
            vertical_m=float(np.sqrt(np.mean(error_m[:, 2] ** 2))),
            coverage=float(np.mean(nees <= 5.991)),
            vertical_coverage=float(np.mean(error_m[:, 2] ** 2 <= 3.841 * covariance[:, 2, 2])),
            deviation_m=float(np.median(deviation_m)),
            surprise=float(surprise.mean()),
            vertical_deviation_m=float(np.median(np.sqrt(reported[:, 2, 2]))),
            spread=float(np.percentile(deviation_m, 95) / np.percentile(miss_m, 95)),
            wild=int(np.sum(miss_m > np.maximum(50, 4 * deviation_m))),
        )

    def thinned(self, seed: int) -> "Drive":
        """Return a harder drive: a later start, fewer satellites, at times no phase."""
        random, old = np.random.default_rng(seed), self.measurements
        lost = random.random((5, 256)) < 0.15
        rows = np.flatnonzero(~lost[old.signals["system"], old.signals["prn"]])
        first = int(random.uniform(0, 0.4) * len(old.tag_gps_s))
        rows = rows[rows >= old.epoch_start[first]]
        signals = old.signals[rows]
        if random.random() < 0.25:
            signals["phase_change_m"] = np.nan
        starts = np.searchsorted(rows, old.epoch_start[first:])
        new = replace(old, signals=signals, tag_gps_s=old.tag_gps_s[first:], epoch_start=starts)
        return replace(self, measurements=new)

    def started(self, first: int, least_dbhz: float = 0.0, epochs: int = 90) -> "Drive":
        """Return a short log that starts cold at an epoch, perhaps without its weak signals."""
        old = self.measurements.between(first, min(first + epochs, len(self.measurements)))
        rows = np.flatnonzero(~(old.signals["cn0_dbhz"] < least_dbhz))
        starts = np.searchsorted(rows, old.epoch_start)
        new = replace(old, signals=old.signals[rows], epoch_start=starts)
        return replace(self, measurements=new)


def load_drives(folder: Path, config: Config, longest_s: float | None = None) -> list[Drive]:
    """Read the drives that drives.csv lists, up to `longest_s` into their truth.

    A folder with no such list stands for those of its own folders that have one.
    """
    if not (folder / "drives.csv").is_file():
        lists = sorted(folder.glob("*/drives.csv"))
        if not lists:
            raise SystemExit(f"{folder}: no drives.csv; docs/accuracy.md says what it holds")
        return [drive for it in lists for drive in load_drives(it.parent, config, longest_s)]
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
