"""Urban GNSS positioning with the skew-t filter and smoother.

The public API is the names in `__all__`, and those of `gnss_stf.estimation`. They are imported on
first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gnss_stf.config import Config, load_config
    from gnss_stf.errors import DataError, GnssStfError, UsageError
    from gnss_stf.pipeline import solve
    from gnss_stf.positioning.positioner import Positioner
    from gnss_stf.satellites.ephemerides import Ephemerides
    from gnss_stf.satellites.observations import Observations
    from gnss_stf.track import Track

__version__ = "0.1.0"
__all__ = [
    "Config",
    "DataError",
    "Ephemerides",
    "GnssStfError",
    "Observations",
    "Positioner",
    "Track",
    "UsageError",
    "load_config",
    "solve",
]

_MODULES = {
    "Config": "config",
    "load_config": "config",
    "solve": "pipeline",
    "Track": "track",
    "Ephemerides": "satellites.ephemerides",
    "Observations": "satellites.observations",
    "Positioner": "positioning.positioner",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES.get(name, 'errors')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
