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
) -> None:
    """Write a simulated city drive as RINEX, with its truth."""
    from gnss_stf.simulation import drive, files
    from gnss_stf.simulation.api import carrier_of
    from gnss_stf.simulation.scenario import Scenario

    options: dict[str, tuple[str, Any]] = {
        "--seed": ("seed", seed),
        "--systems": ("systems", systems.upper()),
        "--motion": ("motion", carrier_of(motion, "--motion")),
        "--rate": ("rate_hz", rate),
        "--duration": ("duration_s", duration),
    }
    scenario = Scenario(duration_s=1, dual_band=dual_band, open_sky=open_sky)
    for option, (name, value) in options.items():
        try:  # One at a time, to name the option that is wrong.
            scenario = replace(scenario, **{name: value})
        except UsageError as error:
            typed = f"{value:g}" if isinstance(value, float) else value
            raise UsageError(f"{option} {typed}: {error}") from None
    files.prepare_folder(output)
    result = drive.simulate(scenario)
    paths = files.write_drive(result, output)
    print_text(
        f"Simulated {scenario.epochs:,} epochs with {len(result.excess_m):,} ranges, "
        f"{(result.excess_m > 0).sum():,} of them reflected."
    )
    print_text(f"Wrote {', '.join(path.name for path in paths)} to {output}")
