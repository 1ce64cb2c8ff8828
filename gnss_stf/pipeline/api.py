"""`gnss-stf run` as a function, and its readers for programs that drive a Positioner themselves."""

import io
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gnss_stf.config import Config, estimator_name, load_config
from gnss_stf.errors import DataError, GnssStfWarning, UsageError
from gnss_stf.formats.inputs import open_inputs, read_parts
from gnss_stf.formats.log import Log
from gnss_stf.formats.request import Request, checked_satellites, checked_seconds
from gnss_stf.formats.times import Time, noon_gps_s, span_gps_s
from gnss_stf.measurements.base_position import parse_base_position
from gnss_stf.pipeline.feed import Feed
from gnss_stf.pipeline.run import Run
from gnss_stf.positioning.positioner import Positioner
from gnss_stf.satellites.ephemerides import Ephemerides, merge_ephemerides
from gnss_stf.track import Track

_INPUT = str | os.PathLike | Mapping  # A georinex dataset is a mapping, as is a dict of them.


def solve(
    obs: Any,
    nav: Any = (),
    *,
    method: str = "stf",
    smooth: bool = False,
    lag_s: float | None = None,
    config: Config | str | os.PathLike[str] = "default",
    systems: str | None = None,
    exclude: str | Iterable[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    start_gps_s: Time | None = None,
    end_gps_s: Time | None = None,
    date: Time | None = None,
    fetch: bool = False,
    base: Any = (),
    base_position: str | Sequence[float] | None = None,
    interval_s: float | None = None,
    marker: bool = False,
) -> Track:
    """Position a log, as `gnss-stf run` does. The arguments are that command's options.

    `obs`, `nav` and `base` are each a file, a folder, a wildcard, a georinex dataset, or a list of
    them. `config` is a preset's name, a TOML file or a configuration, of which `settings` changes
    single keys, as in {"motion.kind": "static"}. A time is GPS seconds, text or a datetime, in GPS
    time unless it has a zone.

    Bad data raise a DataError, and bad arguments a UsageError. Each of the track's `info.warnings`
    is also issued as a GnssStfWarning.
    """
    _require(method, str, "method", "a name such as 'stf'")
    _require(config, Config | str | os.PathLike, "config", "a preset's name, a file or a Config")
    _require(settings, Mapping | None, "settings", "a dict such as {'motion.kind': 'static'}")
    for name, flag in (("smooth", smooth), ("fetch", fetch), ("marker", marker)):
        _require(flag, int | np.bool_ | None, name, "True or False")
    method = "ekf" if method.lower() == "kf" else method.lower()
    estimator_name(method, smooth)
    chosen = {} if systems is None else {"signals.systems": systems}
    config = load_config(config, {str(k): v for k, v in {**(settings or {}), **chosen}.items()})
    base_files = _listed(base, "base")
    if base_position is not None and not base_files:
        raise UsageError("base_position needs base")
    request = Request(
        span_gps_s=span_gps_s(start_gps_s, end_gps_s),
        date_gps_s=noon_gps_s(date, "date"),
        fetch=fetch,
        excluded=checked_satellites(() if exclude is None else exclude, "exclude"),
        base=tuple(base_files),
        base_ecef_m=None if base_position is None else _base_ecef_m(base_position),
        lag_s=checked_seconds(lag_s, "lag_s"),
        interval_s=checked_seconds(interval_s, "interval_s"),
        at_marker=marker,
    )
    positioner = Positioner(config, method, smooth, request.lag_s)
    feed = Feed([*_listed(obs, "obs"), *_listed(nav, "nav")], config, request)
    track = Run(feed, positioner).whole()
    for text in track.info.warnings:
        warnings.warn(text, GnssStfWarning, stacklevel=2)
    return track


def read_log(files: Any, *, date: Time | None = None) -> Log:
    """Read what `solve` takes. The result has `ephemerides`, and gives `blocks()` to push."""
    return open_inputs(_listed(files, "files"), date_gps_s=noon_gps_s(date, "date"))


def read_navigation(files: Any, *, date: Time | None = None) -> Ephemerides:
    """Read the broadcast records of navigation files or raw logs."""
    named = _listed(files, "files")
    parts, _ = read_parts(named, date_gps_s=noon_gps_s(date, "date"))
    if not (found := [part.ephemerides for part in parts if part.ephemerides is not None]):
        raise DataError(f"{', '.join(it.name for it in parts) or 'files'}: no navigation data")
    return merge_ephemerides(found)


def _require(value: object, kind: Any, name: str, wanted: str) -> None:
    if not isinstance(value, kind):
        raise UsageError(f"{name}: give {wanted}, not {type(value).__name__}")


def _listed(given: Any, name: str) -> list[Any]:
    """Return one input or several as a list."""
    is_many = isinstance(given, Iterable) and not isinstance(given, _INPUT | bytes | io.IOBase)
    items = list(given) if is_many else [] if given is None else [given]
    for item in items:
        _require(item, _INPUT, name, "a path, a georinex dataset, or a list of them")
    return items


def _base_ecef_m(given: Any) -> tuple[float, ...]:
    _require(given, Iterable, "base_position", "X, Y, Z or latitude, longitude, height")
    text = given if isinstance(given, str) else ",".join(map(str, given))
    return tuple(parse_base_position(text).tolist())
