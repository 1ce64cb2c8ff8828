"""How every subcommand shows its help, and what it makes of habits from RTKLIB."""

import re
from typing import Any

from typer.core import TyperCommand

from gnss_stf.errors import UsageError

_RNX2RTKP = {
    "-m": "--elevation-mask",
    "-sys": "--systems",
    "-ts": "--start",
    "-te": "--end",
    "-c": "--smooth",
    "-k": "--config",
}
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d(\.\d*)?)?")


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
                sections.setdefault(heading, []).append(parameter.get_help_record(ctx))
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        known = {name for parameter in self.params for name in parameter.opts}
        words: list[str] = []
        for word in args:
            if _RNX2RTKP.get(word) in known and "--" not in words:
                raise UsageError(f"no such option: {word}; here it is {_RNX2RTKP[word]}")
            # rnx2rtkp takes a date and its time as two words.
            if words[-2:-1] in (["--start"], ["--end"]) and _TIME_OF_DAY.fullmatch(word):
                words[-1] += f" {word}"
            else:
                words.append(word)
        return super().parse_args(ctx, words)
