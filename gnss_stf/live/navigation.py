"""Navigation data from outside the stream: files for a warm start, and downloads."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from queue import SimpleQueue

import numpy as np

from gnss_stf.config import Config
from gnss_stf.errors import DataError, UsageError
from gnss_stf.formats.inputs import open_inputs, read_parts
from gnss_stf.links.addresses import is_address, without_login
from gnss_stf.links.fetch import Progress, fetch_navigation, now_gps_s
from gnss_stf.live.session import Session
from gnss_stf.satellites.ephemerides import Ephemerides, merge_ephemerides

_RENEW_S = 1800.0  # the life of a GLONASS record
_FRESH_S = 2 * 3600


def read_navigation(files: Sequence[str], date_gps_s: float | None) -> Ephemerides:
    """Return the ephemerides of navigation files and of earlier logs."""
    for file in filter(is_address, files):
        raise UsageError(f"{without_login(file)}: there can be one source; a base needs --base")
    parts, skipped = read_parts(files, date_gps_s=date_gps_s)
    found = merge_ephemerides([it.ephemerides for it in parts if it.ephemerides is not None])
    if files and not (len(found) or len(found.samples) or found.tec_maps):
        raise DataError(f"{', '.join(files)}: no navigation data; the source comes first")
    return replace(found, warnings=(*skipped, *found.warnings))


def fetch_start(
    log: str | None,
    date_gps_s: float | None,
    config: Config,
    have: Ephemerides,
    progress: Progress | None,
) -> Ephemerides:
    """Add the downloads for a log's days, or else for the date or now. A failure is a warning."""
    time_s = date_gps_s or now_gps_s()
    span_s = open_inputs([log], date_gps_s=date_gps_s).span_gps_s if log else (time_s, time_s)
    try:
        return fetch_navigation(span_s, config, have, progress)
    except DataError as error:
        return replace(have, warnings=(*have.warnings, str(error)))


class Renewal:
    """Downloads again, beside the filter, while the stream brings no ephemerides of its own."""

    def __init__(self, session: Session, config: Config, warn: Callable[[str], None]) -> None:
        self._session, self._config, self._warn = session, config, warn
        self._last_s = time.monotonic()
        self._arrived: SimpleQueue[Ephemerides | str] = SimpleQueue()

    def __call__(self) -> None:
        if time.monotonic() - max(self._last_s, self._session.ephemerides_at_s or 0) > _RENEW_S:
            self._last_s = time.monotonic()
            threading.Thread(target=self._download, daemon=True).start()
        if not self._arrived.empty():
            found = self._arrived.get()
            if isinstance(found, str):
                self._warn(found)
            else:
                self._session.positioner.add_ephemerides(found)

    def _download(self) -> None:
        time_s = now_gps_s()
        try:
            found = fetch_navigation((time_s, time_s), self._config)
        except DataError as error:
            self._arrived.put(str(error))
        else:
            self._arrived.put(found.subset(np.abs(found.toe_gps_s - time_s) <= _FRESH_S))
