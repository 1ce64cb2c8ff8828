"""`gnss-stf run`: position a log and write its track."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from gnss_stf.cli.command import tidy_on_signals
from gnss_stf.cli.evaluation_options import OptionalReference, ReferenceReading, Reporting
from gnss_stf.cli.options import Estimator, Files, Json, Settings, Span, expand_groups
from gnss_stf.cli.printing import print_json, print_lines, print_table, print_warnings, progress
from gnss_stf.cli.run_options import Base, Inputs, Rows, open_feed
from gnss_stf.errors import UsageError

if TYPE_CHECKING:
    from gnss_stf.pipeline.delivery import Delivery

_STDOUT = Path("/dev/stdout")  # `atomic_write` knows this name on every system

Tracks = Annotated[
    list[Path] | None,
    Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write the track as .csv, .pos, .gpx, .kml, .geojson or .nmea, or - for CSV on"
        " standard output. Repeatable.  [default: <stem>.<estimator>.csv]",
    ),
]
Residuals = Annotated[
    Path | None,
    Option(metavar="FILE.csv", help="Write each range's direction, residual, excess and weight."),
]


@expand_groups
def run(
    files: Files,
    *,
    tracks: Tracks = None,
    estimator: Estimator,
    rows: Rows,
    inputs: Inputs,
    base: Base,
    settings: Settings,
    span: Span,
    reference: OptionalReference = None,
    reading: ReferenceReading,
    reporting: Reporting,
    residuals: Residuals = None,
    as_json: Json = False,
) -> None:
    """Position a log and write its track."""
    from gnss_stf.config import estimator_name
    from gnss_stf.formats.output import check_writable
    from gnss_stf.formats.tracks import write
    from gnss_stf.pipeline.delivery import deliver
    from gnss_stf.pipeline.run import Run
    from gnss_stf.positioning.positioner import Positioner

    config, request = settings.load(), rows.added_to(base.added_to(inputs.request(span)))
    name = estimator_name(estimator.method, request.smooths(estimator.smooth))
    tracks, tables = _named(tracks or ()), _named([residuals] if residuals else ())
    for path in tracks:
        write.track_format(path)
    for path in tables:  # Taken for a flag, --residuals would replace the log that follows it.
        write.track_format(path, (".csv",))
    piped = [*tracks, *tables].count(_STDOUT)
    if as_json and piped:
        raise UsageError("--json and a table cannot both go to standard output")
    if piped > 1:
        raise UsageError("only one table can go to standard output")
    pages = reporting.checked_paths()
    read = [*map(str, files), *request.base, settings.config, *([reference] if reference else [])]
    check_writable([*tracks, *tables, *pages], read)
    with progress("Reading the reference"):
        truth = reading.read(reference)
    positioner = Positioner(config, estimator.method, estimator.smooth, request.lag_s)
    feed = open_feed(files, config, request)
    read += feed.files
    tracks = tracks or [Path(f"{write.log_stem(feed.log.sources[0])}.{name}.csv")]
    check_writable([*tracks, *tables, *pages], read)
    with tidy_on_signals(), progress("Positioning") as advance:
        work = Run(feed, positioner)
        done = deliver(
            work, tracks, tables, reference=truth, for_report=bool(pages), progress=advance
        )
    print_warnings(done.summary["warnings"])
    with progress("Drawing"):
        written = [*map(str, [*tracks, *tables, *reporting.write(done.results, read)])]
    if piped:
        return
    if as_json:
        print_json(done.summary | {"outputs": written})
    else:
        _print_result(done, written)


def _print_result(done: "Delivery", written: list[str]) -> None:
    from gnss_stf.evaluation.summary import describe_run
    from gnss_stf.evaluation.tables import describe_score, error_table

    lines, table = describe_run(done.summary), []
    for result in done.results:
        if result.score:
            lines += describe_score(result.score)
            table = error_table(done.summary)
        if result.receiver and result.receiver.score:
            rmse_m = result.receiver.score.figures["horizontal_rmse_m"]
            lines.append(("Receiver", f"its own fixes have a horizontal RMSE of {rmse_m:,.2f} m"))
    print_lines([*lines, *(("Wrote", path) for path in written)])
    print_table(table)


def _named(outputs: Iterable[Path]) -> list[Path]:
    return [_STDOUT if path == Path("-") else path for path in outputs]
