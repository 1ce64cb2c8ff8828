"""`gnss-stf run`: position a log and write its track."""

from pathlib import Path
from typing import Annotated

from typer import Option

from gnss_stf.cli.options import Estimator, Files, Json, Settings, Span, expand_groups
from gnss_stf.cli.printing import print_json, print_lines, print_warnings

Tracks = Annotated[
    list[Path] | None,
    Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write the track as .csv, .pos, .gpx, .kml, .geojson or .nmea. Repeatable."
        "  [default: <stem>.<estimator>.csv]",
    ),
]


@expand_groups
def run(
    files: Files,
    *,
    tracks: Tracks = None,
    estimator: Estimator,
    settings: Settings,
    span: Span,
    as_json: Json = False,
) -> None:
    """Position a log and write its track."""
    from gnss_stf import pipeline
    from gnss_stf.config import estimator_name
    from gnss_stf.evaluation.summary import describe_run, summarise
    from gnss_stf.formats.output import check_writable
    from gnss_stf.formats.tracks import write

    name, config = estimator_name(estimator.method, estimator.smooth), settings.load()
    for path in tracks or ():
        write.checked_extension(path, write.TRACK_FORMATS)
    check_writable(tracks or [], files)
    measurements = pipeline.load(files, config, *span.gps_s())
    tracks = tracks or [write.default_track_path(measurements.observation_files[0], name)]
    check_writable(tracks, files)
    track = pipeline.estimate(measurements, config, estimator.method, estimator.smooth)
    print_warnings(track.info.warnings)
    for path in tracks:
        write.write_track(track, path)
    summary = summarise(track)
    if as_json:
        print_json(summary | {"outputs": list(map(str, tracks))})
    else:
        print_lines([*describe_run(summary), *(("Wrote", str(path)) for path in tracks)])
