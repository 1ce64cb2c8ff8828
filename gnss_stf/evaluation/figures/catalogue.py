"""Which figures a set of results allows, and those figures as files."""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from gnss_stf.evaluation.figures import errors, plan, ranges, style
from gnss_stf.evaluation.palette import EXCESS, WEIGHT
from gnss_stf.evaluation.places import badness_m, is_moving
from gnss_stf.evaluation.ranges import satellite_rows
from gnss_stf.evaluation.results import Result, shown
from gnss_stf.formats.output import atomic_write, check_writable
from gnss_stf.track import Track

WIDE_IN, HALF_IN = 10.0, 4.9
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class Plot:
    """A figure that has not been drawn yet."""

    draw: Callable[[style.Canvas], None]
    width_in: float
    height_in: float

    def render(self, kind: str, width_in: float | None = None, dpi: int = 200) -> bytes:
        """Return the figure as png, svg or pdf. The user's Matplotlib settings play no part."""
        with matplotlib.style.context(["default", style.STYLE]):
            size_in = width_in or self.width_in, self.height_in
            figure, file = Figure(size_in, layout="constrained"), io.BytesIO()
            self.draw(figure)
            figure.savefig(file, format=kind, dpi=dpi, metadata=_NO_DATE.get(kind))
        return file.getvalue()


def plots(results: Sequence[Result]) -> dict[str, Plot]:
    """Return the figures by name. Those that show one track only show the featured one."""
    results = shown(results)
    return dict(_of_positions(results)) | dict(_of_satellites(results[0]))


def write_figures(
    path: str | PathLike[str], results: Sequence[Result], inputs: Sequence[str | PathLike[str]] = ()
) -> list[Path]:
    """Write NAME-track.png, NAME-errors.png and so on for NAME.png, .svg or .pdf."""
    path, available = Path(path), plots(results)
    if beside := [available[n] for n in ("excess-map", "errors", "uncertainty") if n in available]:
        draw = partial(_side_by_side, available["track"], beside[0])
        available["overview"] = Plot(draw, WIDE_IN, 4.6)
    files = {path.with_stem(f"{path.stem}-{name}"): plot for name, plot in available.items()}
    check_writable(files, inputs)
    for name, plot in files.items():
        content = plot.render(path.suffix[1:].lower())
        with atomic_write(name, binary=True) as file:
            file.write(content)
    return list(files)


def _side_by_side(left: Plot, right: Plot, canvas: style.Canvas) -> None:
    for plot, part in zip((left, right), np.ravel(np.array(canvas.subfigures(1, 2))), strict=True):
        plot.draw(part)


def _of_positions(results: list[Result]) -> Iterator[tuple[str, Plot]]:
    main = results[0]
    yield "track", Plot(partial(plan.draw_track, results=results), HALF_IN, 4.8)
    is_judged = np.isfinite(badness_m(main)).any()  # by a reference, or by its own deviations
    if is_judged and is_moving(main):
        yield "detail", Plot(partial(plan.draw_detail, results=results), HALF_IN, 4.8)
    if not main.score:
        if is_judged:
            draw = partial(errors.draw_uncertainty, results=results)
            yield "uncertainty", Plot(draw, WIDE_IN, 3.8)
        return
    yield "errors", Plot(partial(errors.draw_errors, results=results), WIDE_IN, 4.6)
    for dimension in ("horizontal", "vertical"):
        if len(main.score.distances_m(dimension)):
            draw = partial(errors.draw_distribution, results=results, dimension=dimension)
            yield f"cdf-{dimension}", Plot(draw, HALF_IN, 3.1)
            if main.by_iterations:
                draw = partial(errors.draw_iterations, results=results, dimension=dimension)
                yield f"iterations-{dimension}", Plot(draw, HALF_IN, 3.3)


def _of_satellites(result: Result) -> Iterator[tuple[str, Plot]]:
    track = result.track
    if np.any(track.satellites > 0):
        yield "satellites", Plot(partial(ranges.draw_satellites, track=track), WIDE_IN, 2.4)
    if not isinstance(track, Track):
        return
    height_in = 1.3 + np.clip(0.115 * len(satellite_rows(track.residuals)[0]), 1.5, 10.5)
    for name, quantity in (("excess", EXCESS), ("weight", WEIGHT)):
        if np.isfinite(getattr(track.residuals, quantity.column)).any():
            draw = partial(ranges.draw_sky, track=track, quantity=quantity)
            yield f"{name}-sky", Plot(draw, HALF_IN, 5.0)
            draw = partial(ranges.draw_map, track=track, quantity=quantity)
            yield f"{name}-map", Plot(draw, WIDE_IN, height_in)
