"""Results on standard output; warnings and progress on standard error. All are plain text."""

import json
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import typer

from gnss_stf.errors import DataError

_QUIET_S = 1.0  # work that ends sooner shows no progress


def print_warnings(warnings: Iterable[str]) -> None:
    """Print each distinct warning once."""
    for warning in dict.fromkeys(warnings):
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


def print_lines(lines: Sequence[tuple[str, str]]) -> None:
    """Print (label, text) lines. A label that repeats is shown once."""
    previous = ""
    for label, text in lines:
        print_text(f"{'' if label == previous else label:<14}{text}")
        previous = label


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print a blank line and a table, its first column to the left and the others to the right."""
    if not rows:
        return
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    print_text()
    for label, *cells in rows:
        padded = (cell.rjust(width + 3) for cell, width in zip(cells, widths, strict=True))
        print_text(label.ljust(first) + "".join(padded))


def has_terminal() -> bool:
    """Say whether somebody is there to watch progress."""
    return sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def progress(activity: str) -> Iterator[None]:
    """On a terminal, show the activity and its seconds while it lasts.

    Rich would do this too, but its import alone costs a short run a tenth of its time.
    """
    if not has_terminal():
        yield
        return
    done, start_s = threading.Event(), time.monotonic()

    def show() -> None:
        line = ""
        while not done.wait(_QUIET_S):
            line = f"{activity}... {time.monotonic() - start_s:.0f} s"
            typer.echo(f"{line}\r", err=True, nl=False)
        if line:
            typer.echo(" " * len(line) + "\r", err=True, nl=False)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
