"""Results on standard output and warnings on standard error, as plain text."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import typer


def print_warnings(warnings: Iterable[str]) -> None:
    """Print each distinct warning once."""
    for warning in dict.fromkeys(warnings):
        typer.echo(f"warning: {warning}", err=True)


def print_json(result: dict[str, Any]) -> None:
    """Print one object. A figure that does not exist is null."""
    typer.echo(json.dumps(result, indent=2, allow_nan=False))


def print_lines(lines: Sequence[tuple[str, str]]) -> None:
    """Print (label, text) lines. A label that repeats is shown once."""
    previous = ""
    for label, text in lines:
        typer.echo(f"{'' if label == previous else label:<12}{text}")
        previous = label
