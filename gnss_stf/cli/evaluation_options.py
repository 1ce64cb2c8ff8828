"""The options for a reference and for a report, as groups for `options.expand_groups`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from gnss_stf.errors import UsageError

if TYPE_CHECKING:
    from gnss_stf.evaluation.results import Result
    from gnss_stf.formats.references.read import ReferenceOptions
    from gnss_stf.formats.references.trajectory import Trajectory

reference_option = partial(Option, rich_help_panel="Reference")


@dataclass(frozen=True)
class ReferenceReading:
    """How to read a reference, for a command that finds the file by itself."""

    reference_time: Annotated[
        str | None,
        reference_option(metavar="gps|utc", help="The reference's time scale, if it is unclear."),
    ] = None
    reference_dates: Annotated[
        str | None,
        reference_option(metavar="dmy|mdy", help="The order in its dates, if that is unclear."),
    ] = None
    reference_heights: Annotated[
        str | None,
        reference_option(
            metavar="ellipsoid|sea-level", help="What its heights count from, if that is unclear."
        ),
    ] = None
    reference_quality: Annotated[
        str | None,
        reference_option(
            metavar="fixed|N,N", help="Keep its RTK-fixed epochs, or those with these flags."
        ),
    ] = None
    lever_arm: Annotated[
        str | None,
        reference_option(
            metavar="F,R,U", help="Metres forward, right and up from its point to the antenna."
        ),
    ] = None
    max_gap: Annotated[
        float | None,
        reference_option(
            metavar="SECONDS", help="The longest step to interpolate across.  [default: 1.5]"
        ),
    ] = None

    def options(self) -> "ReferenceOptions":
        from gnss_stf.formats.references.read import ReferenceOptions

        return ReferenceOptions(
            time_scale=self.reference_time,
            date_order=self.reference_dates,
            heights=self.reference_heights,
            quality=tuple((self.reference_quality or "").lower().replace(",", " ").split()),
            lever_arm_m=None if self.lever_arm is None else _lever_arm_m(self.lever_arm),
            max_gap_s=ReferenceOptions.max_gap_s if self.max_gap is None else self.max_gap,
        )

    def read(self, source: str | None) -> "Trajectory | None":
        """Read the reference, if one is given."""
        if source is None:
            if self != ReferenceReading():
                given = next(name for name, value in vars(self).items() if value is not None)
                raise UsageError(f"--{given.replace('_', '-')} needs --reference")
            return None
        from gnss_stf.formats.references.read import read_reference

        return read_reference(source, self.options())


_REFERENCE = reference_option(
    metavar="FILE|LAT,LON,H",
    help="The true track, as CSV, NMEA, .pos, GPX, KML or GeoJSON; a raw log's own fixes;"
    " or one fixed point.",
)
Reference = Annotated[str, _REFERENCE]
OptionalReference = Annotated[str | None, _REFERENCE]


def _lever_arm_m(text: str) -> tuple[float, float, float]:
    try:
        forward_m, right_m, up_m = map(float, text.split(","))
    except ValueError:
        forward_m = right_m = up_m = math.nan
    if not math.hypot(forward_m, right_m, up_m) < 1000:
        raise UsageError(f"--lever-arm {text}: give metres forward, right and up, as 0.5,0,1.2")
    return forward_m, right_m, up_m


@dataclass(frozen=True)
class Reporting:
    """The page and the figures to write."""

    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write an interactive report, as one file.")
    ] = None
    figures: Annotated[
        Path | None,
        Option(
            "--figures",
            "--figure",
            metavar="NAME.png|svg|pdf",
            help="Write each figure, as NAME-track.png and so on.",
        ),
    ] = None

    def checked_paths(self) -> list[Path]:
        """Return the outputs, for `check_writable`. A wrong extension is a UsageError."""
        from gnss_stf.formats.output import FIGURE_FORMATS
        from gnss_stf.formats.tracks.write import checked_extension

        known = ((self.report, (".html", ".htm")), (self.figures, FIGURE_FORMATS))
        return [path for path, kinds in known if path and checked_extension(path, kinds)]

    def write(self, results: "Sequence[Result]", inputs: Sequence[str | Path]) -> list[Path]:
        """Write what was asked for, and return the files' paths."""
        written = []
        if self.report:
            from gnss_stf.evaluation.report import write_report

            write_report(self.report, results)
            written.append(self.report)
        if self.figures:
            from gnss_stf.evaluation.figures.catalogue import write_figures

            written += write_figures(self.figures, results, inputs)
        return written
