"""The whole job: files to measurements, and measurements to a track."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gnss_stf.config import Config, estimator_name, load_config
from gnss_stf.errors import DataError
from gnss_stf.formats.inputs import read_inputs
from gnss_stf.measurements.preparer import measure
from gnss_stf.measurements.records import Measurements
from gnss_stf.measurements.selection import keep_rows
from gnss_stf.positioning.positioner import Positioner
from gnss_stf.satellites.observations import Observations
from gnss_stf.satellites.timescales import describe_span
from gnss_stf.track import Track

_TAG_TOLERANCE_S = 0.01  # time tags sit milliseconds off the round second


def solve(
    obs: Any,
    nav: Any = (),
    *,
    method: str = "stf",
    smooth: bool = False,
    config: Config | str | os.PathLike[str] = "default",
    systems: str | None = None,
    settings: Mapping[str, Any] | None = None,
    start_gps_s: float | None = None,
    end_gps_s: float | None = None,
) -> Track:
    """Position a log, as `gnss-stf run` does.

    `obs` and `nav` are each a file, a folder, a wildcard, a georinex dataset, or a list of them.
    `method` is stf, tvbf, ekf or stvbf, and `smooth` runs its smoother. `config` is a preset's
    name, a TOML file or a configuration, of which `settings` changes single keys, as in
    {"motion.kind": "static"}. Bad data raise a DataError, and bad arguments a UsageError.
    """
    estimator_name(method, smooth)
    chosen = {} if systems is None else {"signals.systems": systems}
    config = load_config(config, {**(settings or {}), **chosen})
    paths = [item for given in (obs, nav) for item in _listed(given)]
    return estimate(load(paths, config, start_gps_s, end_gps_s), config, method, smooth)


def load(
    paths: Iterable[Any],
    config: Config,
    start_gps_s: float | None = None,
    end_gps_s: float | None = None,
) -> Measurements:
    """Read the files, and keep the systems, bands and time span that are asked for."""
    inputs = read_inputs(paths)
    observations = inputs.observations
    if start_gps_s is not None or end_gps_s is not None:
        observations = _between(observations, start_gps_s, end_gps_s)
    return measure(observations, inputs.ephemerides, config)


def estimate(
    measurements: Measurements,
    config: Config,
    method: str = "stf",
    smooth: bool = False,
    lag_s: float | None = None,
) -> Track:
    """Run one filter or smoother."""
    positioner = Positioner(config, method, smooth, lag_s)
    return Track.join([positioner.push_measurements(measurements), *positioner.finish()])


def _listed(given: Any) -> list[Any]:
    """Return one input or several as a list. A dataset, or a dict of them, is one input."""
    single = isinstance(given, str | os.PathLike | Mapping)
    return [given] if single else list(given)


def _between(
    observations: Observations, start_s: float | None, end_s: float | None
) -> Observations:
    tags = observations.tag_gps_s
    first = 0 if start_s is None else int(np.searchsorted(tags, start_s - _TAG_TOLERANCE_S))
    last = len(tags) if end_s is None else int(np.searchsorted(tags, end_s + _TAG_TOLERANCE_S))
    if first >= last:
        raise DataError(
            f"{', '.join(observations.sources)}: no epoch in the time span asked for; "
            f"the log covers {describe_span(tags[0], tags[-1])}"
        )
    keep = np.zeros(len(observations.code_m), bool)
    keep[observations.epoch_start[first] : observations.epoch_start[last]] = True
    return keep_rows(observations, keep, slice(first, last))
