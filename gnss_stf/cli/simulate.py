"""`gnss-stf simulate`: writes a simulated drive with its truth."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer


def simulate(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FOLDER", help="Where to write the files.")
    ],
    seed: Annotated[int, typer.Option(help="Chooses the route, the city and the noise.")] = 0,
    duration: Annotated[float, typer.Option(metavar="SECONDS", help="The drive's length.")] = 600,
    rate: Annotated[float, typer.Option(metavar="HZ", help="Epochs a second.")] = 1,
    systems: Annotated[str, typer.Option(metavar="LETTERS", help="Those received.")] = "GRECJ",
    motion: Annotated[str, typer.Option(metavar="car|static|drone", help="The carrier.")] = "car",
    dual_band: Annotated[bool, typer.Option("--dual-band", help="Add L5, G2, E5a, B3.")] = False,
    open_sky: Annotated[bool, typer.Option("--open-sky", help="Leave out the buildings.")] = False,
) -> None:
    """Write a simulated city drive as RINEX, with its truth."""
    from gnss_stf.simulation import drive, files
    from gnss_stf.simulation.scenario import Scenario

    scenario = Scenario(
        seed=seed,
        duration_s=duration,
        rate_hz=rate,
        systems=systems.upper(),
        motion=cast(Any, motion),  # Scenario checks it
        dual_band=dual_band,
        open_sky=open_sky,
    )
    files.prepare_folder(output)
    result = drive.simulate(scenario)
    paths = files.write_drive(result, output)
    typer.echo(
        f"Simulated {scenario.epochs} epochs with {len(result.excess_m)} ranges, "
        f"{(result.excess_m > 0).sum()} of them reflected."
    )
    typer.echo(f"Wrote {', '.join(path.name for path in paths)} to {output}")
