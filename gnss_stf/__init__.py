"""Urban GNSS positioning with the skew-t filter and smoother.

The public API is the names in `__all__`, and those of `gnss_stf.estimation`. They are imported on
first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gnss_stf.config import Config as Config
    from gnss_stf.config import load_config as load_config
    from gnss_stf.errors import DataError as DataError
    from gnss_stf.errors import GnssStfError as GnssStfError
    from gnss_stf.errors import GnssStfWarning as GnssStfWarning
    from gnss_stf.errors import UsageError as UsageError
    from gnss_stf.evaluation.api import Score as Score
    from gnss_stf.evaluation.api import Trajectory as Trajectory
    from gnss_stf.evaluation.api import evaluate as evaluate
    from gnss_stf.evaluation.api import read_reference as read_reference
    from gnss_stf.evaluation.api import read_track as read_track
    from gnss_stf.evaluation.api import score as score
    from gnss_stf.evaluation.api import write_figures as write_figures
    from gnss_stf.evaluation.api import write_report as write_report
    from gnss_stf.formats.own_receiver import Signal as Signal
    from gnss_stf.formats.own_receiver import make_epoch as make_epoch
    from gnss_stf.formats.tracks.write import write_residuals as write_residuals
    from gnss_stf.formats.tracks.write import write_track as write_track
    from gnss_stf.pipeline.api import read_log as read_log
    from gnss_stf.pipeline.api import read_navigation as read_navigation
    from gnss_stf.pipeline.api import solve as solve
    from gnss_stf.positioning.positioner import Positioner as Positioner
    from gnss_stf.satellites.ephemerides import Ephemerides as Ephemerides
    from gnss_stf.satellites.observations import Observations as Observations
    from gnss_stf.simulation.api import simulate as simulate
    from gnss_stf.track import Residuals as Residuals
    from gnss_stf.track import RunInfo as RunInfo
    from gnss_stf.track import Track as Track

__version__ = "0.2.0"

_NAMES = {
    "config": "Config load_config",
    "errors": "DataError GnssStfError GnssStfWarning UsageError",
    "evaluation.api": (
        "Score Trajectory evaluate read_reference read_track score write_figures write_report"
    ),
    "formats.own_receiver": "Signal make_epoch",
    "formats.tracks.write": "write_residuals write_track",
    "pipeline.api": "read_log read_navigation solve",
    "positioning.positioner": "Positioner",
    "satellites.ephemerides": "Ephemerides",
    "satellites.observations": "Observations",
    "simulation.api": "simulate",
    "track": "Residuals RunInfo Track",
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names.split()}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
