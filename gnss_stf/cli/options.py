"""The options that several commands share, declared once.

A command takes a group as one parameter, and `expand_groups` shows Typer the options in it:

    @expand_groups
    def command(files: Files, settings: Settings, span: Span) -> None:
        config = settings.load()
"""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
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
        help="RINEX observation and navigation files, folders or wildcards, in any order.",
        readable=False,  # our readers explain an unreadable file, with exit status 1
    ),
]
Smooth = Annotated[bool, Option("--smooth", help="Smooth: estimate each epoch from the whole log.")]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]


def _method(text: str) -> str:
    """Take a name as the summary spells it: in capitals, or a smoother's."""
    from gnss_stf.config import METHODS, estimator_name

    for method in METHODS:
        if text.lower() == estimator_name(method, smooth=True):
            raise UsageError(f"--method {text}: that is a smoother; use --method {method} --smooth")
    return text.lower()


@dataclass(frozen=True)
class Estimator:
    """Which filter or smoother runs."""

    method: Annotated[
        str,
        Option(
            metavar="stf|tvbf|ekf|stvbf",
            help="The skew-t filter, Student's t filter, gated EKF, or earlier skew-t filter.",
            callback=_method,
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

        return configure(
            self.config,
            systems=self.systems,
            motion=self.motion,
            elevation_mask_deg=self.elevation_mask,
            iterations=self.iterations,
            settings=tuple(self.changes or ()),
        )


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
        start, end = _gps_time_s("--start", self.start), _gps_time_s("--end", self.end)
        if start is not None and end is not None and end < start:
            raise UsageError(f"--end {self.end} is before --start {self.start}")
        return start, end


def _gps_time_s(option: str, text: str | None) -> float | None:
    from gnss_stf.satellites.timescales import GPS_EPOCH, WEEK_S

    if text is None:
        return None
    if match := re.fullmatch(r"(\d{3,4})[:, ](\d{1,6}(?:\.\d*)?)", text.strip()):
        return int(match[1]) * WEEK_S + float(match[2])
    try:
        # A time with a zone is not GPS time, and fails in the subtraction.
        return (datetime.fromisoformat(text.strip().replace("/", "-")) - GPS_EPOCH).total_seconds()
    except (ValueError, TypeError):
        raise UsageError(
            f"{option} {text}: give GPS time, with no zone, as 2023-06-22T01:09:00 or 2267:349740"
        ) from None
