"""`gnss-stf compare`: run all the filters on one log, and print their errors side by side."""

from typing import Annotated

from typer import Option

from gnss_stf.cli.evaluation_options import Reference, ReferenceReading, Reporting
from gnss_stf.cli.options import Files, Json, Settings, Span, expand_groups
from gnss_stf.cli.printing import print_json, print_lines, print_table, print_warnings, progress
from gnss_stf.cli.run_options import Base, Inputs, open_feed
from gnss_stf.errors import UsageError


@expand_groups
def compare(
    files: Files,
    *,
    reference: Reference,
    smooth: Annotated[bool, Option("--smooth", help="Run the four smoothers too.")] = False,
    sweep: Annotated[
        str | None,
        Option(metavar="N,N,...", help="Also give the RMSE at these counts of VB iterations."),
    ] = None,
    inputs: Inputs,
    base: Base,
    settings: Settings,
    span: Span,
    reading: ReferenceReading,
    reporting: Reporting,
    as_json: Json = False,
) -> None:
    """Run the four filters on one log and compare their errors."""
    from gnss_stf.evaluation import tables
    from gnss_stf.formats.output import check_writable
    from gnss_stf.formats.references.read import read_reference
    from gnss_stf.pipeline.comparing import compare_estimators

    config, counts = settings.load(), [] if sweep is None else _counts(sweep)
    request, pages = base.added_to(inputs.request(span)), reporting.checked_paths()
    read = [*map(str, files), *request.base, reference, settings.config]
    check_writable(pages, read)
    with progress("Reading the reference"):
        truth = read_reference(reference, reading.options())
    feed = open_feed(files, config, request)
    with progress("Comparing") as advance:
        done = compare_estimators(
            feed,
            config,
            truth,
            smooth=smooth,
            sweep=counts,
            for_report=bool(pages),
            progress=advance,
        )
    summary = done.summary
    print_warnings(summary["warnings"])
    with progress("Drawing"):
        written = [*map(str, reporting.write(done.results, read))]
    if as_json:
        print_json(summary | {"outputs": written})
        return
    print_lines(
        [
            ("Reference", tables.describe_file(truth)),
            ("Scored", tables.describe_scored(summary["estimators"]["stf"])),
            *(("Wrote", path) for path in written),
        ]
    )
    print_table(tables.comparison_table(summary["estimators"]))
    print_table(tables.iterations_table(summary["estimators"]))


def _counts(text: str) -> list[int]:
    words = text.replace(",", " ").split()
    if not words or not all(word.isdecimal() and 1 <= int(word) <= 10_000 for word in words):
        raise UsageError(f"--sweep {text}: give counts from 1 to 10000, such as 1,2,5,10,30")
    return sorted(set(map(int, words)))
