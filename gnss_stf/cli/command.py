"""How every subcommand shows its help, meets habits from RTKLIB, and ends early."""

import os
import re
import shlex
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from typer.core import TyperCommand, TyperGroup

from gnss_stf.cli.plain_values import prefer_plain_values
from gnss_stf.errors import DataError, UsageError

_RNX2RTKP = {
    "-m": "--elevation-mask",
    "-sys": "--systems",
    "-ts": "--start",
    "-te": "--end",
    "-c": "--smooth",
    "-k": "--config",
    "-ti": "--interval",
    "-r": "--base-position",
    "-l": "--base-position",
}
_SYNONYMS = {"--figure": "--figures", "--figures": "--figure"}
_SECOND_NAME = re.compile(r"(--[\w-]+), --[\w-]+")  # works, but the help has one word for a thing
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d(\.\d*)?)?")


class Group(TyperGroup):
    """The command above the subcommands."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        prefer_plain_values(self.get_params(ctx))
        return super().parse_args(ctx, args)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        # rnx2rtkp takes its files with no command before them.
        if args[0] not in self.commands and os.path.isfile(args[0]):  # noqa: PTH113 (Path's can raise)
            raise UsageError(f"{args[0]} is no command; try: gnss-stf run {shlex.join(args)}")
        return super().resolve_command(ctx, args)


class Command(TyperCommand):
    """Plain help, with the options under their `rich_help_panel`. Rich is too slow to import."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (it for it in self.params if it.param_type_name == "argument")
        return [*(str(it.metavar) for it in arguments), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        parameter: Any
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument":
                sections["Arguments"].append((parameter.metavar, parameter.help))
            else:
                heading = getattr(parameter, "rich_help_panel", None) or "Options"
                names, text = parameter.get_help_record(ctx)
                sections.setdefault(heading, []).append((_SECOND_NAME.sub(r"\1", names), text))
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except MemoryError:
            pass  # Leaving the handler frees what the failed work held.
        options = {name for parameter in self.params for name in parameter.opts}
        advice = "take a part with --start and --end" if "--start" in options else "free some"
        if any(ctx.params.get(name) for name in ("report", "figures")):
            advice += ", or leave out --report and --figures, which hold the whole track"
        raise DataError(f"out of memory; {advice}")

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        known = {name for parameter in self.params for name in parameter.opts}
        words: list[str] = []
        for word in args:
            if _RNX2RTKP.get(word) in known and "--" not in words:
                raise UsageError(f"no such option: {word}; here it is {_RNX2RTKP[word]}")
            if word == "-p" and "--base" in known and "--" not in words:
                raise UsageError("no such option: -p; the mode is single, or DGPS with --base")
            name, equals, value = word.partition("=")
            if name not in known and _SYNONYMS.get(name) in known and "--" not in words:
                word = _SYNONYMS[name] + equals + value
            # rnx2rtkp takes a date and its time as two words.
            if words[-2:-1] in (["--start"], ["--end"]) and _TIME_OF_DAY.fullmatch(word):
                words[-1] += f" {word}"
            else:
                words.append(word)
        prefer_plain_values(self.get_params(ctx))
        return super().parse_args(ctx, words)


@contextmanager
def tidy_on_signals() -> Iterator[None]:
    """Let `kill` or a closed terminal end the block as Ctrl-C does, so that no draft is left."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    taken = [it for it in numbers if is_main and signal.getsignal(it) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
