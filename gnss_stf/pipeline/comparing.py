"""Run every estimator over one log, which is read and prepared once."""

from collections.abc import Callable, Sequence
from typing import Any

from gnss_stf.config import METHODS, Config, estimator_name
from gnss_stf.evaluation.comparison import compare, comparison_summary
from gnss_stf.evaluation.summary import Tally
from gnss_stf.formats.references.trajectory import Trajectory
from gnss_stf.pipeline.delivery import Delivery, without_ranges
from gnss_stf.pipeline.feed import Feed
from gnss_stf.pipeline.run import Run
from gnss_stf.positioning.positioner import Positioner
from gnss_stf.track import Track


def compare_estimators(
    feed: Feed,
    config: Config,
    reference: Trajectory,
    *,
    smooth: bool = False,
    sweep: Sequence[int] = (),
    for_report: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Delivery:
    """Time and score the filters, with `smooth` their smoothers, and each count of iterations."""
    summaries: dict[str, dict[str, Any]] = {}

    def estimate(settings: Config, method: str, smoothed: bool) -> Track:
        run = Run(feed, Positioner(settings, method, smoothed, feed.request.lag_s))
        tally, held = Tally(), []
        is_first = estimator_name(method, smoothed) not in summaries  # and so it is not timed
        for block in run.blocks():
            if is_first:
                tally.add(block)
            held.append(block if for_report and is_first else without_ranges(block))
        info = run.info
        if is_first:
            summaries[info.estimator] = tally.summary(info) | {"base_files": [*feed.base_files]}
            if progress:
                progress((len(summaries) - 0.5) / len(METHODS) / (1 + smooth))
        return Track.join(held, info)

    feed.prepare(config)
    results = compare(
        estimate,
        config,
        reference,
        smooth=smooth,
        iterations=sweep,
        span_gps_s=feed.request.span_gps_s,
        own_fixes=feed.log.own_fixes,
    )
    summary = comparison_summary(results)
    for name, counts in summaries.items():
        summary["estimators"][name] |= counts
    return Delivery(summary, results)
