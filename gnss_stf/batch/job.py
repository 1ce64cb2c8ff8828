"""One drive's work, as a worker does it: read once, then position and write for each method."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from gnss_stf.batch.drives import Drive
from gnss_stf.batch.survey import STATE_FILE
from gnss_stf.config import Config, estimator_name
from gnss_stf.errors import DataError
from gnss_stf.executors import Failure
from gnss_stf.formats.output import FIGURE_FORMATS, check_writable
from gnss_stf.formats.references.rows import ReferenceOptions
from gnss_stf.formats.tracks.write import write_residuals, write_track

if TYPE_CHECKING:
    from gnss_stf.evaluation.results import Result
    from gnss_stf.formats.references.trajectory import Trajectory
    from gnss_stf.track import Track

REPORT, RESIDUALS = ".html", ".residuals.csv"


@dataclass(frozen=True)
class Recipe:
    """What is done to every drive."""

    config: Config
    methods: tuple[str, ...] = ("stf",)
    smooth: bool = False
    span_gps_s: tuple[float | None, float | None] = (None, None)
    reading: ReferenceOptions = field(default_factory=ReferenceOptions)
    products: tuple[str, ...] = (".csv",)
    """The endings of the files to write, a track's first."""

    def estimator(self, method: str) -> str:
        return estimator_name(method, self.smooth)

    def output(self, drive: Drive, method: str, product: str) -> str:
        """Return a file's path within the output folder."""
        return f"{drive.name}.{self.estimator(method)}{product}"


@dataclass(frozen=True)
class Job:
    """A drive, with a recipe that names only the methods still to be run."""

    drive: Drive
    recipe: Recipe
    folder: Path


@dataclass(frozen=True)
class Outcome:
    """What became of one drive under one method. The state stores these fields by name."""

    error: str = ""
    epochs: int | None = None
    horizontal_rmse_m: float | None = None
    vertical_rmse_m: float | None = None
    time_s: float | None = None
    warnings: tuple[str, ...] = ()
    products: tuple[str, ...] = ()
    sizes: dict[str, int] = field(default_factory=dict)
    """The bytes of each file written, by its path within the output folder."""
    median_sd_m: float | None = None
    coasting_epochs: int | None = None

    @property
    def coasting_share(self) -> float | None:
        if self.coasting_epochs is None or not self.epochs:
            return None
        return self.coasting_epochs / self.epochs


def process(job: Job) -> list[Outcome]:
    """Return an outcome for each method. What concerns them all raises a DataError."""
    from gnss_stf import pipeline
    from gnss_stf.executors.compilation import compile_in_turn

    compile_in_turn()
    drive, recipe, start_s = job.drive, job.recipe, time.perf_counter()
    if not (job.folder / STATE_FILE).exists():
        raise DataError(f"{job.folder}: the worker does not see this folder; is it shared?")
    measurements = pipeline.load(drive.files, recipe.config, *recipe.span_gps_s)
    truth, remarks = _read_reference(drive, recipe.reading)
    reading_s, outcomes = time.perf_counter() - start_s, []
    for method in recipe.methods:
        start_s = time.perf_counter()
        estimate = partial(pipeline.estimate, measurements, recipe.config, method, recipe.smooth)
        try:
            outcome = _solve(job, method, estimate, truth)
        except Exception as error:
            outcome = Outcome(Failure.of(error).message)
        time_s = time.perf_counter() - start_s + reading_s / len(recipe.methods)
        outcomes.append(replace(outcome, time_s=time_s, warnings=outcome.warnings + remarks))
    return outcomes


def _read_reference(
    drive: Drive, options: ReferenceOptions
) -> "tuple[Trajectory | None, tuple[str, ...]]":
    """A reference that is of no use costs the score, and not the track."""
    if drive.reference is None:
        return None, ()
    from gnss_stf.formats.references.read import read_reference

    try:
        return read_reference(drive.reference, options), ()
    except DataError as error:
        return None, (f"not scored: {error}",)


def _solve(
    job: Job, method: str, estimate: "Callable[[], Track]", truth: "Trajectory | None"
) -> Outcome:
    from gnss_stf.evaluation.results import assess

    drive, products = job.drive, job.recipe.products
    paths = [job.folder / job.recipe.output(drive, method, product) for product in products]
    inputs = [*drive.files, *([drive.reference] if drive.reference else [])]
    try:
        paths[0].parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DataError(f"{paths[0].parent}: cannot be made: {error.strerror}") from None
    check_writable(paths, inputs)
    track, remarks = estimate(), []
    try:
        result = assess(track, truth)
    except DataError as error:
        result, remarks = assess(track), [f"not scored: {error}"]
    written = [
        file
        for product, path in zip(products, paths, strict=True)
        for file in _write(product, path, track, result, inputs)
    ]
    figures = result.summary()
    return Outcome(
        epochs=len(track),
        horizontal_rmse_m=figures.get("horizontal_rmse_m"),
        vertical_rmse_m=figures.get("vertical_rmse_m"),
        warnings=(*result.warnings, *remarks),
        products=products,
        median_sd_m=figures["median_sd_m"],
        coasting_epochs=figures["coasting_epochs"],
        sizes={it.relative_to(job.folder).as_posix(): it.stat().st_size for it in written},
    )


def _write(
    product: str, path: Path, track: "Track", result: "Result", inputs: list[str]
) -> list[Path]:
    if product in FIGURE_FORMATS:
        from gnss_stf.evaluation.figures.catalogue import write_figures

        return write_figures(path, [result], inputs)
    if product == REPORT:
        from gnss_stf.evaluation.report import write_report

        write_report(path, [result])
    else:
        (write_residuals if product == RESIDUALS else write_track)(track, path)
    return [path]
