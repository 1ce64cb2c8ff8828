"""A log that is prepared once and held in memory, to be positioned under many settings."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from gnss_stf.config import Config
from gnss_stf.formats.request import Request
from gnss_stf.measurements.preparer import Preparer
from gnss_stf.measurements.records import Measurements
from gnss_stf.pipeline.feed import Feed
from gnss_stf.positioning.positioner import Positioner
from gnss_stf.satellites.observations import Observations
from gnss_stf.track import Track


def load(
    paths: Iterable[Any],
    config: Config,
    start_gps_s: float | None = None,
    end_gps_s: float | None = None,
    request: Request | None = None,
) -> Measurements:
    """Read the files, and keep the systems, bands and time span that are asked for."""
    request = replace(request or Request(), span_gps_s=(start_gps_s, end_gps_s))
    preparer = Preparer(config)
    blocks = list(Feed(paths, config, request).blocks(preparer))
    measurements = preparer.prepare(Observations.join(blocks))
    preparer.finish()
    return replace(measurements, provenance=preparer.provenance())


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
