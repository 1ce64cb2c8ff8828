"""`gnss-stf fit`: learn a receiver's noise from its logs, and write it as a configuration."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from gnss_stf.cli.evaluation_options import OptionalReference, ReferenceReading
from gnss_stf.cli.options import Files, Json, Settings, Span, expand_groups, method_named
from gnss_stf.cli.printing import print_json, print_lines, print_table, print_warnings
from gnss_stf.cli.run_options import Inputs
from gnss_stf.errors import UsageError

if TYPE_CHECKING:
    from gnss_stf.fitting.plan import Plan
    from gnss_stf.fitting.result import Fit

_FIGURES = {
    "held_out_gain": ("Less horizontal error, on data left out", ".1%"),
    "refused_gain": ("Likewise for the best step, which was not taken", ".1%"),
    "in_sample_gain": ("Less horizontal error, on these data", ".1%"),
    "cold_start_gain": ("Less in a cold start's first 30 s, by [receiver]", ".1%"),
    "start_coverage_95": ("The 95 % ellipse holds, at the start", ".0%"),
    "held_out_coverage_95": ("The 95 % ellipse holds, on data left out", ".0%"),
    "in_sample_coverage_95": ("The 95 % ellipse holds, as written", ".0%"),
    "start_score": ("Score at the start", ".3f"),
    "fitted_score": ("Score at the estimate", ".3f"),
    "repetition": ("Ranges that repeat an error", ".1f"),
    "start_horizontal_rmse_m": ("Horizontal RMSE at the start (m)", ".2f"),
    "written_horizontal_rmse_m": ("Horizontal RMSE as written (m)", ".2f"),
    "acceptance_rate": ("Acceptance rate", ".0%"),
    "effective_sample_size": ("Effective sample size", ".0f"),
    "particles": ("Particles", ","),
    "sampled_ranges": ("Ranges in the sampler", ","),
}


@dataclass(frozen=True)
class Fitting:
    """What to fit, and how."""

    method: Annotated[
        str, Option(metavar="stf|tvbf|ekf|stvbf|all", help="The filter whose noise is fitted.")
    ] = "stf"
    parameters: Annotated[
        str,
        Option(
            metavar="NAME,...",
            help="What to fit beside the scales: slopes, doppler, nu, motion, receiver; or none.",
        ),
    ] = "slopes,doppler,receiver"
    estimator: Annotated[
        str,
        Option(
            metavar="likelihood|paper",
            help="paper is EM for the EKF, and particle Metropolis for the others.",
        ),
    ] = "likelihood"
    steps: Annotated[int, Option(metavar="N", help="Particle Metropolis's steps.")] = 1500
    seed: Annotated[int, Option(metavar="N", help="Particle Metropolis's random seed.")] = 0

    def plan(self) -> "Plan":
        from gnss_stf.fitting.plan import Plan

        groups = frozenset(self.parameters.lower().replace(",", " ").split()) - {"none"}
        method = self.method.lower()
        with suppress(UsageError):  # the plan refuses it, and knows of "all"
            method = method_named(method)
        return Plan(method, self.estimator, groups, self.steps, self.seed)


@expand_groups
def fit(
    files: Files,
    *,
    output: Annotated[
        Path, Option("-o", "--output", metavar="FILE.toml", help="The configuration to write.")
    ],
    reference: OptionalReference = None,
    fitting: Fitting,
    figure: Annotated[
        Path | None,
        Option(metavar="FILE.png|svg|pdf", help="Draw the errors and the fitted densities."),
    ] = None,
    settings: Settings,
    span: Span,
    inputs: Inputs,
    reading: ReferenceReading,
    as_json: Json = False,
) -> None:
    """Learn a receiver's noise from a log or a folder of drives."""
    from gnss_stf.fitting import fit as fitter
    from gnss_stf.fitting.sources import Source, read_pieces
    from gnss_stf.formats.output import FIGURE_FORMATS, atomic_write, check_writable
    from gnss_stf.formats.tracks.write import checked_extension

    config, plan, names = settings.load(), fitting.plan(), tuple(map(str, files))
    checked_extension(output, (".toml",))
    kind = checked_extension(figure, FIGURE_FORMATS) if figure else ""
    outputs = [output, *([figure] if figure else [])]
    check_writable(outputs, [*names, *filter(None, [reference]), settings.config])
    if reference is None:
        reading.read(None)  # refuses the reference's options
    with _bar() as report:
        source = Source(names, config, reference, reading.options(), inputs.request(span))
        pieces, warnings = read_pieces(source, partial(report, "Reading"))
        print_warnings(warnings)
        result = fitter.fit(pieces, config, plan, report)
        if figure:
            from gnss_stf.fitting.figure import plot

            report("Drawing", 0.0)
            content = plot(result).render(kind.lstrip("."))
            with atomic_write(figure, binary=True) as file:
                file.write(content)
    with atomic_write(output) as file:
        file.write(result.to_toml())
    print_warnings(result.warnings)
    if as_json:
        said = list(dict.fromkeys([*warnings, *result.warnings]))
        print_json(result.summary() | {"warnings": said, "outputs": [*map(str, outputs)]})
    else:
        _print_result(result, outputs)


@contextmanager
def _bar() -> Iterator[Callable[[str, float], None]]:
    """On a terminal, show a bar. Yield the function that sets its task and how much is done."""
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=1.001)  # a full bar would stop its clock
        yield lambda name, done: bar.update(task, description=name, completed=done)


def _print_result(result: "Fit", outputs: list[Path]) -> None:
    logs = result.logs[0] if len(result.logs) == 1 else f"{len(result.logs):,} logs"
    wrote = (("Wrote", str(path)) for path in outputs)
    judged = ("Judged by", f"the track, against {result.yardstick}"), ("Result", result.verdict)
    data = ("Data", f"{result.epochs:,} epochs of {logs}"), ("Estimates", result.basis)
    print_lines([*data, *judged, *wrote])
    rows = [["Setting", "Start", "Estimate", "95 % interval", "Written"]]
    for key, it in result.parameters.items():
        interval = "{:.3g} to {:.3g}".format(*it.interval_95) if it.interval_95 else "-"
        rows.append([key, f"{it.start:.3g}", f"{it.estimate:.3g}", interval, f"{it.written:.3g}"])
    print_table(rows)
    rows = [["", *map(str.upper, result.methods)]]
    for name, (label, spec) in _FIGURES.items():
        cells = [_cell(it, name, spec) for it in result.methods.values()]
        rows += [[label, *cells]] if set(cells) != {"-"} else []
    print_table(rows)


def _cell(figures: Mapping[str, float], name: str, spec: str) -> str:
    if name not in figures:
        return "-"
    error = figures.get(f"{name}_standard_error")
    text = format(figures[name], f"z{spec}" if "%" in spec else spec)
    return f"{text} ± {error:{spec}}" if error else text
