"""summary.csv and index.html: a row for each drive and method, streamed from the state."""

import base64
import csv
import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import jinja2

from gnss_stf.batch.drives import Drive
from gnss_stf.batch.job import REPORT, Outcome, Recipe
from gnss_stf.batch.state import State
from gnss_stf.batch.totals import Totals, status, totals_table
from gnss_stf.errors import said_once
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
    median_sd_m: str
    coasting_share: str


def write_summary(
    drives: Sequence[Drive], recipe: Recipe, folder: Path, state: State, warnings: Sequence[str]
) -> Totals:
    """Write both files, and return what they add up to."""
    totals = Totals()
    with atomic_write(folder / SUMMARY) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Row._fields)
        for drive in drives:
            outcomes = _outcomes(drive, recipe, state)
            totals.add(drive.name, {recipe.estimator(key): it for key, it in outcomes.items()})
            for row in _rows(drive, recipe, outcomes):
                writer.writerow(_FORMULA.sub(r"\1'", printable(cell)) for cell in row)
    rows = (row for it in drives for row in _rows(it, recipe, _outcomes(it, recipe, state)))
    with atomic_write(folder / INDEX) as file:
        file.writelines(_page(totals, rows, warnings))
    return totals


def _page(totals: Totals, rows: Iterator[Row], warnings: Sequence[str]) -> Iterator[str]:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gnss_stf.batch"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"printable": printable, "link": lambda path: quote(os.fsencode(path))}
    script = environment.get_template("sorting.js").render()
    estimators = totals.by_estimator()
    return environment.get_template(INDEX).generate(
        program=PROGRAM,
        totals=totals,
        estimators=estimators,
        table=totals_table(estimators),
        warnings=said_once(warnings),
        rows=rows,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _outcomes(drive: Drive, recipe: Recipe, state: State) -> dict[str, Outcome | None]:
    return {it: state.recall(drive.name, recipe.estimator(it))[1] for it in recipe.methods}


def _rows(drive: Drive, recipe: Recipe, outcomes: dict[str, Outcome | None]) -> Iterator[Row]:
    for method, recorded in outcomes.items():
        outcome = recorded or Outcome()
        track, report = (
            recipe.output(drive, method, product) if product in outcome.products else ""
            for product in (recipe.products[0], REPORT)
        )
        yield Row(
            drive.name,
            recipe.estimator(method),
            status(recorded),
            _spelled(outcome.epochs, "d"),
            _spelled(outcome.horizontal_rmse_m, ".3f"),
            _spelled(outcome.vertical_rmse_m, ".3f"),
            _spelled(outcome.time_s, ".3f"),
            track,
            report,
            " | ".join(outcome.warnings),
            outcome.error,
            _spelled(outcome.median_sd_m, ".3f"),
            _spelled(outcome.coasting_share, ".4f"),
        )


def _spelled(value: float | None, spelling: str) -> str:
    return "" if value is None else format(value, spelling)
