"""Keeps a kernel's machine code between runs, in place of Numba's own cache.

That one is stale when a callee or an imported constant changes, fails on a cut file, and needs all
of Numba and SciPy's linear algebra only to load. Whatever is wrong with this one, the kernel is
compiled.
"""

import logging
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from gnss_stf.compiled.arguments import Kind
from gnss_stf.compiled.fingerprint import call_fingerprint, fingerprint
from gnss_stf.compiled.folder import ENDING, cache_root, prune, read_entry, turn, write_entry
from gnss_stf.compiled.machine import MachineCode, processor

_log = logging.getLogger("gnss_stf")
_awaited: ContextVar[str] = ContextVar("awaited", default="")
_delegated: set[Path] = set()


@contextmanager
def announced(name: str) -> Iterator[None]:
    """Say why the user is kept waiting, if a kernel has to be compiled within this block."""
    token = _awaited.set(name)
    try:
        yield
    finally:
        _awaited.reset(token)


def machine_code(function: Callable[..., Any], kind: Kind) -> MachineCode:
    """Return a kernel's variant from the cache, or from a process that is making it, or make it."""
    path = _entry(function, kind)
    if found := _load(path):
        return found
    if path in _delegated:
        _announce(_awaited.get())
    with turn(path) if path else nullcontext():
        if found := _load(path):
            return found
        _announce(_awaited.get())
        from gnss_stf.compiled.building import build

        code = build(function, kind)
        if path:
            _save(path, code)
    return code


def delegate(function: Callable[..., Any], kind: Kind) -> bool:
    """Return True, at most once, if another process could usefully make this variant."""
    path = _entry(function, kind)
    if path is None or path in _delegated or path.exists():
        return False
    _delegated.add(path)
    return True


def warn_of_plain(name: str, error: Exception) -> None:
    """Say that a kernel is left to Numba's defaults, and so is compiled in each process."""
    _log.debug("%s cannot be built to run alone", name, exc_info=error)
    _warn_once(
        f"warning: compiled code cannot be built in the usual way ({type(error).__name__}), so "
        "every run compiles again and is slower; upgrade gnss-stf, or install an earlier Numba"
    )


def _entry(function: Callable[..., Any], kind: Kind) -> Path | None:
    if (root := cache_root()) is None:
        return None
    name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
    variant = f"{call_fingerprint(kind, processor())}-{_fingerprint(function)}"
    return root / "kernels" / f"{name}-{variant}{ENDING}"


_fingerprint = cache(fingerprint)


def _load(path: Path | None) -> MachineCode | None:
    content = read_entry(path) if path else None
    return MachineCode(*pickle.loads(content)) if content else None


def _save(path: Path, code: MachineCode) -> None:
    try:
        write_entry(path, pickle.dumps(tuple(code)))
        prune(path)
    except OSError as error:
        _warn_once(
            f"warning: {path.parent}: compiled code cannot be kept ({error.strerror}), so the next "
            "run compiles again; make room, or set GNSS_STF_CACHE to another folder"
        )


def _announce(name: str) -> None:
    if name:
        later = "later runs reuse it" if cache_root() else "set GNSS_STF_CACHE to keep it"
        _warn_once(f"Compiling the {name} for this machine takes some seconds; {later}.")


@cache
def _warn_once(text: str) -> None:
    _log.warning("%s", text)
