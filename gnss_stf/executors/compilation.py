"""Lets processes that share a cache of kernels take turns, so that only the first compiles."""

import sqlite3
from contextlib import suppress
from functools import cache
from pathlib import Path

from numba.core import event, registry

from gnss_stf.compiled import cache_root

_LONGEST_WAIT_S = 300.0  # After that, compiling twice is better than waiting on a stopped process.


@cache
def compile_in_turn() -> None:
    """From now on, wait for any other process that is compiling, and then find its work cached."""
    if root := cache_root():
        registry.cpu_target.target_context.refresh()  # Slow, and needs no turn.
        event.register("numba:compiler_lock", _Turns(root / "compiling.lock"))


class _Turns(event.Listener):
    """Holds a lock between processes while Numba holds its own, to look up and to compile.

    SQLite's lock is the standard library's only one that is portable and ends with its process.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._depth = path, 0
        self._lock: sqlite3.Connection | None = None

    def on_start(self, _: event.Event) -> None:
        self._depth += 1
        if self._depth == 1:
            with suppress(sqlite3.Error):  # Without locks, each process compiles for itself.
                self._lock = sqlite3.connect(self._path, timeout=_LONGEST_WAIT_S)
                self._lock.execute("BEGIN EXCLUSIVE")

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0 and self._lock:
            self._lock.close()
