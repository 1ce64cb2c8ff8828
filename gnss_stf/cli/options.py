"""The options that several commands share, declared once.

A command takes a group as one parameter, and `expand_groups` shows Typer the options in it:

    @expand_groups
    def command(files: Files, settings: Settings, span: Span) -> None:
        config = settings.load()
"""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from gnss_stf.errors import UsageError

if TYPE_CHECKING:
    from gnss_stf.config import Config


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Replace each parameter whose type is a dataclass by that class's fields."""
    groups: dict[str, Any] = {}
    expanded: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and dataclasses.is_dataclass(
            parameter.annotation
        ):
            groups[name] = parameter.annotation
            expanded += inspect.signature(parameter.annotation).parameters.values()
        else:
            expanded.append(parameter)

    @functools.wraps(command)
    def gather(**values: Any) -> None:
        gathered = {
            name: group(**{f.name: values.pop(f.name) for f in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        command(**values, **gathered)

    signature = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in expanded])
    gather.__signature__ = signature  # type: ignore[attr-defined]
    gather.__annotations__ = {p.name: p.annotation for p in expanded}
    return gather


_setting = functools.partial(Option, rich_help_panel="Configuration")
_time = functools.partial(Option, rich_help_panel="Time span")

Files = Annotated[
    list[Path],
    Argument(
        metavar="FILE...",
        help="Logs (RINEX, UBX, Android, RTCM 3) and navigation files, folders or wildcards.",
        readable=False,  # our readers explain an unreadable file, with exit status 1
    ),
]
Smooth = Annotated[bool, Option("--smooth", help="Smooth: estimate each epoch from the whole log.")]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]


MOTIONS = {"car": "vehicle", "drone": "unconstrained"}
"""The simulator's words for the kinds of motion, which every command understands."""


def method_named(text: str) -> str:
    """Take a method's name as the summary or the library spells it."""
    from gnss_stf.config import METHODS, estimator_name

    name = "ekf" if text.lower() == "kf" else text.lower()
    for method in METHODS:
        if name == estimator_name(method, smooth=True):
            raise UsageError(f"--method {text}: that is a smoother; use --method {method} --smooth")
    if name not in METHODS:
        raise UsageError(f"--method {text}: choose from {', '.join(METHODS)}")
    return name


@dataclass(frozen=True)
class Estimator:
    """Which filter or smoother runs."""

    method: Annotated[
        str,
        Option(
            metavar="stf|tvbf|ekf|stvbf",
            help="The skew-t filter, Student's t filter, gated EKF, or earlier skew-t filter.",
            callback=method_named,
        ),
    ] = "stf"
    smooth: Smooth = False


@dataclass(frozen=True)
class Settings:
    """The configuration, and the options that change parts of it."""

    config: Annotated[
        str, _setting(metavar="NAME|FILE", help="A preset (default or paper), or a TOML file.")
    ] = "default"
    systems: Annotated[
        str | None,
        _setting(metavar="GRECJ", help="Any of G GPS, R GLONASS, E Galileo, C BeiDou, J QZSS."),
    ] = None
    motion: Annotated[
        str | None,
        _setting(metavar="KIND", help="vehicle, pedestrian, static or unconstrained."),
    ] = None
    elevation_mask: Annotated[
        float | None, _setting(metavar="DEGREES", help="Leave out satellites below this elevation.")
    ] = None
    iterations: Annotated[
        int | None, _setting(metavar="N", help="The number of variational Bayes iterations.")
    ] = None
    changes: Annotated[
        list[str] | None,
        _setting("--set", metavar="SECTION.KEY=VALUE", help="Change one setting. Repeatable."),
    ] = None

    def load(self) -> "Config":
        """Return the configuration with the options applied."""
        from gnss_stf.config import configure

        config = configure(self.config)
        options: dict[str, tuple[str, Any]] = {
            "--systems": ("systems", self.systems),
            "--motion": ("motion", self.motion and MOTIONS.get(self.motion.lower(), self.motion)),
            "--elevation-mask": ("elevation_mask_deg", self.elevation_mask),
            "--iterations": ("iterations", self.iterations),
        }
        for option, (name, value) in options.items():
            try:  # One at a time, to name the option that is wrong and not its setting.
                config = config if value is None else configure(config, **{name: value})
            except UsageError as error:
                typed = f"{value:g}" if isinstance(value, float) else value
                cause = str(error).split(f"{value!r}: ", 1)[-1]
                raise UsageError(f"{option} {typed}: {cause}") from None
        return configure(config, settings=self.changes) if self.changes else config


@dataclass(frozen=True)
class Span:
    """The part of a log to use."""

    start: Annotated[
        str | None,
        _time(metavar="TIME", help="Begin at this GPS time: 2023-06-22T01:09:00 or WEEK:SECONDS."),
    ] = None
    end: Annotated[str | None, _time(metavar="TIME", help="End at this GPS time.")] = None

    def gps_s(self) -> tuple[float | None, float | None]:
        """Return both ends in GPS seconds. An open end is None."""
        from gnss_stf.formats.times import span_gps_s

        return span_gps_s(self.start, self.end, ("--start", "--end"))
