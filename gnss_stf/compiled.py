"""The decorators that compile kernels with Numba and keep them in the user's cache.

Numba invalidates a cached function only when its own file changes, not when a callee's does.
Each module's cache folder is therefore named after the sources of all the kernels it imports.
"""

import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums and fused multiply-adds let loops vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    root = cache_root()
    if root is None:
        return _compile(function, _nrt=True)
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / _fingerprint(function.__module__))
    try:
        return _compile(function, cache=True, _nrt=True)
    finally:
        numba.config.CACHE_DIR = previous


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as a part of them.

    It counts no references, which saves time, so it may neither allocate nor return an array.
    """
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


@contextmanager
def announced(name: str) -> Iterator[None]:
    """Say why the user is kept waiting, if a kernel has to be compiled within this block."""
    with event.install_listener("numba:compile", _Announcer(name)):
        yield


class _Announcer(event.Listener):
    def __init__(self, name: str) -> None:
        self._name, self._said = name, False

    def on_start(self, _: event.Event) -> None:
        if not self._said:
            self._said = True
            later = "later runs reuse it" if cache_root() else "set GNSS_STF_CACHE to keep it"
            message = "Compiling the %s for this machine takes some seconds; %s."
            logging.getLogger(__package__).warning(message, self._name, later)

    def on_end(self, _: event.Event) -> None:
        pass


@cache
def cache_root() -> Path | None:
    """Return the first cache folder that can be written, or None to compile on every run."""
    chosen = os.environ.get("GNSS_STF_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    for folder in (*([Path(chosen)] if chosen else []), _user_cache() / "gnss-stf"):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _compile(function: Function, **options: bool) -> Function:
    compiler = numba.njit(
        error_model="numpy", fastmath=_FAST_MATH, no_cfunc_wrapper=True, nogil=True, **options
    )
    return cast(Function, compiler(function))


def _user_cache() -> Path:
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home raises where there is none)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or home / "AppData" / "Local")
    if sys.platform == "darwin":
        return home / "Library" / "Caches"
    return Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache")


@cache
def _fingerprint(module_name: str) -> str:
    """Hash a module's source with those of the modules whose kernels it imports."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
    callees = set()
    for value in vars(module).values():
        if isinstance(value, numba.core.dispatcher.Dispatcher):
            callees.add(value.py_func.__module__)
        elif isinstance(value, ModuleType) and value.__name__.startswith(f"{__package__}."):
            callees.add(value.__name__)
    for name in sorted(callees - {module_name}):
        digest.update(_fingerprint(name).encode())
    digest.update(f"{numba.__version__} {numba.config.BOUNDSCHECK} {sorted(_FAST_MATH)}".encode())
    return digest.hexdigest()[:16]
