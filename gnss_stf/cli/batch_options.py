"""The options for work on many drives, as groups for `options.expand_groups`."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from gnss_stf.cli.evaluation_options import reference_option
from gnss_stf.cli.options import Smooth, method_named
from gnss_stf.errors import UsageError

if TYPE_CHECKING:
    from gnss_stf.batch.drives import Fleet
    from gnss_stf.batch.survey import Survey
    from gnss_stf.executors import Executor
    from gnss_stf.formats.request import Request

_worker = partial(Option, rich_help_panel="Workers")
_product = partial(Option, rich_help_panel="Files for each drive")


@dataclass(frozen=True)
class Workers:
    """Where the drives are processed."""

    jobs: Annotated[
        int | None,
        _worker("--jobs", "-j", metavar="N", help="Use N local processes.  [default: one a core]"),
    ] = None
    scheduler: Annotated[
        str | None, _worker(metavar="ADDRESS", help="Use a Dask cluster: tcp://host:8786.")
    ] = None

    def open(self) -> "Executor":
        from gnss_stf.executors import open_executor

        return open_executor(self.jobs, self.scheduler)


@dataclass(frozen=True)
class Pairing:
    """Where a log's other files are."""

    nav: Annotated[
        list[str] | None,
        Option(metavar="FOLDER", help="Also take navigation files from this archive. Repeatable."),
    ] = None
    reference: Annotated[
        str | None,
        reference_option(
            metavar="PATTERN",
            help="The reference beside each log, such as '*.nmea' or '{stem}.pos'."
            "  [default: truth.csv, else reference.csv]",
        ),
    ] = None

    def fleet(self, source: Path, request: "Request", survey: "Survey") -> "Fleet":
        """Return the drives of a folder or a manifest."""
        from gnss_stf.batch.discovery import find_drives
        from gnss_stf.batch.manifest import read_manifest
        from gnss_stf.batch.pairing import dated, without_need_of_navigation
        from gnss_stf.batch.stations import with_base

        find = find_drives if os.path.isdir(source) else read_manifest  # noqa: PTH112 (never raises)
        survey = dated(survey, request.date_gps_s)
        fleet = find(source, self.nav or (), self.reference, survey)
        fleet = with_base(fleet, request.base, survey) if request.base else fleet
        return without_need_of_navigation(fleet) if request.fetch else fleet


@dataclass(frozen=True)
class Estimators:
    """Which filters or smoothers run."""

    method: Annotated[
        list[str] | None,
        Option(metavar="stf,tvbf,ekf,stvbf", help="One or more methods.  [default: stf]"),
    ] = None
    smooth: Smooth = False

    def methods(self) -> tuple[str, ...]:
        words = " ".join(self.method or ["stf"]).replace(",", " ").split()
        return tuple(dict.fromkeys(map(method_named, words or [""])))


@dataclass(frozen=True)
class Products:
    """The files that each drive gets."""

    formats: Annotated[
        list[str] | None,
        _product(
            "--format",
            metavar="csv,pos,...",
            help="The tracks' formats: csv, pos, gpx, kml, geojson, nmea.  [default: csv]",
        ),
    ] = None
    report: Annotated[bool, _product("--report", help="Write a report for each track.")] = False
    figures: Annotated[
        str | None,
        _product(metavar="png|svg|pdf", help="Write each track's figures."),
    ] = None
    residuals: Annotated[bool, _product("--residuals", help="Write each track's residuals.")] = (
        False
    )

    def endings(self) -> tuple[str, ...]:
        from gnss_stf.batch.job import REPORT, RESIDUALS
        from gnss_stf.formats.output import FIGURE_FORMATS
        from gnss_stf.formats.tracks.write import TRACK_FORMATS

        kinds = _chosen("--format", self.formats or ["csv"], [it[1:] for it in TRACK_FORMATS])
        if self.figures is not None:
            kinds += _chosen("--figures", [self.figures], [it[1:] for it in FIGURE_FORMATS])
        return (*(f".{it}" for it in kinds), *[RESIDUALS] * self.residuals, *[REPORT] * self.report)


def _chosen(option: str, given: list[str], known: Collection[str]) -> tuple[str, ...]:
    """Take a repeated option, or one with commas."""
    words = [word.lstrip(".") for word in " ".join(given).lower().replace(",", " ").split()]
    if not words or not all(word in known for word in words):
        raise UsageError(f"{option} {','.join(given)}: choose from {', '.join(known)}")
    return tuple(dict.fromkeys(words))
