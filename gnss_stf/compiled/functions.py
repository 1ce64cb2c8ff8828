"""Functions that are compiled when they are first needed."""

import os
import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Any

from gnss_stf.compiled import cache, machine
from gnss_stf.compiled.arguments import Kind, flatten

IS_INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")

_one_at_a_time = threading.RLock()  # LLVM's context is shared


class Subroutine:
    """A function that compiled code may call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.py_func = function
        update_wrapper(self, function)

    def __call__(self, *values: Any) -> Any:
        return self.py_func(*values)


class Kernel(Subroutine):
    """A function that Python calls, with a variant of machine code for each kind of arguments."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.variants: dict[Kind, Callable[..., Any]] = {}

    def __call__(self, *values: Any) -> Any:
        if IS_INTERPRETED:
            return self.py_func(*values)
        kind, words = flatten(values)
        return (self.variants.get(kind) or self._add_variant(kind))(values, words)

    def _add_variant(self, kind: Kind) -> Callable[..., Any]:
        with _one_at_a_time:
            if kind not in self.variants:
                self.variants[kind] = self._variant(kind)
            return self.variants[kind]

    def _variant(self, kind: Kind) -> Callable[..., Any]:
        try:
            run = machine.link(cache.machine_code(self.py_func, kind), kind)
        except Exception as error:
            # A later Numba or llvmlite may differ. A fault of the kernel itself arises again there.
            from gnss_stf.compiled.dispatchers import plain

            cache.warn_of_plain(self.py_func.__name__, error)
            return lambda values, _: plain(self.py_func, values)
        return lambda _, words: run(words)
