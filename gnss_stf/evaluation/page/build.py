"""Gather what the page's template and scripts need for the map and the plots."""

from dataclasses import asdict
from typing import Any

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.evaluation import palette
from gnss_stf.evaluation.page import plots, tracks
from gnss_stf.evaluation.page.panels import panels
from gnss_stf.evaluation.page.ranges import packed_ranges
from gnss_stf.evaluation.places import badness_m, is_moving
from gnss_stf.evaluation.results import Result
from gnss_stf.track import Track

_COLOUR_SHARES = (0.15, 0.45, 0.7, 0.87, 0.95)
_SHARES = np.linspace(0, 1, 201)


def explorer(results: list[Result]) -> dict[str, Any]:
    """Return the template's values for `results.shown`.

    Those under `data` go to the scripts, and hold no text of the user's.
    """
    first, looks, offsets = results[0], palette.track_looks(results), tracks.offsets(results)
    origin_lon_deg = float(first.trajectory.geodetic[0, 1])
    columns = [
        tracks.track_columns(result, offset_enu_m, origin_lon_deg)
        for result, offset_enu_m in zip(results, offsets.enu_m, strict=True)
    ]
    reference = tracks.reference_columns(results, origin_lon_deg)
    known = {name for track in columns for name in track}
    ranges, quantity = None, palette.EXCESS
    if isinstance(ours := first.track, Track) and len(ours.residuals.epoch):
        ranges = packed_ranges(ours, badness_m(first))
        quantity = palette.telling_quantity(ours.residuals)
        known |= {"residual", "table"}
        if np.isfinite(ours.residuals.cn0_dbhz).any():
            known.add("cn0")
    names = ranges["names"] if ranges else []
    shown = panels(offsets.kind, known, len(names), quantity.label)
    colourings = _colourings(columns, offsets.kind)
    curves = _curves(results, looks) if first.score else []
    drawn = [plots.map_plot(), *plots.time_plots(shown, names), *curves]
    most = min(tracks.MOST_EPOCHS, tracks.MOST_EPOCHS_IN_ALL // len(results))
    data: dict[str, Any] = {
        "document": plots.serialise(drawn + ([plots.sky_plot()] if ranges else [])),
        "tracks": [
            tracks.packed_track(track, most) | {"colour": colour, "is_dashed": is_dashed}
            for track, (colour, is_dashed) in zip(columns, looks, strict=True)
        ],
        "reference": tracks.packed_track(reference, tracks.MOST_EPOCHS) if reference else None,
        "ranges": ranges,
        "offsets": offsets.kind,
        "is_moving": is_moving(first),
        "panels": [asdict(panel) for panel in shown],
        "colourings": colourings,
        "colours": {"badness": palette.BADNESS, "reference": palette.REFERENCE, "ink": palette.INK},
        "margins_px": plots.MARGINS_PX,
        "radius_m": tracks.MERCATOR_RADIUS_M,
    }
    return {
        "data": data,
        "legend": [(it.label, *look) for it, look in zip(results, looks, strict=True)],
        "quantity": quantity,
        "has_ellipses": "major" in known,
        "curves": [plot.name for plot in curves],
        "is_thinned": any(track["is_thinned"] for track in data["tracks"]),
    }


def _colourings(columns: list[tracks.Columns], offsets: str) -> list[dict[str, Any]]:
    """List what the map's dots can be coloured by, the most telling first."""
    choices = [("major", "95 % radius (m)"), ("speed", "speed (m/s)")]
    if offsets == "error":
        choices.insert(0, ("horizontal", "error (m)"))
    elif offsets:
        choices.insert(1, ("horizontal", "distance (m)"))
    return [
        {"column": name, "label": label, "edges": _edges(values)}
        for name, label in choices
        if (values := next((track[name] for track in columns if name in track), None)) is not None
    ]


def _edges(values: Floats) -> list[float]:
    """Return round edges between the colours, such that the usual is blue and the worst is red."""
    rounds = [float(f"{it}e{power}") for power in range(-2, 10) for it in (1, 1.5, 2, 3, 5, 7)]
    rounds.remove(0.015)  # too long for the key
    edges, index = [], -1
    for quantile in np.nanquantile(values, _COLOUR_SHARES):
        index = max(index + 1, int(np.searchsorted(rounds[:-10], quantile)))
        edges.append(rounds[index])
    return edges


def _curves(results: list[Result], looks: list[tuple[str, bool]]) -> list[Any]:
    """Plot the errors' distributions, and the RMSE against the iterations where they were swept."""
    found = []
    for dimension in ("horizontal", "vertical"):
        name = dimension.capitalize()
        shares: list[plots.Curve] = [
            (
                np.quantile(errors_m, _SHARES, method="inverted_cdf").round(3).tolist(),
                (100 * _SHARES).round(1).tolist(),
                *look,
            )
            for result, look in zip(results, looks, strict=True)
            if result.score and len(errors_m := result.score.distances_m(dimension))
        ]
        if not shares:
            continue
        end_m = max(min(x[-1], 1.5 * np.interp(95, y, x)) for x, y, *_ in shares)
        labels = f"{name} error (m)", "Epochs (%)"
        found.append(plots.curves_plot(f"cdf-{dimension}", shares, *labels, 1.03 * end_m or 1))
        key = f"{dimension}_rmse_m"
        swept: list[plots.Curve] = [
            ([*result.by_iterations], [it[key] for it in result.by_iterations.values()], *look)
            for result, look in zip(results, looks, strict=True)
            if len(result.by_iterations) > 1 and result.score and result.score.figures[key]
        ]
        if swept:
            labels = "VB iterations", f"{name} RMSE (m)"
            found.append(
                plots.curves_plot(f"iterations-{dimension}", swept, *labels, swept[0][0][-1])
            )
    return found
