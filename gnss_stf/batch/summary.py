"""summary.csv and index.html: a row for each drive and method, streamed from the state."""

import csv
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import jinja2

from gnss_stf.batch.drives import Drive
from gnss_stf.batch.job import REPORT, Outcome, Recipe
from gnss_stf.batch.state import State
from gnss_stf.formats.output import atomic_write
from gnss_stf.formats.tracks.text import PROGRAM, printable

SUMMARY, INDEX = "summary.csv", "index.html"

# Where a spreadsheet would start a formula, also one that splits cells at semicolons.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@＝＋－＠])')


class Row(NamedTuple):
    """The columns of summary.csv."""

    drive: str
    method: str
    status: str
    epochs: str
    horizontal_rmse_m: str
    vertical_rmse_m: str
    time_s: str
    track: str
    report: str
    warnings: str
    error: str


def write_summary(
    drives: Sequence[Drive], recipe: Recipe, folder: Path, state: State, warnings: Sequence[str]
) -> Counter[str]:
    """Write both files. Return the count of drives that are ok, failed, pending, and warned."""
    counts = Counter[str]()
    with atomic_write(folder / SUMMARY) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Row._fields)
        for drive in drives:
            rows = list(_rows(drive, recipe, state))
            writer.writerows([_FORMULA.sub(r"\1'", printable(cell)) for cell in it] for it in rows)
            statuses = {row.status for row in rows}
            counts[next(it for it in ("failed", "pending", "ok") if it in statuses)] += 1
            counts["warned"] += any(row.warnings for row in rows)
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [jinja2.PackageLoader(it) for it in ("gnss_stf.batch", "gnss_stf.evaluation")]
        ),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"printable": printable, "link": lambda path: quote(os.fsencode(path))}
    page = environment.get_template(INDEX).generate(
        program=PROGRAM,
        drives=len(drives),
        counts=counts,
        warnings=warnings,
        rows=(row for drive in drives for row in _rows(drive, recipe, state)),
    )
    with atomic_write(folder / INDEX) as file:
        file.writelines(page)
    return counts


def _rows(drive: Drive, recipe: Recipe, state: State) -> Iterator[Row]:
    for method in recipe.methods:
        _, recorded = state.recall(drive.name, recipe.estimator(method))
        outcome = recorded or Outcome()
        track, report = (
            recipe.output(drive, method, product) if product in outcome.products else ""
            for product in (recipe.products[0], REPORT)
        )
        yield Row(
            drive.name,
            recipe.estimator(method),
            "pending" if recorded is None else "failed" if outcome.error else "ok",
            _spelled(outcome.epochs, "d"),
            _spelled(outcome.horizontal_rmse_m, ".3f"),
            _spelled(outcome.vertical_rmse_m, ".3f"),
            _spelled(outcome.time_s, ".3f"),
            track,
            report,
            " | ".join(outcome.warnings),
            outcome.error,
        )


def _spelled(value: float | None, spelling: str) -> str:
    return "" if value is None else format(value, spelling)
