"""All the estimators on one log, as in Table III of the paper."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from gnss_stf.arrays import Floats
from gnss_stf.config import Config, load_config
from gnss_stf.evaluation.epochs import OPEN, Span
from gnss_stf.evaluation.results import Result
from gnss_stf.evaluation.scoring import score
from gnss_stf.formats.references.trajectory import Trajectory
from gnss_stf.track import Track

Estimate = Callable[[Config, str, bool], Track]
"""Runs a method, smoothed or not, on measurements that have been read already."""

_METHODS = ("ekf", "tvbf", "stvbf", "stf")  # the paper's order
_MOST_RUNS = 5
_ENOUGH_S = 0.5


def compare(
    estimate: Estimate,
    config: Config,
    reference: Trajectory,
    *,
    smooth: bool = False,
    iterations: Sequence[int] = (),
    span_gps_s: Span = OPEN,
    own_fixes: Floats | None = None,
) -> list[Result]:
    """Run, time and score the four filters, and with `smooth` their smoothers after them.

    Each variational method is also scored at every count in `iterations`.
    """
    results = []
    for smoothed in (False, True)[: 1 + smooth]:
        for method in _METHODS:
            track = estimate(config, method, smoothed)  # not timed, since it may compile
            scored = score(track, reference, span_gps_s)
            by_iterations = {}
            for count in iterations if method != "ekf" else ():
                changed = load_config(config, {f"{method}.iterations": count})
                by_iterations[count] = score(estimate(changed, method, smoothed), reference).figures
            time_s = _shortest_time_s(estimate, config, method, smoothed)
            results.append(Result(track, scored, time_s, by_iterations, span_gps_s, own_fixes))
    return results


def comparison_summary(results: Sequence[Result]) -> dict[str, Any]:
    """Return each estimator's summary under its name, as values that JSON can hold."""
    estimators = {}
    for result in results:
        summary = result.summary()
        del summary["warnings"]
        estimators[summary["estimator"]] = summary | {
            "running_time_s": result.running_time_s,
            "relative_time": (result.running_time_s or 0) / (results[0].running_time_s or 1),
            "by_iterations": [
                {"iterations": count}
                | {key: figures[key] for key in ("horizontal_rmse_m", "vertical_rmse_m")}
                for count, figures in result.by_iterations.items()
            ],
        }
    warnings = dict.fromkeys(warning for result in results for warning in result.warnings)
    return {"estimators": estimators, "warnings": list(warnings)}


def _shortest_time_s(estimate: Estimate, config: Config, method: str, smooth: bool) -> float:
    """Other programs only ever slow a run down, so the shortest is the best measure."""
    times_s: list[float] = []
    while len(times_s) < _MOST_RUNS and sum(times_s) < _ENOUGH_S:
        start_s = time.perf_counter()
        estimate(config, method, smooth)
        times_s.append(time.perf_counter() - start_s)
    return min(times_s)
