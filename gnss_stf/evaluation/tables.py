"""Figures spelled as text, for the terminal and the report. A table's first row is its head."""

from collections.abc import Callable, Mapping
from typing import Any

from gnss_stf.evaluation.scoring import DIMENSIONS, STATISTICS, Score
from gnss_stf.formats.references.trajectory import Trajectory
from gnss_stf.satellites.timescales import describe_span
from gnss_stf.words import counted

Table = list[list[str]]
Figures = Mapping[str, Any]

_ABSENT = "-"


def number(value: float | None) -> str:
    return _ABSENT if value is None else f"{value:,.2f}"


def percent(share: float | None) -> str:
    return _ABSENT if share is None else f"{100 * share:.1f} %"


def describe_file(trajectory: Trajectory) -> str:
    """Say what was read, so that a file taken for something else shows."""
    if trajectory.layout == "fixed point":
        return f"{trajectory.name} (fixed point)"
    span = describe_span(*trajectory.gps_time_s[[0, -1]])
    return f"{trajectory.name} ({trajectory.layout}, {counted(len(trajectory), 'epoch')}, {span})"


def describe_scored(figures: Figures) -> str:
    return f"{figures['scored_epochs']:,} of {counted(figures['epochs'], 'epoch')}"


def describe_score(score: Score) -> list[tuple[str, str]]:
    """Spell what the error table leaves out, as (label, text) lines."""
    figures = score.figures
    lines = [
        ("Reference", describe_file(score.reference)),
        ("Scored", describe_scored(figures)),
        ("Availability", percent(figures["availability"])),
    ]
    for dimension, region, ideal in (("horizontal", "ellipse", 2), ("vertical", "interval", 1)):
        if (nees := figures[f"{dimension}_nees"]) is not None:
            inside = percent(figures[f"{dimension}_coverage_95"])
            text = (
                f"{inside} inside the {dimension} 95 % {region}; NEES {nees:,.2f} (ideal {ideal})"
            )
            lines.append(("Coverage", text))
    return lines


def error_table(figures: Figures) -> Table:
    """Lay out the statistics of one track's errors."""
    return [["Error (m)", "RMSE", "Mean", "Median", "68 %", "95 %", "Max"]] + [
        [label, *(number(figures[f"{dimension}_{name}_m"]) for name in STATISTICS)]
        for label, dimension in zip(("Horizontal", "Vertical", "3D"), DIMENSIONS, strict=True)
    ]


def comparison_table(estimators: Mapping[str, Figures]) -> Table:
    """Lay out the paper's Table III, a column for each estimator."""
    rows = {
        "Horizontal RMSE (m)": ("horizontal_rmse_m", number),
        "Vertical RMSE (m)": ("vertical_rmse_m", number),
        "Horizontal 95 % (m)": ("horizontal_p95_m", number),
        "Inside 95 % ellipse": ("horizontal_coverage_95", percent),
        "Relative running time": ("relative_time", "{:.1f}".format),
    }
    return [["", *map(str.upper, estimators)]] + [
        [label, *(spell(figures[key]) for figures in estimators.values())]
        for label, (key, spell) in rows.items()
    ]


def tracks_table(summary: Figures) -> Table:
    """Lay out `side_by_side.summarise_tracks`, a column for each track. A heading has no cells."""
    tracks, count = summary["tracks"], "{:,}".format

    def row(
        label: str, key: str, spell: Callable[[Any], str] = number, part: str = ""
    ) -> list[str]:
        values = (((it[part] or {}) if part else it).get(key) for it in tracks)
        return [label, *(_ABSENT if value is None else spell(value) for value in values)]

    def heading(label: str) -> list[str]:
        return [label, *[""] * len(tracks)]

    def distances(part: str, rms: str) -> Table:
        return [
            row(f"  Horizontal {rms.upper()} (m)", f"horizontal_{rms}_m", part=part),
            row("  Horizontal median (m)", "horizontal_median_m", part=part),
            row("  Horizontal 95 % (m)", "horizontal_p95_m", part=part),
            row("  Horizontal max (m)", "horizontal_max_m", part=part),
            row(f"  Vertical {rms.upper()} (m)", f"vertical_{rms}_m", part=part),
        ]

    table = [
        ["", *(track["label"] for track in tracks)],
        row("Epochs", "epochs", count),
        row("Availability", "availability", percent),
    ]
    if summary["reference"] is None:
        return [
            *table,
            heading("Difference from the first"),
            row("  Epochs compared", "epochs", count, "difference"),
            *distances("difference", "rms"),
            *(
                row(f"  Mean {axis} (m)", f"{axis}_bias_m", part="difference")
                for axis in ("east", "north", "up")
            ),
        ]
    parts = {"": "Each on its own epochs"}
    if summary["common_epochs"]:
        parts["common"] = f"On {counted(summary['common_epochs'], 'common epoch')}"
    for part, title in parts.items():
        table += [heading(title), *([] if part else [row("  Scored", "scored_epochs", count)])]
        table += distances(part, "rmse")
        table.append(row("  Inside 95 % ellipse", "horizontal_coverage_95", percent, part))
    return table


def brief_table(summary: Figures) -> Table:
    """Lay out the least that compares several tracks, a row for each."""
    is_scored = summary["reference"] is not None
    table = [["Horizontal (m)", "RMSE" if is_scored else "Apart", "95 %", "Avail."]]
    for track in summary["tracks"]:
        figures = track if is_scored else track["difference"] or {}
        keys = "horizontal_rmse_m" if is_scored else "horizontal_rms_m", "horizontal_p95_m"
        distances = (number(figures.get(key)) for key in keys)
        table.append([track["label"], *distances, percent(track["availability"])])
    return table


def iterations_table(estimators: Mapping[str, Figures]) -> Table:
    """Lay out the RMSE against the count of iterations. It is empty if none were tried."""
    swept = {name: f["by_iterations"] for name, f in estimators.items() if f["by_iterations"]}
    if not swept:
        return []
    return [["RMSE (m), horizontal / vertical", *map(str.upper, swept)]] + [
        [
            counted(row[0]["iterations"], "iteration"),
            *(f"{number(f['horizontal_rmse_m'])} / {number(f['vertical_rmse_m'])}" for f in row),
        ]
        for row in zip(*swept.values(), strict=True)
    ]
