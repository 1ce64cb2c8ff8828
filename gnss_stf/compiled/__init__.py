"""The decorators that compile hot loops with Numba, and keep their machine code in a cache.

Numba is imported only to compile. A cached kernel is a plain C function, which ctypes calls:

    functions.py   what the decorators return
    arguments.py   a call's arguments as 8-byte words
    cache.py       finds a kernel's machine code, or has it built and keeps it
    building.py    from Python through Numba to machine code
    machine.py     from machine code to a function that Python can call
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from gnss_stf.compiled.ahead import compile_ahead
from gnss_stf.compiled.cache import announced
from gnss_stf.compiled.functions import Kernel, Subroutine

__all__ = ["announced", "compile_ahead", "kernel", "subroutine"]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk.

    It takes numbers, arrays, records and tuples of those, by position. It may not allocate, and
    returns nothing, a number or a tuple of numbers.
    """
    return cast(Function, Kernel(function))


def subroutine(function: Function) -> Function:
    """Build a function into the kernels that call it. Python that calls it runs it uncompiled.

    It may neither allocate nor return an array.
    """
    return cast(Function, Subroutine(function))
