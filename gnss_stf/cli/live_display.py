"""The status display of `gnss-stf live`, and its messages, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import typer

_REFRESH_S = 0.25
_MOST_WARNINGS = 1000
_COLOURS = {"fix": "green", "coasting": "yellow", "waiting": "yellow", "no": "red"}


class Display:
    """A table that is redrawn in place. Without it, notes go out as lines with their time."""

    def __init__(self) -> None:
        self._said: set[str] = set()
        self._screen: Any = None
        self._lines: Sequence[tuple[str, str]] = ()
        self._drawn_s = 0.0

    def warn(self, text: str) -> None:
        """Print a warning, unless it has been printed."""
        if text not in self._said and len(self._said) < _MOST_WARNINGS:
            self._said.add(text)
            self.say(f"warning: {text}")

    def note(self, text: str) -> None:
        """Log a change that the table would show."""
        if not self._screen:
            self.say(f"{time.strftime('%H:%M:%S')} {text}")

    def say(self, line: str) -> None:
        """Print a line. A terminal that has gone must not end the drive."""
        with suppress(OSError):
            if self._screen:
                self._console.out(line, highlight=False)
            else:
                typer.echo(line, err=True)

    def update(self, lines: Callable[[], Sequence[tuple[str, str]]]) -> None:
        """Take new content, if the table is due for it."""
        if self._screen and time.monotonic() - self._drawn_s >= _REFRESH_S / 2:
            self._lines, self._drawn_s = lines(), time.monotonic()

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Draw from a thread of its own, so that a slow terminal does not hold up the rows."""
        from rich.console import Console
        from rich.live import Live

        self._console = Console(stderr=True)
        self._screen = Live(
            console=self._console,
            get_renderable=self._table,
            refresh_per_second=1 / _REFRESH_S,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._screen.start()
        try:
            yield
        finally:
            screen, self._screen = self._screen, None
            with suppress(OSError):
                screen.stop()

    def _table(self) -> Any:
        from rich.table import Table
        from rich.text import Text

        table, encoding = Table.grid(padding=(0, 2)), sys.stderr.encoding
        table.add_column(style="dim", no_wrap=True, min_width=12)
        # Room is left for the echo of ^C, which would else wrap and leave a line behind.
        table.add_column(overflow="fold", max_width=max(self._console.width - 18, 10))
        for row, (label, text) in enumerate(self._lines):
            colour = "" if row else _COLOURS.get(text.split()[0].strip(":,"), "")
            shown = "".join(c if c.isprintable() else "?" for c in text)
            table.add_row(label, Text(shown.encode(encoding, "ignore").decode(encoding), colour))
        return table
