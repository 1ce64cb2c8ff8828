"""Hash all that goes into a kernel's machine code.

Numba freezes the value of every global that a function names, and builds its callees in. The hash
follows the same names, when the kernel is first called: by then they are all defined, whatever the
order of imports. A comment, or a change to a function that the kernel does not use, costs nothing.
"""

import dis
import enum
import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}
"""Their versions stand for their content."""
_PLAIN = (bool, int, float, complex, str, bytes, range, slice, type(None), type(...))


def fingerprint(function: Callable[..., Any]) -> str:
    """Hash a kernel's function with its callees, their constants, and the compiler."""
    return _digest((_compiler(), os.environ.get("NUMBA_BOUNDSCHECK"), function))


def call_fingerprint(kind: Any, processor: tuple[str, ...]) -> str:
    """Hash what one variant of a kernel is for: the kind of its arguments, and the processor."""
    return _digest((kind, processor))


@cache
def _compiler() -> tuple[str, ...]:
    """Numba's release is known by the file that states it, since the import takes long."""
    found = (find_spec(name) for name in ("numba", "llvmlite"))
    theirs = [Path(it.origin).with_name("_version.py") for it in found if it and it.origin]
    ours = sorted(Path(__file__).parent.glob("*.py"))
    return sys.version, np.__version__, *map(_source, [*theirs, *ours])


def _digest(value: Any) -> str:
    hasher = _Hasher()
    hasher.add(value)
    return hasher.digest.hexdigest()[:16]


class _Hasher:
    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self._seen: dict[Any, int] = {}

    def add(self, value: Any) -> None:
        self._write(type(value).__name__)
        if isinstance(value, enum.Enum):
            self.add((type(value), value.name))
        elif isinstance(value, np.ndarray | np.generic):
            self.add((value.dtype, value.shape, value.tobytes()))
        elif isinstance(value, _PLAIN):
            self._write(repr(value))
        elif isinstance(value, np.dtype):
            self._write(repr(value))  # It gives names, offsets and shapes.
        elif isinstance(value, tuple):
            self._write(repr((len(value), getattr(value, "_fields", ()))))
            for item in value:
                self.add(item)
        elif isinstance(value, set | frozenset):
            self._write(repr(sorted(map(repr, value))))
        elif isinstance(value, CodeType):
            layout = (value.co_argcount, value.co_varnames, value.co_names, value.co_freevars)
            self._write(repr((layout, value.co_code, value.co_exceptiontable)))
            self.add(value.co_consts)
        elif isinstance(value, type):
            self._add_class(value)
        elif isinstance(function := getattr(value, "py_func", None), FunctionType):
            self._add_function(function)
        elif isinstance(value, FunctionType) and not _is_library(value.__module__):
            self._add_function(value)
        elif callable(value) or isinstance(value, ModuleType):
            self._write(str(getattr(value, "__name__", "")))

    def _write(self, text: str) -> None:
        self.digest.update(text.encode(errors="backslashreplace") + b"\0")

    def _add_class(self, kind: type) -> None:
        self._write(f"{kind.__module__}.{kind.__qualname__} {getattr(kind, '_fields', ())}")
        self.add(tuple(getattr(kind, "_field_defaults", {}).items()))
        if issubclass(kind, enum.Enum):
            self.add(tuple((member.name, member.value) for member in kind))

    def _add_function(self, function: FunctionType) -> None:
        if function in self._seen:
            self._write(f"function {self._seen[function]}")
            return
        self._seen[function] = len(self._seen)
        cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
        self.add((function.__module__, function.__code__, function.__defaults__, cells))
        codes = list(_with_inner(function.__code__))
        names = list(dict.fromkeys(name for code in codes for name in code.co_names))
        self._add_names(function.__globals__, names, codes, ())

    def _add_names(
        self, space: dict[str, Any], names: list[str], codes: list[CodeType], path: tuple[str, ...]
    ) -> None:
        """Add what these names mean in a module, and in the modules that it reaches by them."""
        for name in filter(space.__contains__, names):
            value = space[name]
            is_module = isinstance(value, ModuleType)
            # A package has whichever submodules happen to be imported, under any name.
            is_submodule = is_module and bool(path) and "__path__" in space
            if is_submodule and not _is_spelt(path[-1], name, codes):
                continue
            self._write(name)
            self.add(value)
            if is_module and name not in path and not _is_library(value.__name__):
                self._add_names(vars(value), names, codes, (*path, name))


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _is_spelt(owner: str, attribute: str, codes: list[CodeType]) -> bool:
    """Tell whether the code says `owner.attribute`."""
    steps = (it for code in codes for it in dis.get_instructions(code))
    words = (it.argval for it in steps if it.opname != "EXTENDED_ARG")
    return (owner, attribute) in pairwise(words)


def _is_library(module_name: str | None) -> bool:
    return (module_name or "").partition(".")[0] in _LIBRARIES


@cache
def _source(path: Path) -> str:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return ""
