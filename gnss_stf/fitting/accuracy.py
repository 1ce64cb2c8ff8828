"""What a reference's positions add to a fit: the RMSE, and STVBF's covariance scale."""

from collections.abc import Sequence

import numpy as np

from gnss_stf import pipeline
from gnss_stf.config import Config, load_config
from gnss_stf.evaluation.scoring import score
from gnss_stf.fitting.likelihood.search import Progress
from gnss_stf.fitting.pieces import Piece

SCALES = tuple(root**2 for root in (1.0, 1.1, 1.25, 1.5, 2.0, 2.5, 3.25, 4.0, 5.0, 7.0))


def horizontal_rmse_m(pieces: Sequence[Piece], config: Config, method: str) -> float:
    """Return the filter's RMSE over all epochs that have a reference."""
    distances = [
        score(pipeline.estimate(it.measurements, config, method), it.reference).distances_m(
            "horizontal"
        )
        for it in pieces
        if it.reference is not None
    ]
    return float(np.sqrt(np.mean(np.concatenate(distances) ** 2)))


def best_covariance_scale(pieces: Sequence[Piece], config: Config, progress: Progress) -> float:
    """Return the scale that gives STVBF the lowest RMSE, as the paper chose it."""
    errors_m = []
    for scale in SCALES:
        scaled = load_config(config, {"stvbf.covariance_scale": scale})
        errors_m.append(horizontal_rmse_m(pieces, scaled, "stvbf"))
        progress(len(errors_m) / len(SCALES))
    return SCALES[int(np.nanargmin(errors_m))]
