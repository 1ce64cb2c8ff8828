"""`gnss-stf evaluate`: score any tool's track against a reference."""

from typing import Annotated

from typer import Argument, Option

from gnss_stf.cli.evaluation_options import Reference, ReferenceReading, Reporting
from gnss_stf.cli.options import Json, expand_groups
from gnss_stf.cli.printing import print_json, print_lines, print_table, print_warnings, progress


@expand_groups
def evaluate(
    track: Annotated[
        str, Argument(metavar="TRACK", help="A track as CSV, NMEA, .pos, GPX, KML or GeoJSON.")
    ],
    *,
    reference: Reference,
    reading: ReferenceReading,
    track_time: Annotated[
        str | None, Option(metavar="gps|utc", help="The track's time scale, if it is unclear.")
    ] = None,
    track_dates: Annotated[
        str | None,
        Option(metavar="dmy|mdy", help="The order in its dates, if that is unclear."),
    ] = None,
    reporting: Reporting,
    as_json: Json = False,
) -> None:
    """Score any tool's track against a reference."""
    from gnss_stf.evaluation.results import Result
    from gnss_stf.evaluation.scoring import score
    from gnss_stf.evaluation.tables import describe_file, describe_score, error_table
    from gnss_stf.formats.output import check_writable
    from gnss_stf.formats.references.read import ReferenceOptions, read_reference

    check_writable(reporting.checked_paths(), [track, reference])
    with progress("Reading"):
        truth = read_reference(reference, reading.options())
        given = read_reference(track, ReferenceOptions(track_time, track_dates, role="track"))
    scored = score(given, truth)
    result = Result(given, scored)
    print_warnings(result.warnings)
    with progress("Writing"):
        written = [*map(str, reporting.write([result], [track, reference]))]
    if as_json:
        print_json(result.summary() | {"outputs": written})
        return
    wrote = (("Wrote", path) for path in written)
    print_lines([("Track", describe_file(given)), *describe_score(scored), *wrote])
    print_table(error_table(scored.figures))
