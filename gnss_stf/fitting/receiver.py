"""Fills the `[receiver]` section, and tries it on cold starts in data that it was not made of."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from msgspec.structs import replace

from gnss_stf import pipeline
from gnss_stf.config import Config, load_config
from gnss_stf.errors import DataError
from gnss_stf.fitting.judge import Gain, Judge
from gnss_stf.fitting.yardstick import Yardstick
from gnss_stf.measurements.records import Measurements
from gnss_stf.positioning.filter import Filter
from gnss_stf.positioning.model.receiver import describe, snapshot
from gnss_stf.positioning.records import Belief

COLD_START_S = 30.0
_MOST_STARTS, _FEWEST_STARTS = 32, 4
_SNAPSHOTS = 12  # of each piece
_FINE_M2 = 0.01


def learn(logs: Iterable[Measurements], config: Config, method: str) -> dict[str, Any]:
    """Return the section's settings. What it held before has no part in them."""
    config = replace(config, receiver=load_config().receiver)
    beliefs = [belief for log in logs for belief in _snapshots(log, config, method)]
    return describe(config, beliefs) if beliefs else {}


def cold_start_gain(judge: Judge, config: Config, method: str) -> Gain | None:
    """Learn on each half of the pieces, and start many times in the other. None if too short."""
    logs, gains = [piece.measurements for piece in judge.pieces], []
    halves = [[(0, len(log) // 2), (len(log) // 2, len(log))] for log in logs]
    for side in (0, 1):
        others = (log.between(*it[1 - side]) for log, it in zip(logs, halves, strict=True))
        fitted = load_config(config, learn(others, config, method))
        for log, yardstick, spans in zip(logs, judge.yardsticks, halves, strict=True):
            for span in cold_starts(log, *spans[side], -(-_MOST_STARTS // (2 * len(logs)))):
                with suppress(DataError):
                    before, after = (
                        _log_rmse(log, span, yardstick, it, method) for it in (config, fitted)
                    )
                    gains += [before - after] if np.isfinite(before - after) else []
    if len(gains) < _FEWEST_STARTS:
        return None
    return Gain(float(np.mean(gains)), float(np.std(gains, ddof=1) / np.sqrt(len(gains))))


def cold_starts(log: Measurements, first: int, end: int, most: int) -> list[tuple[int, int]]:
    """Return the first epoch and the end of evenly spread runs of 30 s, which do not overlap."""
    tags = log.tag_gps_s[first:end]
    period = (tags - tags[:1]) // COLD_START_S
    edges = (first + np.flatnonzero(np.diff(period, prepend=-1, append=np.inf))).tolist()
    chosen = np.linspace(0, len(edges) - 2, max(min(most, len(edges) - 1), 0)).astype(int)
    return [(edges[k], edges[k + 1]) for k in chosen]


def _snapshots(log: Measurements, config: Config, method: str) -> Iterator[Belief]:
    forward = Filter(config, method, keep_equations=False)
    edges = np.linspace(0, len(log), _SNAPSHOTS + 1).astype(int).tolist()
    for k in range(_SNAPSHOTS):
        if list(forward.push(log.between(edges[k], edges[k + 1]))):
            yield snapshot(forward.belief)


def _log_rmse(
    log: Measurements, span: tuple[int, int], yardstick: Yardstick, config: Config, method: str
) -> float:
    error_m = yardstick.errors_enu_m(pipeline.estimate(log.between(*span), config, method), span[1])
    squares = (error_m[np.isfinite(error_m[:, 0]), :2] ** 2).sum(axis=1)
    floor_m2 = yardstick.variance_enu_m2[:2].sum() + _FINE_M2
    return 0.5 * float(np.log(squares.mean() + floor_m2)) if len(squares) else np.nan
