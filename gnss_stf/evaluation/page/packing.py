"""Columns of numbers made small enough for a page. `templates/data.js` unpacks them."""

import base64
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gnss_stf.arrays import Floats, Ints

Packed = dict[str, Any]

_EXACT_IN_FLOAT32 = 2**24


def pack(values: ArrayLike, step: float) -> Packed:
    """Round to multiples of `step`, and deflate the differences between neighbours.

    What is not finite becomes NaN. A noisy column takes one or two bytes a value, where Bokeh's
    own encoding of the same numbers takes four to eight.
    """
    counts = np.rint(np.asarray(values, float).ravel() / step)
    known = np.isfinite(counts)
    first = float(counts[known][0]) if known.any() else 0.0
    differences = np.full(len(counts), np.nan)
    differences[known] = np.diff(counts[known], prepend=first)
    size = 4 if np.all(np.abs(differences[known]) < _EXACT_IN_FLOAT32) else 8
    # Bytes of the same rank are put together: most of those planes are nearly constant.
    planes = differences.astype(f"<f{size}").view(np.uint8).reshape(-1, size).T
    data = base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode()
    return {"first": first, "step": step, "size": size, "data": data}


def extreme_rows(columns: Iterable[Floats], count: int, most: int) -> Ints:
    """Choose at most `most` of `count` rows so that no peak or trough of any column is lost.

    The rows are divided into equal stretches, and each keeps every column's lowest and highest.
    That takes up to half of `most`. The rest are evenly spaced, so that a route keeps its corners.
    """
    if count <= most:
        return np.arange(count)
    columns = [column for column in columns if np.isfinite(column).any()]
    length = -(-count // max(most // (4 * len(columns) or 1), 1))
    starts = np.arange(0, count, length)
    is_kept = np.zeros(count, bool)
    for column in columns:
        padded = np.pad(column.astype(float), (0, -count % length), constant_values=np.nan)
        for signed in (padded, -padded):
            stretches = np.where(np.isnan(signed), -np.inf, signed).reshape(-1, length)
            is_kept[starts + stretches.argmax(axis=1)] = True
    is_kept[np.linspace(0, count - 1, max(most - is_kept.sum(), 2), dtype=int)] = True
    return np.flatnonzero(is_kept)
