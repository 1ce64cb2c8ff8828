"""Lay a call's arguments out as 8-byte words, which `building.py` makes the kernel read back.

A number is one word, and a record its address. An array is its address, its shape and its strides.
A tuple is its members in turn.
"""

from typing import Any, NamedTuple

import numpy as np


class ArrayKind(NamedTuple):
    dtype: np.dtype[Any]
    ndim: int
    is_c_ordered: bool
    is_writeable: bool
    is_aligned: bool


class RecordKind(NamedTuple):
    dtype: np.dtype[Any]


class TupleKind(NamedTuple):
    of_class: type
    members: tuple[Any, ...]


Kind = type | ArrayKind | RecordKind | TupleKind
"""All that machine code depends on. A number's is bool, int or float."""


def flatten(value: Any) -> tuple[Kind, list[Any]]:
    """Return a value's kind and words. The addresses hold as long as the value lives."""
    words: list[Any] = []
    return _add(value, words), words


def word_format(kind: Kind) -> str:
    """Return the format of a kind's words, for `struct`."""
    if isinstance(kind, TupleKind):
        return "".join(map(word_format, kind.members))
    if isinstance(kind, ArrayKind):
        return "Q" + "qq" * kind.ndim
    return "Q" if isinstance(kind, RecordKind) else "d" if kind is float else "q"


def _add(value: Any, words: list[Any]) -> Kind:
    if isinstance(value, np.ndarray):
        words += value.ctypes.data, *value.shape, *value.strides
        flags = value.flags
        return ArrayKind(
            value.dtype, value.ndim, flags.c_contiguous, flags.writeable, flags.aligned
        )
    if isinstance(value, tuple):
        return TupleKind(type(value), tuple([_add(member, words) for member in value]))
    if isinstance(value, np.void) and value.base is not None:
        words.append(np.asarray(value).ctypes.data)  # a view of the table that holds the record
        return RecordKind(value.dtype)
    for kind, of_numpy in ((bool, np.bool_), (int, np.integer), (float, np.floating)):
        if isinstance(value, (kind, of_numpy)):
            words.append(kind(value))
            return kind
    raise TypeError(f"a kernel takes no {type(value).__name__}")
