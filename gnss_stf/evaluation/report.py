"""The report: one HTML page that holds its data and its scripts, and needs no network."""

import base64
import hashlib
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from bokeh.resources import Resources

from gnss_stf.evaluation import tables
from gnss_stf.evaluation.comparison import comparison_summary
from gnss_stf.evaluation.epochs import availability, closed
from gnss_stf.evaluation.page.build import explorer
from gnss_stf.evaluation.places import ellipses
from gnss_stf.evaluation.ranges import satellite_rows
from gnss_stf.evaluation.results import Result, is_comparison, shown
from gnss_stf.evaluation.side_by_side import summarise_tracks
from gnss_stf.evaluation.summary import describe_run
from gnss_stf.formats.output import atomic_write
from gnss_stf.formats.tracks.text import PROGRAM, log_name
from gnss_stf.satellites.observations import SYSTEM_NAMES, SYSTEMS
from gnss_stf.satellites.timescales import describe_span
from gnss_stf.track import Track

_TEMPLATES = Path(__file__).with_name("templates")
_SCRIPTS = ("data.js", "tiles.js", "map.js", "times.js", "moment.js", "main.js")
_TILE_SERVER = "https://tile.openstreetmap.org"
_SATELLITES_LISTED = 8
_ESTIMATORS = {
    "STF": "Skew-t filter",
    "STS": "Skew-t smoother",
    "TVBF": "Student's t filter",
    "TVBS": "Student's t smoother",
    "EKF": "Gated extended Kalman filter",
    "RTS": "Gated Rauch–Tung–Striebel smoother",
    "STVBF": "Skew-t variational Bayes filter",
    "STVBS": "Skew-t variational Bayes smoother",
}


def write_report(path: str | PathLike[str], results: Sequence[Result]) -> None:
    """Write the page for one result or several. `results.shown` says which it features."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # Bokeh must meet each model before any reference to it, so the keys keep their order.
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    content = _text(results) | explorer(shown(results)) | _scripts()
    page = environment.get_template("report.html").render(content)
    with atomic_write(path) as file:
        file.write(page)


def _scripts() -> dict[str, Any]:
    """Return Bokeh's script and ours, and a policy under which no other can run or be fetched."""
    bokeh = Resources(mode="inline", components=["bokeh"], log_level=None).js_raw[0]
    ours = "\n".join((_TEMPLATES / name).read_text("utf-8") for name in _SCRIPTS)
    scripts = [bokeh.replace("\r\n", "\n"), f'"use strict";\n{ours}']
    digests = (base64.b64encode(hashlib.sha256(it.encode()).digest()).decode() for it in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    policy = f"default-src 'none'; style-src 'unsafe-inline'; img-src data: {_TILE_SERVER}"
    return {
        "scripts": scripts,
        "policy": f"{policy}; script-src {allowed}",
        "tile_server": _TILE_SERVER,
    }


def _text(results: Sequence[Result]) -> dict[str, Any]:
    everything = shown(results)
    main = everything[0]
    track, score, summary = main.track, main.score, main.summary()
    compared = comparison_summary(results)["estimators"] if is_comparison(results) else {}
    beside = [it for it in everything if it is main or it.running_time_s is None]
    together = summarise_tracks(beside) if len(beside) > 1 else {}
    warnings = [warning for result in results for warning in result.warnings]
    if len(results) > 1 and not compared:
        warnings = together["warnings"]
    content = {
        "program": PROGRAM,
        "label": main.label,
        "span": describe_span(*track.gps_time_s[[0, -1]]),
        "headlines": _headlines(main, summary) + _rivals(beside[1:]),
        "warnings": list(dict.fromkeys(warnings)),
        "comparison": tables.comparison_table(compared) if compared else [],
        "side_by_side": tables.tracks_table(together) if together else [],
        "brief": tables.brief_table(together) if together else [],
        "iterations": tables.iterations_table(compared),
        "errors": tables.error_table(score.figures) if score else [],
        "scoring": tables.describe_score(score) if score else [],
        "systems": list(zip(SYSTEMS, SYSTEM_NAMES, strict=True)),
        "facts": _facts(main, summary, results),
    }
    if not isinstance(track, Track):
        title = main.name or Path(track.name).name
        return content | {"title": title, "estimator": "", "reflected": [], "configuration": ""}
    estimator = track.info.estimator.upper()
    return content | {
        "title": log_name(track),
        "estimator": f"{_ESTIMATORS[estimator]} ({estimator})",
        "reflected": _most_reflected(track),
        "configuration": track.info.configuration,
    }


def _headlines(result: Result, summary: dict[str, Any]) -> list[tuple[str, str, str]]:
    """Return (value, unit, label) for the few figures that open the page."""
    track = result.trajectory
    if result.score:
        candidates = [
            (summary["horizontal_rmse_m"], "m", "Horizontal RMSE"),
            (summary["vertical_rmse_m"], "m", "Vertical RMSE"),
            (summary["horizontal_p95_m"], "m", "Horizontal 95 %"),
            (summary["horizontal_coverage_95"], "%", "Inside 95 % ellipse"),
            (summary["availability"], "%", "Availability"),
        ]
    else:
        radius_m = ellipses(track)[0]
        radius_m = radius_m[np.isfinite(radius_m)]
        span_s = closed(result.span_gps_s, track.gps_time_s)
        candidates = [
            (np.median(radius_m) if len(radius_m) else None, "m", "Median 95 % radius, estimated"),
            (availability(track, *span_s), "%", "Availability"),
            (summary.get("mean_satellites"), "", "Satellites an epoch"),
        ]
    if summary.get("reflected_ranges") is not None:
        candidates.append(
            (summary["reflected_ranges"] / summary["ranges"], "%", "Ranges reflected")
        )
    return [
        (f"{value * (100 if unit == '%' else 1):,.{2 if unit == 'm' else 1}f}", unit, label)
        for value, unit, label in candidates
        if value is not None
    ]


def _rivals(others: Sequence[Result]) -> list[tuple[str, str, str]]:
    """Say at the top how the first few of the other tracks did."""
    return [
        (tables.number(it.score.figures["horizontal_rmse_m"]), "m", f"{it.label}: horiz. RMSE")
        for it in others[:2]
        if it.score
    ]


def _facts(main: Result, summary: dict[str, Any], every: Sequence[Result]) -> list[tuple[str, str]]:
    files = [
        ("Track", tables.describe_file(it.track)) for it in every if not isinstance(it.track, Track)
    ]
    if not isinstance(main.track, Track):
        return files
    return [
        *(("Observations", name) for name in summary["observation_files"]),
        *(("Navigation", name) for name in summary["navigation_files"]),
        *describe_run(summary),
        *files,
    ]


def _most_reflected(track: Track) -> tables.Table:
    """List the satellites with the most reflected ranges, and medians over those ranges."""
    ranges, rows = track.residuals, []
    (names, satellite), reflected = satellite_rows(ranges), ranges.is_reflected
    seen, counts = np.unique(satellite[reflected], return_counts=True)
    for index in seen[np.argsort(-counts, kind="stable")[:_SATELLITES_LISTED]]:
        own = satellite == index
        excess_m, elevation_deg, cn0_dbhz = (
            column[own & reflected]
            for column in (ranges.excess_path_m, ranges.elevation_deg, ranges.cn0_dbhz)
        )
        cn0 = f"{np.nanmedian(cn0_dbhz):.0f}" if np.isfinite(cn0_dbhz).any() else "-"
        rows.append(
            [
                names[index],
                tables.percent(reflected[own].mean()),
                f"{np.median(excess_m):,.1f}",
                f"{excess_m.max():,.1f}",
                f"{np.median(elevation_deg):.0f}",
                cn0,
            ]
        )
    head = ["Satellite", "Reflected", "Excess (m)", "Largest (m)", "Elevation (°)", "C/N0 (dB-Hz)"]
    return [head, *rows] if rows else []
