"""Results on standard output; warnings and progress on standard error. All are plain text."""

import json
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import typer

from gnss_stf.errors import DataError, said_once

_QUIET_S = 1.0  # work that ends sooner shows no progress
_REFRESH_S = 0.25
_BAR_WIDTH = 30


def print_warnings(warnings: Iterable[str]) -> None:
    """Print each warning once, also one that holds for many files."""
    for warning in said_once(warnings):
        typer.echo(f"warning: {warning}", err=True)


def print_text(text: str = "") -> None:
    """Print one result. What the terminal cannot spell, as in a file's name, is replaced."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    try:
        typer.echo(text.encode(encoding, "replace").decode(encoding))
    except BrokenPipeError:
        raise  # `| head` has seen enough, which Typer takes quietly.
    except OSError as error:
        with suppress(OSError):
            sys.stdout.close()  # Python would try the same bytes again at exit.
        raise DataError(f"standard output: cannot be written: {error.strerror}") from error


def print_json(result: dict[str, Any]) -> None:
    """Print one object. A figure that does not exist is null."""
    print_text(json.dumps(result, indent=2, allow_nan=False))


def print_lines(lines: Sequence[tuple[str, str]], say: Callable[[str], None] = print_text) -> None:
    """Print (label, text) lines. A label that repeats is shown once."""
    previous = ""
    for label, text in lines:
        say(f"{'' if label == previous else label:<14}{text}")
        previous = label


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print a blank line and a table, its first column to the left and the others to the right."""
    if not rows:
        return
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    print_text()
    for label, *cells in rows:
        padded = (cell.rjust(width + 3) for cell, width in zip(cells, widths, strict=True))
        print_text((label.ljust(first) + "".join(padded)).rstrip())


def has_terminal() -> bool:
    """Say whether somebody is there to watch progress."""
    return sys.stderr is not None and sys.stderr.isatty()


def _line(activity: str, share: float | None, elapsed_s: float) -> str:
    if share is None:
        return f"{activity}... {elapsed_s:.0f} s"
    bar = "#" * int(share * _BAR_WIDTH)
    return f"{activity} [{bar:.<{_BAR_WIDTH}}] {int(100 * share):3d} %  {elapsed_s:.0f} s"


@contextmanager
def progress(activity: str) -> Iterator[Callable[[float], None]]:
    """On a terminal, show an activity. Yield a function that takes the share done, for a bar.

    Rich would do this too, but its import alone costs a short run a tenth of its time.
    """
    share: float | None = None
    done, start_s = threading.Event(), time.monotonic()

    def advance(now: float) -> None:
        nonlocal share
        share = min(max(now, 0.0), 1.0)

    def show() -> None:
        width = 0
        while not done.wait(_REFRESH_S if width else _QUIET_S):
            line = _line(activity, share, time.monotonic() - start_s)
            typer.echo(f"{line:<{width}}\r", err=True, nl=False)
            width = max(width, len(line))
        if width:
            typer.echo(" " * width + "\r", err=True, nl=False)

    if not has_terminal():
        yield advance
        return
    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield advance
    finally:
        done.set()
        thread.join()
