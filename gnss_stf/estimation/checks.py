"""Turn what callers pass into arrays, or say which argument is wrong and why."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gnss_stf.arrays import Floats
from gnss_stf.errors import UsageError

Seed = int | np.random.Generator | np.random.SeedSequence | None

_ROUNDING = 1e-9  # what a correlation matrix may lack of symmetry and definiteness


def numbers(name: str, value: ArrayLike) -> Floats:
    """Return a copy as floats. The masked entries of a masked array become NaN."""
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(float), np.nan)
        return np.array(value, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise UsageError(f"{name} must be an array of real numbers: {error}") from None


def finite(name: str, value: ArrayLike, *shapes: tuple[int | str, ...]) -> Floats:
    """Return finite floats in one of `shapes`, if any are given. A word stands for any length."""
    array = numbers(name, value)
    if shapes:
        require_shape(name, array, *shapes)
    require(name, array, np.isfinite(array), "finite")
    return array


def positive(name: str, value: ArrayLike) -> Floats:
    """Return floats above zero. Infinity is allowed."""
    array = numbers(name, value)
    require(name, array, array > 0, "positive")
    return array


def count(name: str, value: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < 1:
        raise UsageError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def covariance(
    name: str, value: ArrayLike, *shapes: tuple[int | str, ...], definite: bool = False
) -> Floats:
    """Return a symmetric positive semidefinite matrix, or a stack of them."""
    matrix = finite(name, value, *shapes)
    variances = np.diagonal(matrix, axis1=-2, axis2=-1)
    if (variances < 0).any():
        raise UsageError(f"{name} is not a covariance: it holds the variance {variances.min():g}")
    # Judged as a correlation matrix, so that the states' units do not matter.
    scale = np.sqrt(np.where(variances > 0, variances, 1.0))
    correlation = matrix / scale[..., None] / scale[..., None, :]
    if (np.abs(correlation - correlation.mT) > _ROUNDING).any():
        raise UsageError(f"{name} is not a covariance: it is not symmetric")
    lowest = np.linalg.eigvalsh(correlation).min(initial=1.0)
    if lowest < -_ROUNDING:
        raise UsageError(f"{name} is not a covariance: it has a negative eigenvalue")
    if definite and lowest <= np.finfo(float).eps * matrix.shape[-1]:
        raise UsageError(f"{name} must be positive definite, but is singular")
    return 0.5 * (matrix + matrix.mT)


def require(name: str, array: Floats, good: ArrayLike, what: str) -> None:
    """Raise unless every entry is `good`, and point to the first that is not."""
    if not np.all(good):
        index = tuple(int(i) for i in np.argwhere(np.logical_not(good))[0])
        place = f" at index {list(index)}" if index else ""
        raise UsageError(f"{name} must be {what}, not {array[index]:g}{place}")


def require_shape(name: str, array: Floats, *shapes: tuple[int | str, ...]) -> None:
    for shape in shapes:
        if len(shape) == array.ndim and all(
            isinstance(wanted, str) or wanted == length
            for wanted, length in zip(shape, array.shape, strict=True)
        ):
            return
    allowed = " or ".join(str(shape).replace("'", "") for shape in shapes)
    raise UsageError(f"{name} must have the shape {allowed}, not {array.shape}")


def freeze(record: object, **fields: Any) -> None:
    """Fill a frozen dataclass with checked values, which nobody can then change."""
    for name, value in fields.items():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
            value = value[()]
        object.__setattr__(record, name, value)
