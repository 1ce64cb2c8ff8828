"""Accuracy with a base station on the real drives that have one: docs/differential.md's table.

python -m benchmarks.differential
"""

import numpy as np

from benchmarks.drives import DATA
from gnss_stf import Observations, Positioner, Track
from gnss_stf.evaluation.scoring import score
from gnss_stf.formats.inputs import open_inputs
from gnss_stf.formats.references.read import read_reference
from gnss_stf.measurements.selection import keep_rows
from gnss_stf.satellites.observations import GPS

SURVEYED_ECEF_M = {
    "drives/riverside-ublox": (-2430697.636, -4704189.056, 3544329.070),
    "further-drives/fujisawa21-mosaic": (-3959400.631, 3385704.533, 3667523.111),
    "further-drives/hk-klt21-f9p": (-2414267.213, 5386768.855, 2407459.909),
}


def bases(whole: Observations) -> dict[str, Observations | None]:
    """Return a base's log at 1 Hz, and poorer ones made from it."""
    sparse = [whole.epochs(k, k + 1) for k in range(0, len(whole.tag_gps_s), 30)]
    return {
        "No base": None,
        "Base": whole,
        "Base every 30 s": Observations.join(sparse),
        "Base with GPS L1 only": keep_rows(whole, (whole.system == GPS) & (whole.band == 1)),
    }


def main() -> None:
    for number, (drive, antenna_ecef_m) in enumerate(SURVEYED_ECEF_M.items()):
        home = DATA / drive
        rover = open_inputs([home / "rover.obs", home / "nav"])
        truth = read_reference(home / "truth.csv")
        cells = {}
        whole = open_inputs([DATA / "corrections" / f"{home.name}.base.obs.gz"]).whole()
        for name, base in bases(whole).items():
            positioner = Positioner()
            positioner.add_ephemerides(rover.ephemerides)
            if base is not None:
                positioner.add_base(base, np.array(antenna_ecef_m))
            track = Track.join([positioner.push(rover.whole()), *positioner.finish()])
            figures = score(track, truth).figures
            cells[name] = f"{figures['horizontal_rmse_m']:.2f} / {figures['vertical_rmse_m']:.2f}"
        if number == 0:
            print(f"| Drive | {' | '.join(cells)} |\n|---|{'--:|' * len(cells)}")
        print(f"| {home.name} | {' | '.join(cells.values())} |")


if __name__ == "__main__":
    main()
