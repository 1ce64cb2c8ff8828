"""Results on standard output; warnings and progress on standard error. All are plain text."""

import json
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import typer

_QUIET_S = 1.0  # work that ends sooner shows no progress


def print_warnings(warnings: Iterable[str]) -> None:
    """Print each distinct warning once."""
    for warning in dict.fromkeys(warnings):
        typer.echo(f"warning: {warning}", err=True)


def print_json(result: dict[str, Any]) -> None:
    """Print one object. A figure that does not exist is null."""
    typer.echo(json.dumps(result, indent=2, allow_nan=False))


def print_lines(lines: Sequence[tuple[str, str]]) -> None:
    """Print (label, text) lines. A label that repeats is shown once."""
    previous, encoding = "", sys.stdout.encoding or "utf-8"
    for label, text in lines:
        line = f"{'' if label == previous else label:<14}{text}"
        typer.echo(line.encode(encoding, "replace").decode(encoding))  # any file name will print
        previous = label


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print a blank line and a table, its first column to the left and the others to the right."""
    if not rows:
        return
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    typer.echo()
    for label, *cells in rows:
        padded = (cell.rjust(width + 3) for cell, width in zip(cells, widths, strict=True))
        typer.echo(label.ljust(first) + "".join(padded))


@contextmanager
def progress(activity: str) -> Iterator[None]:
    """On a terminal, show the activity and its seconds while it lasts.

    Rich would do this too, but its import alone costs a short run a tenth of its time.
    """
    if not sys.stderr.isatty():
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
