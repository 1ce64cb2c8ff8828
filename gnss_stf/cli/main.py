"""The `gnss-stf` command: registers the subcommands and turns our errors into messages.

A command's module imports the heavy packages inside its function, so `--help` stays instant.
"""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from gnss_stf import __version__
from gnss_stf.cli.batch import batch
from gnss_stf.cli.command import Command
from gnss_stf.cli.compare import compare
from gnss_stf.cli.evaluate import evaluate
from gnss_stf.cli.fit import fit
from gnss_stf.cli.info import info
from gnss_stf.cli.run import run
from gnss_stf.cli.simulate import simulate
from gnss_stf.errors import GnssStfError, UsageError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="For example: gnss-stf run rover.obs rover.nav --smooth -o track.pos",
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (run, compare, evaluate, fit, batch, info, simulate):
    app.command(cls=Command)(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"gnss-stf {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Turn GNSS logs from cities into accurate tracks."""


def main() -> None:
    """Run the command line. Exit status 1 means bad data, 2 a wrong command line."""
    # Importing Numba makes many objects and no garbage, and our matrices are too small for threads.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="gnss-stf")
    except GnssStfError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(2 if isinstance(error, UsageError) else 1)
