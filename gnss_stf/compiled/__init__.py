"""The decorators that compile kernels with Numba and keep them in the user's cache."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

from gnss_stf.compiled.ahead import compile_ahead
from gnss_stf.compiled.cache import KernelCache, announced
from gnss_stf.compiled.linking import subroutine_pipeline

__all__ = ["announced", "compile_ahead", "kernel", "subroutine"]

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums and fused multiply-adds let loops vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    compiled = _compile(function, _nrt=True)
    if is_jitted(compiled):  # NUMBA_DISABLE_JIT leaves it as it is.
        KernelCache.attach(compiled)
    return compiled


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as a part of them.

    It counts no references, which saves time, so it may neither allocate nor return an array.
    """
    return _compile(
        function, no_cpython_wrapper=True, _nrt=False, pipeline_class=subroutine_pipeline()
    )


def _compile(function: Function, **options: Any) -> Function:
    compiler = numba.njit(
        error_model="numpy", fastmath=_FAST_MATH, no_cfunc_wrapper=True, nogil=True, **options
    )
    return cast(Function, compiler(function))
