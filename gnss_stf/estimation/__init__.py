"""Filters and smoothers for linear state-space models. Knows nothing of satellites.

The reference is Nurminen, Ardeshiri, Piché and Gustafsson, "Skew-t Filter and Smoother with
Improved Covariance Matrix Approximation", IEEE Transactions on Signal Processing 66(21), 2018.
Section and algorithm numbers are that paper's.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gnss_stf.estimation.skew_t import SkewT as SkewT
    from gnss_stf.estimation.skew_t_fit import SkewTFit as SkewTFit
    from gnss_stf.estimation.skew_t_fit import fit_skew_t as fit_skew_t

# Imported on first use: positioning needs this package's kernels, and no SciPy.
_MODULES = {
    "SkewT": "skew_t",
    "SkewTFit": "skew_t_fit",
    "fit_skew_t": "skew_t_fit",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
