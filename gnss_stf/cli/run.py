"""`gnss-stf run`: position a log and write its track."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Option

from gnss_stf.cli.evaluation_options import OptionalReference, ReferenceReading, Reporting
from gnss_stf.cli.options import Estimator, Files, Json, Settings, Span, expand_groups
from gnss_stf.cli.printing import print_json, print_lines, print_table, print_warnings, progress
from gnss_stf.errors import UsageError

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
    settings: Settings,
    span: Span,
    reference: OptionalReference = None,
    reading: ReferenceReading,
    reporting: Reporting,
    residuals: Residuals = None,
    as_json: Json = False,
) -> None:
    """Position a log and write its track."""
    from gnss_stf import pipeline
    from gnss_stf.config import estimator_name
    from gnss_stf.evaluation.results import assess
    from gnss_stf.evaluation.summary import describe_run
    from gnss_stf.evaluation.tables import describe_score, error_table
    from gnss_stf.formats.output import check_writable
    from gnss_stf.formats.tracks import write

    name, config = estimator_name(estimator.method, estimator.smooth), settings.load()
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
    others = [*tables, *reporting.checked_paths()]
    inputs = [*map(str, files), settings.config, *([reference] if reference else [])]
    check_writable([*tracks, *others], inputs)
    with progress("Reading"):
        truth = reading.read(reference)
        measurements = pipeline.load(files, config, *span.gps_s())
    # Only now is it known what the folders and wildcards held.
    inputs += [
        *measurements.provenance.observation_files,
        *measurements.provenance.navigation_files,
    ]
    tracks = tracks or [
        Path(f"{write.log_stem(measurements.provenance.observation_files[0])}.{name}.csv")
    ]
    check_writable([*tracks, *others], inputs)
    with progress("Positioning"):
        track = pipeline.estimate(measurements, config, estimator.method, estimator.smooth)
    result = assess(track, truth)
    print_warnings(result.warnings)
    with progress("Writing"):
        for path in tracks:
            write.write_track(track, path)
        for path in tables:
            write.write_residuals(track, path)
        written = [*map(str, [*tracks, *tables, *reporting.write([result], inputs)])]
    if piped:
        return
    summary = result.summary()
    if as_json:
        print_json(summary | {"outputs": written})
        return
    scoring = describe_score(result.score) if result.score else []
    print_lines([*describe_run(summary), *scoring, *(("Wrote", path) for path in written)])
    print_table(error_table(summary) if result.score else [])


def _named(outputs: Iterable[Path]) -> list[Path]:
    return [_STDOUT if path == Path("-") else path for path in outputs]
