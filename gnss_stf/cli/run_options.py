"""The options that make a `Request`, as groups for `options.expand_groups`."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from gnss_stf.cli.download_bar import download_bar
from gnss_stf.cli.options import Span
from gnss_stf.cli.printing import progress
from gnss_stf.errors import UsageError

if TYPE_CHECKING:
    from gnss_stf.config import Config
    from gnss_stf.formats.request import Request
    from gnss_stf.pipeline.feed import Feed

_input = partial(Option, rich_help_panel="Inputs")
_base = partial(Option, rich_help_panel="Base station")

Date = Annotated[
    str | None, _input(metavar="YYYY-MM-DD", help="The day of an RTCM 3 log that does not tell it.")
]


@dataclass(frozen=True)
class Inputs:
    """What to add to the files, and what to leave out of them."""

    fetch: Annotated[
        bool, _input("--fetch", help="Download the missing broadcast navigation data.")
    ] = False
    date: Date = None
    exclude: Annotated[
        list[str] | None,
        _input(metavar="G05,R", help="Leave out these satellites and systems. Repeatable."),
    ] = None

    def request(self, span: Span) -> "Request":
        from gnss_stf.formats.request import Request, checked_satellites
        from gnss_stf.formats.times import noon_gps_s

        return Request(
            span_gps_s=span.gps_s(),
            date_gps_s=noon_gps_s(self.date, "--date"),
            fetch=self.fetch,
            excluded=checked_satellites(self.exclude or (), "--exclude"),
        )


@dataclass(frozen=True)
class Base:
    """A reference station, for code-differential positioning."""

    base: Annotated[
        list[str] | None,
        _base(metavar="FILE", help="Correct the ranges with this station's log. Repeatable."),
    ] = None
    base_position: Annotated[
        str | None,
        _base(metavar="X,Y,Z|LAT,LON,H", help="Where its antenna is.  [default: as its log says]"),
    ] = None

    def added_to(self, request: "Request") -> "Request":
        request = replace(request, base=tuple(self.base or ()))
        if self.base_position is None:
            return request
        if not self.base:
            raise UsageError("--base-position needs --base")
        from gnss_stf.measurements.base_position import parse_base_position

        return replace(request, base_ecef_m=tuple(parse_base_position(self.base_position).tolist()))


@dataclass(frozen=True)
class Rows:
    """When a track's rows are finished, which of them are written, and for what point."""

    lag: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Smooth each epoch with only this much of what follows it."),
    ] = None
    interval: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Write a row this often. Every epoch is still used."),
    ] = None
    marker: Annotated[
        bool, Option("--marker", help="Take the header's antenna offset off the positions.")
    ] = False

    def added_to(self, request: "Request") -> "Request":
        from gnss_stf.formats.request import checked_seconds

        return replace(
            request,
            lag_s=checked_seconds(self.lag, "--lag"),
            interval_s=checked_seconds(self.interval, "--interval"),
            at_marker=self.marker,
        )


def open_feed(files: Iterable[Path], config: "Config", request: "Request") -> "Feed":
    """Read the files and download what they lack, with progress on a terminal."""
    from gnss_stf.pipeline.feed import Feed

    return Feed(files, config, request, partial(progress, "Reading"), download_bar)
