"""Compile a kernel in a second process, while this one is busy with others.

The two meet only in the cache. If the helper fails or is late, the kernel is compiled as usual.
"""

import atexit
import os
import pickle
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

import numba
from numba.extending import is_jitted

from gnss_stf.cores import usable_cores

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


def compile_ahead(kernel: Any, *examples: Any) -> None:
    """Start on a kernel that will be called with arguments of these types, unless it is cached."""
    # A batch's workers have one thread each, since there is one for every core.
    if not is_jitted(kernel) or kernel.signatures or numba.config.NUMBA_NUM_THREADS < 2:
        return
    types = tuple(map(kernel.typeof_pyval, examples))
    if usable_cores() < 2 or not kernel._cache.delegate(types):
        return
    import subprocess
    import tempfile

    with suppress(OSError), tempfile.TemporaryFile() as request:
        pickle.dump((kernel.py_func.__module__, kernel.py_func.__name__, types), request)
        request.seek(0)
        helper = subprocess.Popen(
            [sys.executable or "", "-P", "-c", _START, *map(os.path.abspath, sys.path)],
            stdin=request,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(helper.wait)
        atexit.register(helper.kill)


def serve() -> None:
    """Be the helper."""
    import gc

    gc.set_threshold(200_000)  # as for the command
    module, name, types = pickle.load(sys.stdin.buffer)
    getattr(import_module(module), name).compile(types)
    os._exit(0)
