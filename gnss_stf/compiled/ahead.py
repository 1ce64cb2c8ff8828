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

from gnss_stf.compiled import cache
from gnss_stf.compiled.arguments import flatten
from gnss_stf.compiled.functions import IS_INTERPRETED
from gnss_stf.cores import usable_cores

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


def compile_ahead(kernel: Any, *examples: Any) -> None:
    """Start on a kernel that will be called with arguments of these kinds, unless it is cached."""
    # A batch's workers have one thread each, since there is one for every core.
    if IS_INTERPRETED or kernel.variants or os.environ.get("NUMBA_NUM_THREADS") == "1":
        return
    function, (kind, _) = kernel.py_func, flatten(examples)
    if usable_cores() < 2 or not cache.delegate(function, kind):
        return
    import subprocess
    import tempfile

    with suppress(OSError), tempfile.TemporaryFile() as request:
        pickle.dump((function.__module__, function.__name__, kind), request)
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
    module, name, kind = pickle.load(sys.stdin.buffer)
    cache.machine_code(getattr(import_module(module), name).py_func, kind)
    os._exit(0)
