"""`gnss-stf evaluate`: score any tools' tracks against a reference, or against one another."""

from typing import Annotated

from typer import Argument, Option

from gnss_stf.cli.evaluation_options import OptionalReference, ReferenceReading, Reporting
from gnss_stf.cli.options import Json, Span, expand_groups
from gnss_stf.cli.printing import print_json, print_lines, print_table, print_warnings, progress
from gnss_stf.errors import UsageError


@expand_groups
def evaluate(
    tracks: Annotated[
        list[str],
        Argument(
            metavar="TRACK...", help="Tracks as CSV, NMEA, .pos, GPX, KML or GeoJSON, or raw logs."
        ),
    ],
    *,
    reference: OptionalReference = None,
    reading: ReferenceReading,
    track_time: Annotated[
        str | None,
        Option(
            metavar="gps|utc",
            help="The tracks' time scale, if it is unclear; or one for each, as auto,utc.",
        ),
    ] = None,
    track_dates: Annotated[
        str | None,
        Option(metavar="dmy|mdy", help="The order in their dates, likewise."),
    ] = None,
    track_heights: Annotated[
        str | None,
        Option(metavar="ellipsoid|sea-level", help="What their heights count from, likewise."),
    ] = None,
    span: Span,
    reporting: Reporting,
    as_json: Json = False,
) -> None:
    """Score any tools' tracks, or show how they differ."""
    from gnss_stf.evaluation import tables
    from gnss_stf.evaluation.api import read_track
    from gnss_stf.evaluation.side_by_side import assess_tracks, summarise_tracks
    from gnss_stf.formats.output import check_writable

    outputs, inputs = reporting.checked_paths(), [*tracks, *([reference] if reference else [])]
    if len(tracks) == 1 and reference is None and not outputs:
        raise UsageError("one track needs --reference to be scored, or --report to be shown")
    scales = _for_each("--track-time", track_time, len(tracks))
    orders = _for_each("--track-dates", track_dates, len(tracks))
    datums = _for_each("--track-heights", track_heights, len(tracks))
    span_gps_s = span.gps_s()
    check_writable(outputs, inputs)
    with progress("Reading"):
        truth = reading.read(reference)
        given = [
            read_track(path, time_scale=scale, date_order=order, heights=datum)
            for path, scale, order, datum in zip(tracks, scales, orders, datums, strict=True)
        ]
    results = assess_tracks(given, truth, span_gps_s)
    summary = summarise_tracks(results) if len(results) > 1 else results[0].summary()
    print_warnings(summary["warnings"])
    with progress("Writing"):
        written = [*map(str, reporting.write(results, inputs))]
    if as_json:
        print_json(summary | {"outputs": written})
        return
    lines, table = [("Track", tables.describe_file(track)) for track in given], []
    if len(results) > 1:
        lines += [("Reference", tables.describe_file(truth))] if truth else []
        table = tables.tracks_table(summary)
    elif scored := results[0].score:
        lines += tables.describe_score(scored)
        table = tables.error_table(scored.figures)
    print_lines([*lines, *(("Wrote", path) for path in written)])
    print_table(table)


def _for_each(option: str, text: str | None, count: int) -> list[str | None]:
    """Spread one value over all the tracks, or take one for each. None leaves it to the file."""
    words = (word.strip() for word in (text or "auto").split(","))
    values = [None if word == "auto" else word for word in words]
    if len(values) not in (1, count):
        raise UsageError(f"{option} {text}: give one value, or one for each track")
    return values * (count // len(values))
