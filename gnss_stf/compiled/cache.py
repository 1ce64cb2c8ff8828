"""Keeps a kernel's machine code between runs, in place of Numba's own cache.

That one is stale when a callee or an imported constant changes, fails on a cut file, and starts
the whole compiler, SciPy's linear algebra included, only to load. This one stores the same data,
and whatever goes wrong with it, the kernel is compiled.
"""

import logging
import pickle
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from numba.core import sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from gnss_stf.compiled.fingerprint import call_fingerprint, fingerprint
from gnss_stf.compiled.folder import ENDING, cache_root, prune, read_entry, turn, write_entry

_log = logging.getLogger("gnss_stf")
_awaited: ContextVar[str] = ContextVar("awaited", default="")


@contextmanager
def announced(name: str) -> Iterator[None]:
    """Say why the user is kept waiting, if a kernel has to be compiled within this block."""
    token = _awaited.set(name)
    try:
        yield
    finally:
        _awaited.reset(token)


class KernelCache(NullCache):
    """Numba asks it for each variant before compiling that, and hands it the result."""

    def __init__(self, compiled: Any) -> None:
        self._compiled, self._compile = compiled, compiled.compile
        self._turns = ExitStack()
        self._is_delegated = False

    @classmethod
    def attach(cls, compiled: Any) -> None:
        """Serve a function that `numba.njit` has returned."""
        compiled._cache = own = cls(compiled)
        compiled.compile = own._compile_in_turn

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return a cached variant, or else None once it is this process's turn to compile it."""
        if path := self._entry(signature, context):
            if found := _load(path, context):
                return found
            if self._is_delegated and (name := _awaited.get()):
                _announce(name)
            self._turns.enter_context(turn(path))
            if found := _load(path, context):
                return found
        if name := _awaited.get():
            _announce(name)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Keep a variant, unless it holds addresses of this process."""
        path = self._entry(signature, result.target_context)
        if path is None or result.library.has_dynamic_globals:
            return
        try:
            write_entry(path, dumps(result._reduce()))
            prune(path)
        except Exception as error:
            _warn_unsaved(path.parent, getattr(error, "strerror", None) or repr(error))

    def delegate(self, types: tuple[Any, ...]) -> bool:
        """Return True, at most once, if another process could usefully make this variant."""
        path = self._entry(types, self._compiled.targetctx)
        if self._is_delegated or path is None or path.exists():
            return False
        self._is_delegated = True
        return True

    def _compile_in_turn(self, signature: Any) -> Any:
        with global_compiler_lock, self._turns:
            return self._compile(signature)

    @cached_property
    def _fingerprint(self) -> str:
        return fingerprint(self._compiled)

    def _entry(self, signature: Any, context: Any) -> Path | None:
        if (root := cache_root()) is None:
            return None
        arguments, _ = sigutils.normalize_signature(signature)
        call = call_fingerprint(tuple(arguments), context.codegen().magic_tuple())
        function = self._compiled.py_func
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        return root / "kernels" / f"{name}-{call}-{self._fingerprint}{ENDING}"


def _load(path: Path, context: Any) -> Any:
    if (content := read_entry(path)) is None:
        return None
    try:
        rtsys.initialize(context)  # Of all that the compiler sets up, running needs only this.
        return CompileResult._rebuild(context, *pickle.loads(content))
    except Exception:
        _log.debug("%s cannot be loaded", path, exc_info=True)
        return None


@cache
def _announce(name: str) -> None:
    later = "later runs reuse it" if cache_root() else "set GNSS_STF_CACHE to keep it"
    _log.warning("Compiling the %s for this machine takes some seconds; %s.", name, later)


@cache
def _warn_unsaved(folder: Path, cause: str) -> None:
    _log.warning(
        "warning: %s: compiled code cannot be kept (%s), so the next run compiles again; "
        "make room, or set GNSS_STF_CACHE to another folder",
        folder,
        cause,
    )
