"""The report: one HTML page that needs no network and runs no script."""

import base64
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from gnss_stf.evaluation import tables
from gnss_stf.evaluation.comparison import comparison_summary
from gnss_stf.evaluation.figures.catalogue import WIDE_IN, Plot, plots
from gnss_stf.evaluation.results import Result
from gnss_stf.evaluation.scoring import CHI2_95_2D
from gnss_stf.evaluation.summary import describe_run
from gnss_stf.formats.output import atomic_write
from gnss_stf.formats.tracks.text import PROGRAM, log_name
from gnss_stf.satellites.timescales import describe_span
from gnss_stf.track import REFLECTED_M, Track

_PHONE_IN = 4.2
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
    """Write the page for one result, or for a comparison that features the last of them."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html").render(_content(results))
    with atomic_write(path) as file:
        file.write(page)


def _content(results: Sequence[Result]) -> dict[str, Any]:
    main = results[-1]
    track, score, summary = main.track, main.score, main.summary()
    is_ours = isinstance(track, Track)
    compared = comparison_summary(results)["estimators"] if len(results) > 1 else {}
    return {
        "program": PROGRAM,
        "title": log_name(track) if isinstance(track, Track) else Path(track.name).name,
        "label": main.label,
        "estimator": f"{_ESTIMATORS[main.label]} ({main.label})" if is_ours else "",
        "span": describe_span(*track.gps_time_s[[0, -1]]),
        "headlines": _headlines(main, summary),
        "warnings": list(dict.fromkeys(w for result in results for w in result.warnings)),
        "comparison": tables.comparison_table(compared) if compared else [],
        "iterations": tables.iterations_table(compared),
        "errors": tables.error_table(score.figures) if score else [],
        "scoring": tables.describe_score(score) if score else [],
        "figures": {name: _images(plot) for name, plot in plots(results).items()},
        "reflected": _most_reflected(track) if isinstance(track, Track) else [],
        "reflected_m": f"{REFLECTED_M:g}",
        "facts": _facts(main, summary),
        "configuration": track.info.configuration if isinstance(track, Track) else "",
    }


def _images(plot: Plot) -> dict[str, str]:
    """A wide figure is drawn again for a phone, where its lettering would otherwise be tiny."""

    def address(width_in: float) -> str:
        svg = plot.render("svg", width_in, dpi=150)
        return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()

    is_wide = plot.width_in == WIDE_IN
    return {"usual": address(plot.width_in), "narrow": address(_PHONE_IN) if is_wide else ""}


def _headlines(result: Result, summary: dict[str, Any]) -> list[tuple[str, str, str]]:
    """Return (value, unit, label) for the few figures that open the page."""
    track = result.trajectory
    if result.score:
        candidates = [
            (summary["horizontal_rmse_m"], "m", "Horizontal RMSE"),
            (summary["vertical_rmse_m"], "m", "Vertical RMSE"),
            (summary["horizontal_p95_m"], "m", "Horizontal, 95th percentile"),
            (summary["horizontal_coverage_95"], "%", "Inside the 95 % ellipse"),
            (summary["availability"], "%", "Availability"),
        ]
    else:
        major_m2 = np.linalg.eigvalsh(track.covariance_enu_m2[:, :2, :2])[:, 1]
        candidates = [
            (np.sqrt(CHI2_95_2D * np.median(major_m2)), "m", "Median 95 % radius, estimated"),
            (track.is_fix.sum() / summary["input_epochs"], "%", "Epochs with a fix"),
            (summary["mean_satellites"], "", "Satellites an epoch"),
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


def _facts(result: Result, summary: dict[str, Any]) -> list[tuple[str, str]]:
    if not isinstance(result.track, Track):
        return [("Track", tables.describe_file(result.track))]
    return [
        *(("Observations", name) for name in summary["observation_files"]),
        *(("Navigation", name) for name in summary["navigation_files"]),
        *describe_run(summary),
    ]


def _most_reflected(track: Track) -> tables.Table:
    """List the satellites with the most reflected ranges, and medians over those ranges."""
    ranges, rows = track.residuals, []
    satellite, reflected = ranges.satellite, ranges.is_reflected
    names, counts = np.unique(satellite[reflected], return_counts=True)
    for name in names[np.argsort(-counts, kind="stable")[:_SATELLITES_LISTED]]:
        own = satellite == name
        excess_m, elevation_deg, cn0_dbhz = (
            column[own & reflected]
            for column in (ranges.excess_path_m, ranges.elevation_deg, ranges.cn0_dbhz)
        )
        cn0 = f"{np.nanmedian(cn0_dbhz):.0f}" if np.isfinite(cn0_dbhz).any() else "-"
        rows.append(
            [
                str(name),
                tables.percent(reflected[own].mean()),
                f"{np.median(excess_m):,.1f}",
                f"{excess_m.max():,.1f}",
                f"{np.median(elevation_deg):.0f}",
                cn0,
            ]
        )
    head = ["Satellite", "Reflected", "Excess (m)", "Largest (m)", "Elevation (°)", "C/N0 (dB-Hz)"]
    return [head, *rows] if rows else []
