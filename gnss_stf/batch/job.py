"""One drive's work, as a worker does it: read once, then position and write for each method."""

import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from gnss_stf.batch.drives import Drive
from gnss_stf.batch.survey import STATE_FILE
from gnss_stf.config import Config, estimator_name
from gnss_stf.errors import DataError
from gnss_stf.executors import Failure
from gnss_stf.formats.output import FIGURE_FORMATS, check_writable
from gnss_stf.formats.references.rows import ReferenceOptions
from gnss_stf.formats.request import Request

if TYPE_CHECKING:
    from gnss_stf.evaluation.results import Result
    from gnss_stf.formats.references.trajectory import Trajectory
    from gnss_stf.pipeline.feed import Feed

REPORT, RESIDUALS = ".html", ".residuals.csv"


@dataclass(frozen=True)
class Recipe:
    """What is done to every drive."""

    config: Config
    methods: tuple[str, ...] = ("stf",)
    smooth: bool = False
    request: Request = field(default_factory=Request)
    """Its base is left empty, since each drive has its own."""
    reading: ReferenceOptions = field(default_factory=ReferenceOptions)
    products: tuple[str, ...] = (".csv",)
    """The endings of the files to write, a track's first."""

    def estimator(self, method: str) -> str:
        return estimator_name(method, self.request.smooths(self.smooth))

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
    from gnss_stf.pipeline.feed import Feed

    drive, recipe, start_s = job.drive, job.recipe, time.perf_counter()
    if not (job.folder / STATE_FILE).exists():
        raise DataError(f"{job.folder}: the worker does not see this folder; is it shared?")
    feed = Feed(drive.files, recipe.config, replace(recipe.request, base=drive.base))
    if len(recipe.methods) > 1:
        feed.prepare(recipe.config)
    truth, remarks = _read_reference(drive, recipe.reading)
    reading_s, outcomes = time.perf_counter() - start_s, []
    for method in recipe.methods:
        start_s = time.perf_counter()
        try:
            outcome = _solve(job, method, feed, truth)
        except Exception as error:
            outcome = Outcome(Failure.of(error).message)
        time_s = time.perf_counter() - start_s + reading_s / len(recipe.methods)
        outcomes.append(replace(outcome, time_s=time_s, warnings=remarks + outcome.warnings))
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


def _solve(job: Job, method: str, feed: "Feed", truth: "Trajectory | None") -> Outcome:
    from gnss_stf.pipeline.delivery import deliver
    from gnss_stf.pipeline.run import Run
    from gnss_stf.positioning.positioner import Positioner

    drive, recipe = job.drive, job.recipe
    paths = {it: job.folder / recipe.output(drive, method, it) for it in recipe.products}
    folder = paths[recipe.products[0]].parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DataError(f"{folder}: cannot be made: {error.strerror}") from None
    check_writable(paths.values(), drive.inputs)
    pages = {it: paths.pop(it) for it in (REPORT, *FIGURE_FORMATS) if it in paths}
    residuals = [paths.pop(RESIDUALS)] if RESIDUALS in paths else []
    run = Run(feed, Positioner(recipe.config, method, recipe.smooth, recipe.request.lag_s))
    done = deliver(run, [*paths.values()], residuals, reference=truth, for_report=bool(pages))
    written = [*paths.values(), *residuals]
    for product, path in pages.items():
        written += _draw(product, path, done.results, drive.inputs)
    return Outcome(
        epochs=done.summary["epochs"],
        horizontal_rmse_m=done.summary.get("horizontal_rmse_m"),
        vertical_rmse_m=done.summary.get("vertical_rmse_m"),
        warnings=tuple(done.summary["warnings"]),
        products=recipe.products,
        sizes={it.relative_to(job.folder).as_posix(): it.stat().st_size for it in written},
        median_sd_m=done.summary["median_sd_m"],
        coasting_epochs=done.summary["coasting_epochs"],
    )


def _draw(product: str, path: Path, results: "list[Result]", inputs: tuple[str, ...]) -> list[Path]:
    if product == REPORT:
        from gnss_stf.evaluation.report import write_report

        write_report(path, results)
        return [path]
    from gnss_stf.evaluation.figures.catalogue import write_figures

    return write_figures(path, results, inputs)
