"""`gnss-stf compare`: run all the filters on one log, and print their errors side by side."""

from functools import partial
from typing import Annotated

from typer import Option

from gnss_stf.cli.evaluation_options import Reference, ReferenceReading, Reporting
from gnss_stf.cli.options import Files, Json, Settings, Span, expand_groups
from gnss_stf.cli.printing import print_json, print_lines, print_table, print_warnings, progress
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
    settings: Settings,
    span: Span,
    reading: ReferenceReading,
    reporting: Reporting,
    as_json: Json = False,
) -> None:
    """Run the four filters on one log and compare their errors."""
    from gnss_stf import pipeline
    from gnss_stf.evaluation import comparison, tables
    from gnss_stf.formats.output import check_writable
    from gnss_stf.formats.references.read import read_reference

    config, counts = settings.load(), [] if sweep is None else _counts(sweep)
    inputs = [*map(str, files), reference, settings.config]
    check_writable(reporting.checked_paths(), inputs)
    with progress("Reading"):
        truth = read_reference(reference, reading.options())
        measurements = pipeline.load(files, config, *span.gps_s())
    with progress("Comparing"):
        estimate = partial(pipeline.estimate, measurements)
        results = comparison.compare(estimate, config, truth, smooth=smooth, iterations=counts)
    summary = comparison.comparison_summary(results)
    print_warnings(summary["warnings"])
    with progress("Writing"):
        written = [*map(str, reporting.write(results, inputs))]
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
