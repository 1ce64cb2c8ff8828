"""`gnss-stf simulate`: writes a simulated drive with its truth."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from gnss_stf.cli.printing import print_text
from gnss_stf.errors import UsageError


def simulate(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FOLDER", help="Where to write the files.")
    ],
    seed: Annotated[int, typer.Option(metavar="N", help="Picks the route, city and noise.")] = 0,
    duration: Annotated[float, typer.Option(metavar="SECONDS", help="The drive's length.")] = 600,
    rate: Annotated[float, typer.Option(metavar="HZ", help="Epochs a second.")] = 1,
    systems: Annotated[
        str, typer.Option(metavar="GRECJ", help="The systems to receive.")
    ] = "GRECJ",
    motion: Annotated[
        str, typer.Option(metavar="KIND", help="vehicle, static or unconstrained (a drone).")
    ] = "vehicle",
    dual_band: Annotated[bool, typer.Option("--dual-band", help="Add L5, G2, E5a, B3.")] = False,
    open_sky: Annotated[bool, typer.Option("--open-sky", help="Leave out the buildings.")] = False,
    ionosphere_slope: Annotated[
        str,
        typer.Option(metavar="V,N,E", help="Add metres of delay, and per 1,000 km north and east."),
    ] = "0,0,0",
    base_offset: Annotated[
        str | None,
        typer.Option(metavar="EAST,NORTH", help="Add a base station so many metres away."),
    ] = None,
) -> None:
    """Write a simulated city drive as RINEX, with its truth."""
    from gnss_stf.simulation import drive, files
    from gnss_stf.simulation.api import carrier_of
    from gnss_stf.simulation.scenario import Scenario

    options: list[tuple[str, Any, str, Any]] = [
        ("--seed", seed, "seed", seed),
        ("--systems", systems, "systems", systems.upper()),
        ("--motion", motion, "motion", carrier_of(motion, "--motion")),
        ("--rate", f"{rate:g}", "rate_hz", rate),
        ("--duration", f"{duration:g}", "duration_s", duration),
        ("--ionosphere-slope", ionosphere_slope, "ionosphere_slope", _numbers(ionosphere_slope)),
        ("--base-offset", base_offset, "base_offset_m", _numbers(base_offset)),
    ]
    scenario = Scenario(duration_s=1, dual_band=dual_band, open_sky=open_sky)
    for option, typed, name, value in options:
        try:  # One at a time, to name the option that is wrong.
            scenario = replace(scenario, **{name: value})
        except UsageError as error:
            raise UsageError(f"{option} {typed}: {error}") from None
    files.prepare_folder(output, base_offset is not None)
    result = drive.simulate(scenario)
    paths = files.write_drive(result, output)
    print_text(
        f"Simulated {scenario.epochs:,} epochs with {len(result.excess_m):,} ranges, "
        f"{(result.excess_m > 0).sum():,} of them reflected."
    )
    print_text(f"Wrote {', '.join(path.name for path in paths)} to {output}")


def _numbers(text: str | None) -> tuple[float, ...] | None:
    """What is no list of numbers becomes an empty one, which a scenario refuses."""
    try:
        return None if text is None else tuple(map(float, text.split(",")))
    except ValueError:
        return ()
