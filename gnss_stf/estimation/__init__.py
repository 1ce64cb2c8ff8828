"""Filters and smoothers for linear state-space models. Knows nothing of satellites.

The reference is Nurminen, Ardeshiri, Piché and Gustafsson, "Skew-t Filter and Smoother with
Improved Covariance Matrix Approximation", IEEE Transactions on Signal Processing 66(21), 2018.
Section and algorithm numbers are that paper's.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gnss_stf.estimation.cramer_rao import CramerRaoBounds as CramerRaoBounds
    from gnss_stf.estimation.cramer_rao import cramer_rao_bounds as cramer_rao_bounds
    from gnss_stf.estimation.filters import measurement_update as measurement_update
    from gnss_stf.estimation.filters import run_filter as run_filter
    from gnss_stf.estimation.filters import run_smoother as run_smoother
    from gnss_stf.estimation.model import Estimate as Estimate
    from gnss_stf.estimation.model import StateSpaceModel as StateSpaceModel
    from gnss_stf.estimation.multivariate_skew_t import MultivariateSkewT as MultivariateSkewT
    from gnss_stf.estimation.particles import ParticleEstimate as ParticleEstimate
    from gnss_stf.estimation.particles import run_particle_filter as run_particle_filter
    from gnss_stf.estimation.skew_t import SkewT as SkewT
    from gnss_stf.estimation.skew_t_fit import SkewTFit as SkewTFit
    from gnss_stf.estimation.skew_t_fit import fit_skew_t as fit_skew_t
    from gnss_stf.estimation.truncated_normal import TruncatedMoments as TruncatedMoments
    from gnss_stf.estimation.truncated_normal import (
        truncated_normal_moments as truncated_normal_moments,
    )

# Imported on first use: positioning needs this package's kernels, and no SciPy.
_MODULES = {
    "CramerRaoBounds": "cramer_rao",
    "cramer_rao_bounds": "cramer_rao",
    "measurement_update": "filters",
    "run_filter": "filters",
    "run_smoother": "filters",
    "Estimate": "model",
    "StateSpaceModel": "model",
    "MultivariateSkewT": "multivariate_skew_t",
    "ParticleEstimate": "particles",
    "run_particle_filter": "particles",
    "SkewT": "skew_t",
    "SkewTFit": "skew_t_fit",
    "fit_skew_t": "skew_t_fit",
    "TruncatedMoments": "truncated_normal",
    "truncated_normal_moments": "truncated_normal",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
