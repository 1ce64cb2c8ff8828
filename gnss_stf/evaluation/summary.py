"""The facts about a run that the terminal, `--json` and the report all show."""

from typing import Any

import numpy as np

from gnss_stf.evaluation.tables import percent
from gnss_stf.satellites.observations import SYSTEM_NAMES
from gnss_stf.satellites.timescales import describe_span
from gnss_stf.track import REFLECTED_M, Track


def summarise(track: Track) -> dict[str, Any]:
    """Return what was used and what was dropped, as values that JSON can hold."""
    info, ranges = track.info, track.residuals
    used, has_skew = ranges.weight > 0, np.isfinite(ranges.excess_path_m).any()
    by_system = {
        name: len(np.unique(ranges.prn[used & (ranges.system == system)]))
        for system, name in enumerate(SYSTEM_NAMES)
    }
    return {
        "estimator": info.estimator,
        "observation_files": list(info.observation_files),
        "navigation_files": list(info.navigation_files),
        "span": describe_span(track.gps_time_s[0], track.gps_time_s[-1]),
        "input_epochs": int(info.input_epochs),
        "epochs": len(track),
        "coasting_epochs": int(np.count_nonzero(~track.is_fix)),
        "satellites": {name: count for name, count in by_system.items() if count},
        "mean_satellites": float(track.satellites.mean()),
        "ranges": len(used),
        "reflected_ranges": int(ranges.is_reflected.sum()) if has_skew else None,
        "dropped": {reason: int(count) for reason, count in info.dropped.items() if count},
        "notes": list(info.notes),
    }


def describe_run(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Spell a summary as (label, text) lines."""
    epochs = f"{summary['epochs']:,} of {summary['input_epochs']:,}"
    if summary["coasting_epochs"]:
        epochs += f" ({summary['coasting_epochs']:,} coasting)"
    systems = ", ".join(f"{name} {count}" for name, count in summary["satellites"].items())
    ranges = f"{summary['ranges']:,}"
    if (reflected := summary["reflected_ranges"]) is not None:
        share = percent(reflected / summary["ranges"])
        ranges += f", {share} of them reflected by more than {REFLECTED_M:g} m"
    return [
        ("Estimator", summary["estimator"].upper()),
        ("Epochs", f"{epochs}, {summary['span']}"),
        ("Satellites", f"{summary['mean_satellites']:.1f} an epoch; in all {systems}"),
        ("Ranges", ranges),
        *(("Dropped", f"{count:,} {reason}") for reason, count in summary["dropped"].items()),
        *(("Note", note) for note in summary["notes"]),
    ]
