"""Reads one log, or the drives of a folder, into the pieces of a fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gnss_stf import pipeline
from gnss_stf.batch.discovery import find_drives
from gnss_stf.batch.drives import Drive
from gnss_stf.config import Config
from gnss_stf.errors import DataError
from gnss_stf.evaluation.scoring import score
from gnss_stf.executors import Failure, open_executor
from gnss_stf.fitting.pieces import MOST_EPOCHS, Piece, cut
from gnss_stf.formats.references.read import ReferenceOptions, read_reference
from gnss_stf.formats.request import Request

MOST_DRIVES = 20


@dataclass(frozen=True)
class Source:
    """One log, and how to read it."""

    files: tuple[str, ...]
    config: Config
    reference: str | None = None
    reference_options: ReferenceOptions = ReferenceOptions()  # noqa: RUF009 (it is frozen)
    request: Request = Request()  # noqa: RUF009
    most_epochs: int = MOST_EPOCHS


def read_pieces(
    source: Source, progress: Callable[[float], None] = lambda _: None
) -> tuple[list[Piece], list[str]]:
    """Return the pieces and the warnings.

    Where the files are one folder, each drive in it gives an equal part. The reference is then
    a pattern beside each log, or else one for them all.
    """
    if len(source.files) > 1 or not Path(source.files[0]).is_dir():
        return _read(source)
    drives, warnings = _drives(source.files[0], source.reference)
    most = MOST_EPOCHS // len(drives)
    jobs = [replace(source, files=d.files, reference=d.reference, most_epochs=most) for d in drives]
    if len(jobs) == 1:
        pieces, own = _read(jobs[0])
        return pieces, warnings + own

    outcomes = {}
    with open_executor() as executor:
        for job, outcome in executor.map(_read, jobs):
            outcomes[job] = outcome
            progress(len(outcomes) / len(jobs))
    pieces, failures = [], []
    for outcome in map(outcomes.__getitem__, jobs):
        if isinstance(outcome, Failure):
            failures.append(outcome.message)
        else:
            pieces += outcome[0]
            warnings += outcome[1]
    if not pieces:
        raise DataError(f"{source.files[0]}: no drive can be used; the first: {failures[0]}")
    return pieces, warnings + [f"left out: {failure}" for failure in failures]


def _drives(folder: str, reference: str | None) -> tuple[Sequence[Drive], list[str]]:
    fleet = find_drives(folder, reference=reference)
    drives, warnings = fleet.drives, fleet.warnings
    if reference is None:
        drives = [replace(drive, reference=None) for drive in drives]
    elif any(drive.reference for drive in drives):
        lacking = (drive.observations[0] for drive in drives if not drive.reference)
        warnings += [f"left out: {log}: it has no {reference}" for log in lacking]
        drives = [drive for drive in drives if drive.reference]
    else:
        warnings = [warning for warning in warnings if not warning.startswith("--reference")]
        drives = [replace(drive, reference=reference) for drive in drives]
    if len(drives) > MOST_DRIVES:
        warnings.append(f"{folder}: {MOST_DRIVES} of its {len(drives):,} drives are used")
        drives = [drives[i] for i in np.linspace(0, len(drives) - 1, MOST_DRIVES).astype(int)]
    return drives, warnings


def _read(source: Source) -> tuple[list[Piece], list[str]]:
    reference = None
    if source.reference is not None:
        reference = read_reference(source.reference, source.reference_options)
    request = source.request
    measurements = pipeline.load(source.files, source.config, *request.span_gps_s, request=request)
    pieces = [it for it in cut(measurements, reference, source.most_epochs) if _solves(it, source)]
    warnings = list(measurements.provenance.warnings)
    # Solving and scoring say why there is no piece, or what is doubtful about a reference.
    for part in [piece.measurements for piece in pieces] or [measurements]:
        track = pipeline.estimate(part, source.config)
        warnings += score(track, reference).warnings if reference is not None else ()
    if not pieces:
        if reference is not None and not reference.has_height.any():
            raise DataError(f"{reference.name}: has no heights, and a range's error needs one")
        log = ", ".join(measurements.provenance.observation_files)
        raise DataError(f"{log}: too little data: no stretch of it gives a position")
    return pieces, warnings


def _solves(piece: Piece, source: Source) -> bool:
    try:
        pipeline.estimate(piece.measurements, source.config)
    except DataError:
        return False
    return True
