"""`gnss-stf batch`: position every drive of a folder or a manifest."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option, echo

from gnss_stf.cli.batch_options import Estimators, Pairing, Products, Workers
from gnss_stf.cli.evaluation_options import ReferenceReading
from gnss_stf.cli.options import Json, Settings, Span, expand_groups
from gnss_stf.cli.printing import (
    has_terminal,
    print_json,
    print_lines,
    print_table,
    print_text,
    print_warnings,
    progress,
)
from gnss_stf.cli.run_options import Base, Inputs, Rows
from gnss_stf.errors import DataError, UsageError

if TYPE_CHECKING:
    from gnss_stf.batch.drives import Fleet
    from gnss_stf.batch.job import Recipe
    from gnss_stf.batch.survey import Survey

Source = Annotated[
    Path,
    Argument(
        metavar="FOLDER|MANIFEST",
        help="A folder with logs at any depth, or a CSV table of each drive's files.",
        readable=False,
    ),
]
Folder = Annotated[
    Path | None,
    Option("--output", "-o", metavar="FOLDER", help="Write the tracks and summary.csv here."),
]


@expand_groups
def batch(
    source: Source,
    *,
    folder: Folder = None,
    pairing: Pairing,
    dry_run: Annotated[bool, Option("--dry-run", help="Show the pairing, and stop.")] = False,
    force: Annotated[bool, Option("--force", help="Also redo the drives that are done.")] = False,
    workers: Workers,
    estimators: Estimators,
    rows: Rows,
    inputs: Inputs,
    base: Base,
    products: Products,
    settings: Settings,
    span: Span,
    reading: ReferenceReading,
    as_json: Json = False,
) -> None:
    """Position every drive below a folder, here or on a cluster."""
    from gnss_stf.batch.job import Recipe
    from gnss_stf.batch.survey import survey_on

    methods, endings = estimators.methods(), products.endings()
    request = rows.added_to(base.added_to(inputs.request(span)))
    shared = replace(request, base=())
    recipe = Recipe(settings.load(), methods, estimators.smooth, shared, reading.options(), endings)
    find = partial(pairing.fleet, source, request)
    if folder is None and not dry_run:
        raise UsageError("name the output folder: -o FOLDER")
    if not os.path.exists(source):  # noqa: PTH110 (never raises)
        raise DataError(f"{source}: no such folder or file")
    if folder is None or dry_run:
        with workers.open() as executor, progress("Looking at the files"):
            fleet = find(partial(survey_on, executor))
        _print_pairing(fleet, as_json)
        return
    if os.path.realpath(folder) == os.path.realpath(source):
        raise UsageError(f"{folder}: this is also the input; give the output another folder")
    result = _process(source, folder, recipe, find, workers, force)
    if as_json:
        print_json(result)
    else:
        _print_result(result)
    if result["failed"]:
        raise Exit(1)


def _process(
    source: Path,
    folder: Path,
    recipe: "Recipe",
    find: "Callable[[Survey], Fleet]",
    workers: Workers,
    force: bool,
) -> dict[str, Any]:
    from gnss_stf.batch import runner
    from gnss_stf.batch.state import open_state
    from gnss_stf.batch.summary import INDEX, SUMMARY, write_summary
    from gnss_stf.batch.survey import survey_on
    from gnss_stf.formats.output import check_writable
    from gnss_stf.formats.tracks.text import printable

    outputs, warnings = [folder / SUMMARY, folder / INDEX], list[str]()
    with workers.open() as executor, open_state(folder, warnings) as state:
        check_writable(outputs, [] if source.is_dir() else [source])
        if force:
            state.forget_files()
        with progress("Looking at the files"):
            fleet = find(partial(state.survey, partial(survey_on, executor)))
            tasks = runner.plan(fleet.drives, recipe, folder, state, force)
        warnings += fleet.warnings
        print_warnings(map(printable, warnings))
        runner.remove_drafts(tasks, folder)
        try:
            with _bar(len(tasks)) as advance:
                for drive, errors in runner.execute(tasks, recipe, folder, state, executor):
                    for error in errors:
                        echo(printable(f"error: {drive.name}: {error}"), file=sys.stderr)
                    advance(f"{printable(drive.name)}: {'failed' if errors else 'ok'}")
        finally:  # Also after Ctrl-C or the loss of a scheduler, to show how far it came.
            executor.close()
            runner.remove_drafts(tasks, folder)
            totals = write_summary(fleet.drives, recipe, folder, state, warnings)
    skipped = len(fleet.drives) - len(tasks)
    return {
        "drives": len(fleet.drives),
        "processed": totals.drives["ok"] - skipped,
        "skipped": skipped,
        "failed": totals.drives["failed"],
        "with_warnings": totals.warned,
        "totals": totals.by_estimator(),
        "warnings": warnings,
        "outputs": [*map(str, outputs)],
    }


@contextmanager
def _bar(drives: int) -> Iterator[Callable[[str], None]]:
    """Yield a function that moves a bar on by a drive, or off a terminal prints a line."""
    if not drives or not has_terminal():
        numbers = count(1)

        def say(news: str) -> None:
            done = next(numbers)
            if 100 * done // drives > 100 * (done - 1) // drives:  # a hundred lines at most
                echo(f"[{done:,}/{drives:,}] {news}", err=True)

        yield say
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, refresh_per_second=2
    ) as bar:
        task = bar.add_task("Drives", total=drives)
        yield lambda _: bar.advance(task)


def _print_result(result: dict[str, Any]) -> None:
    from gnss_stf.batch.totals import totals_table, worst_drives

    if result["with_warnings"]:
        share = f"{result['with_warnings']:,} of {result['drives']:,} drives"
        print_warnings([f"{share} have warnings; read them in {result['outputs'][1]}"])
    counts = ", ".join(f"{result[key]:,} {key}" for key in ("processed", "skipped", "failed"))
    wrote = (("Wrote", path) for path in result["outputs"])
    worst = (("Worst drive", text) for text in worst_drives(result["totals"]))
    print_lines([("Drives", f"{result['drives']:,}: {counts}"), *worst, *wrote])
    print_table(totals_table(result["totals"]))


def _print_pairing(fleet: "Fleet", as_json: bool) -> None:
    from gnss_stf.formats.tracks.text import printable

    print_warnings(map(printable, fleet.warnings))
    if as_json:
        print_json({"drives": [*map(asdict, fleet.drives)], "warnings": fleet.warnings})
        return
    for number, drive in enumerate(fleet.drives):
        parts: dict[str, Iterable[str | None]] = {
            "Drive": [drive.name],
            "Observations": drive.observations,
            "Navigation": drive.navigation,
            "Base": drive.base,
            "Reference": [drive.reference],
            "Problem": [drive.problem],
        }
        if number:
            print_text()
        print_lines([(key, printable(it)) for key, texts in parts.items() for it in texts if it])
