"""The facts about a run that the terminal, `--json` and the report all show."""

import math
from array import array
from typing import Any

import numpy as np

from gnss_stf.evaluation.tables import percent
from gnss_stf.formats.tracks.text import by_quality
from gnss_stf.satellites.observations import SYSTEM_NAMES
from gnss_stf.satellites.timescales import describe_span
from gnss_stf.track import REFLECTED_M, RunInfo, Track
from gnss_stf.words import counted_phrase


class Tally:
    """Counts a track as its blocks go by, and keeps one number of each row."""

    def __init__(self) -> None:
        self._first_gps_s = self._last_gps_s = math.nan
        self._coasting = self._differential = self._satellites = 0
        self._ranges = self._reflected = 0
        self._has_skew = False
        self._was_used = np.zeros((len(SYSTEM_NAMES), 256), bool)
        self._horizontal_sd_m = array("f")

    def add(self, block: Track) -> None:
        """Count the next rows."""
        if not len(block):
            return
        if not self._horizontal_sd_m:
            self._first_gps_s = block.gps_time_s[0]
        self._last_gps_s = block.gps_time_s[-1]
        self._coasting += int(np.count_nonzero(~block.is_fix))
        self._differential += int(by_quality(block, 0, 0, 1).sum())
        self._satellites += int(block.satellites.sum())
        variances_m2 = block.position_covariance_enu_m2[:, (0, 1), (0, 1)]
        self._horizontal_sd_m.frombytes(np.sqrt(variances_m2.sum(axis=1)).astype("f").tobytes())
        ranges = block.residuals
        used = ranges.weight > 0
        self._was_used[ranges.system[used], ranges.prn[used]] = True
        self._ranges += len(used)
        self._reflected += int(ranges.is_reflected.sum())
        self._has_skew |= bool(np.isfinite(ranges.excess_path_m).any())

    def summary(self, info: RunInfo) -> dict[str, Any]:
        """Return what was used and what was dropped, as values that JSON can hold."""
        epochs = len(self._horizontal_sd_m)
        by_system = zip(SYSTEM_NAMES, self._was_used.sum(axis=1).tolist(), strict=True)
        return {
            "estimator": info.estimator,
            "observation_files": list(info.observation_files),
            "navigation_files": list(info.navigation_files),
            "span": describe_span(self._first_gps_s, self._last_gps_s),
            "input_epochs": int(info.input_epochs),
            "epochs": epochs,
            "coasting_epochs": self._coasting,
            "differential_epochs": self._differential,
            "satellites": {name: count for name, count in by_system if count},
            "mean_satellites": self._satellites / epochs,
            "median_sd_m": float(np.median(self._horizontal_sd_m)),
            "ranges": self._ranges,
            "reflected_ranges": self._reflected if self._has_skew else None,
            "dropped": {reason: int(count) for reason, count in info.dropped.items() if count},
            "notes": list(info.notes),
        }


def summarise(track: Track) -> dict[str, Any]:
    """Return the summary of a track that is held whole."""
    tally = Tally()
    tally.add(track)
    return tally.summary(track.info)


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
    estimator = summary["estimator"].upper()
    if differential := summary["differential_epochs"]:
        estimator += f", differential in {percent(differential / summary['epochs'])} of the epochs"
    return [
        ("Estimator", estimator),
        ("Epochs", f"{epochs}, {summary['span']}"),
        ("Satellites", f"{summary['mean_satellites']:.1f} an epoch; in all {systems}"),
        ("Ranges", ranges),
        ("Deviation", f"{summary['median_sd_m']:.2f} m horizontally, in the median"),
        *(
            ("Dropped", counted_phrase(count, reason))
            for reason, count in summary["dropped"].items()
        ),
        *(("Note", note) for note in summary["notes"]),
    ]
