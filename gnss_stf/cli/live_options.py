"""The options of `gnss-stf live`."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from gnss_stf.cli.options import method_named
from gnss_stf.errors import UsageError

if TYPE_CHECKING:
    from gnss_stf.arrays import Floats

_source = functools.partial(Option, rich_help_panel="Source")
_base = functools.partial(Option, rich_help_panel="Base station")


@dataclass(frozen=True)
class Outputs:
    """What is written and served."""

    named: Annotated[
        list[str] | None,
        Option(
            "--output",
            "-o",
            metavar="TARGET",
            help="FILE.csv, FILE.nmea, - or nmea:- for standard output, or tcp://:PORT to serve"
            " NMEA on this machine. Repeatable.  [default: -, unless that is a terminal]",
        ),
    ] = None
    record: Annotated[
        Path | None,
        Option(metavar="FILE", help="Append the source's bytes to this file, to smooth later."),
    ] = None


@dataclass(frozen=True)
class Estimation:
    """Which filter runs, and how late its rows may be."""

    method: Annotated[
        str,
        Option(
            metavar="stf|tvbf|ekf|stvbf", help="The filter, as for `run`.", callback=method_named
        ),
    ] = "stf"
    lag: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Give each row this much later, smoothed meanwhile."),
    ] = None


@dataclass(frozen=True)
class Source:
    """How the links are opened."""

    baud: Annotated[int, _source(metavar="RATE", min=1, help="Of a serial port.")] = 115_200
    speed: Annotated[
        float | None,
        _source(
            metavar="FACTOR", help="Replay a file so much faster; 0 never waits.  [default: 1]"
        ),
    ] = None
    reconnect: Annotated[
        bool, _source("--reconnect/--no-reconnect", help="Open a lost link again, or end the run.")
    ] = True
    fetch: Annotated[
        bool, _source("--fetch", help="Download navigation data, for a warm start.")
    ] = False
    date: Annotated[
        str | None,
        _source(metavar="YYYY-MM-DD", help="The day of an old stream that does not say its week."),
    ] = None
    gga: Annotated[bool, _source("--gga", help="Send our position to the NTRIP caster.")] = False
    gga_position: Annotated[
        str | None, _source(metavar="LAT,LON", help="Send this position instead, in degrees.")
    ] = None

    def uploader(self, own: Callable[[], bytes]) -> Callable[[], bytes] | None:
        """Return what gives the caster its GGA sentence, if it is to get one."""
        from gnss_stf.links.ntrip import fixed_gga

        if self.gga_position is None:
            return own if self.gga else None
        try:
            lat_deg, lon_deg = map(float, self.gga_position.replace(",", " ").split())
            if abs(lat_deg) <= 90 and abs(lon_deg) <= 180:
                return functools.partial(fixed_gga, lat_deg, lon_deg)
        except ValueError:
            pass
        raise UsageError(f"--gga-position {self.gga_position}: give degrees, as 60.17,24.94")


@dataclass(frozen=True)
class Base:
    """A reference station."""

    base: Annotated[
        str | None, _base(metavar="SOURCE", help="Correct the ranges by this stream or file.")
    ] = None
    base_position: Annotated[
        str | None,
        _base(metavar="LAT,LON,H|X,Y,Z", help="Its antenna's place, instead of what it says."),
    ] = None
    record_base: Annotated[
        Path | None, _base(metavar="FILE", help="Append the base's bytes to this file.")
    ] = None

    def antenna_ecef_m(self) -> "Floats | None":
        """Return the position that the user gave, if any."""
        if self.base_position is None:
            return None
        from gnss_stf.measurements.base_position import parse_base_position

        return parse_base_position(self.base_position)
