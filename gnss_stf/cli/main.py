"""The `gnss-stf` command: starts a subcommand, and turns our errors and Ctrl-C into exit statuses.

Nothing slow is imported before `main` can catch Ctrl-C. A command's module imports the heavy
packages inside its function, so `--help` stays instant.
"""

import _thread
import atexit
import gc
import os
import signal
import sys
import time
from typing import Any

from gnss_stf.errors import GnssStfError, UsageError

COMMANDS = ("run", "compare", "evaluate", "fit", "batch", "live", "info", "convert", "simulate")

_INTERRUPTED = 128 + signal.SIGINT
_REUSED_BYTES = 16 << 20
_WAIT_S, _MOST_WAITS = 0.005, 400  # An import that hangs is interrupted after all.


def main() -> None:
    """Run the command line. Exit status 1 means bad data, 2 a wrong command line, 130 Ctrl-C."""
    # Importing Numba makes many objects and no garbage, and our matrices are too small for threads.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # glibc maps each large array anew, page by page, until a larger block is freed (mallopt(3)).
    bytes(_REUSED_BYTES)
    try:
        with _Interrupts():
            from gnss_stf.cli.app import make_app

            named = [word for word in sys.argv[1:2] if word in COMMANDS]
            make_app(named or COMMANDS)(prog_name="gnss-stf")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except GnssStfError as error:
        _fail(str(error), 2 if isinstance(error, UsageError) else 1)
    except MemoryError:
        _fail("there is not enough memory; close other programs, or give a shorter span", 1)


def __getattr__(name: str) -> Any:
    """Make `app`, the Typer application with every command, when it is asked for."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from gnss_stf.cli.app import make_app

    return make_app(COMMANDS)


def _fail(message: str, status: int) -> None:
    from typer import echo

    echo(f"error: {message}", err=True)
    sys.exit(status)


class _Interrupts:
    """Sees to it that Ctrl-C ends as a KeyboardInterrupt, wherever it strikes.

    A library that is being imported may swallow it or turn it into an error of its own, and Python
    only prints one that arises in a destructor or a callback. So it waits, and strikes again.
    """

    def __enter__(self) -> None:
        self._struck, self._waits, self._other_hook = False, 0, sys.unraisablehook
        self._is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if self._is_ours:  # A job in the background ignores it, and must go on doing so.
            signal.signal(signal.SIGINT, self._strike)
            sys.unraisablehook = self._hear_of

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if self._is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            if not self._struck:
                sys.unraisablehook = self._other_hook
            atexit.register(signal.signal, signal.SIGINT, signal.SIG_IGN)  # The work is done.
        if self._struck and isinstance(error, Exception) and not isinstance(error, GnssStfError):
            raise KeyboardInterrupt from None

    def _strike(self, _: int, frame: Any) -> None:
        while frame and "importlib._bootstrap" not in frame.f_code.co_filename:
            frame = frame.f_back
        self._waits += bool(frame)
        if frame and self._waits < _MOST_WAITS:
            _thread.start_new_thread(_interrupt_soon, ())
            return
        self._struck = True
        raise KeyboardInterrupt

    def _hear_of(self, lost: Any) -> None:
        if isinstance(lost.exc_value, KeyboardInterrupt):
            _thread.start_new_thread(_interrupt_soon, ())
        elif not self._struck:  # Afterwards, half-made objects fail in their destructors.
            self._other_hook(lost)


def _interrupt_soon() -> None:
    time.sleep(_WAIT_S)
    _thread.interrupt_main()
