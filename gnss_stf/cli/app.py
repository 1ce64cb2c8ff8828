"""The Typer application. A command's module is imported only if that command may be needed."""

from collections.abc import Iterable
from importlib import import_module
from typing import Annotated

import typer

from gnss_stf import __version__
from gnss_stf.cli.command import Command, Group


def make_app(commands: Iterable[str]) -> typer.Typer:
    """Register each command, which is the function of its name in the module of its name."""
    app = typer.Typer(
        cls=Group,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        epilog="For example: gnss-stf run rover.obs rover.nav --smooth -o track.pos",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in commands:
        app.command(cls=Command)(getattr(import_module(f"{__package__}.{name}"), name))
    app.callback()(_options)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"gnss-stf {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Turn GNSS logs from cities into accurate tracks."""
