"""Numba's dispatchers for our functions. Importing this starts Numba.

A kernel is normally built to run alone, which takes Numba's low-level interfaces. Should those
change, `plain` compiles it with nothing but `numba.njit`.
"""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from contextvars import ContextVar
from functools import cache
from typing import Any

import numba
from numba.extending import typeof_impl

from gnss_stf.compiled.functions import Subroutine

LINK_ONLY_RELEASES = ((0, 61), (0, 68))
"""The first and the last release of Numba that `linking.py` was tried with."""

# Reordered sums and fused multiply-adds let loops vectorise. NaN and infinity keep their meaning.
_ARITHMETIC: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
_is_plain = ContextVar("is_plain", default=False)


@cache
def alone(function: Callable[..., Any]) -> Any:
    """Return a dispatcher for compiled callers. It counts no references, so needs no runtime."""
    options = _ARITHMETIC | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    oldest, newest = LINK_ONLY_RELEASES
    if oldest <= numba.version_info.short <= newest:
        from gnss_stf.compiled.linking import LinkOnlyCompiler

        options["pipeline_class"] = LinkOnlyCompiler
    return numba.njit(**options)(function)


def plain(function: Callable[..., Any], values: tuple[Any, ...]) -> Any:
    """Call a function as Numba compiles it by default, its subroutines too."""
    token = _is_plain.set(True)
    try:
        with quietly():
            return _plain(function)(*values)
    finally:
        _is_plain.reset(token)


def quietly() -> AbstractContextManager[None]:
    """Numba warns when it weighs a variant for other records, even if it takes the exact one."""
    return warnings.catch_warnings(action="ignore", category=numba.NumbaExperimentalFeatureWarning)


def lend_helpers() -> None:
    """Make Numba's C functions, such as its `lgamma`, known to LLVM. Any dispatcher does that."""
    _plain(lend_helpers)


@cache
def _plain(function: Callable[..., Any]) -> Any:
    return numba.njit(nogil=True, **_ARITHMETIC)(function)


@typeof_impl.register(Subroutine)
def _type_of_subroutine(subroutine: Subroutine, _: Any) -> Any:
    if _is_plain.get():
        return numba.typeof(_plain(subroutine.py_func))
    from gnss_stf.compiled.lane_instructions import TYPES

    return TYPES.get(subroutine) or numba.typeof(alone(subroutine.py_func))
