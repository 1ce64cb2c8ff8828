"""Work out what is left to do, hand it to an executor, and record each outcome as it comes."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from pathlib import Path

from gnss_stf import __version__
from gnss_stf.batch.drives import Drive
from gnss_stf.batch.job import Job, Outcome, Recipe, process
from gnss_stf.batch.state import State, stamp
from gnss_stf.config import flatten
from gnss_stf.executors import Executor, Failure

_DRAFTS = f".*.{'[0-9a-f]' * 8}.part"  # as `atomic_write` names them


@dataclass(frozen=True, slots=True)
class Task:
    """The methods that a drive still needs, and the fingerprint of what goes into them."""

    drive: Drive
    methods: tuple[str, ...]
    inputs: str


def plan(
    drives: Sequence[Drive], recipe: Recipe, folder: Path, state: State, force: bool = False
) -> list[Task]:
    """Return what is not done, and strike it from the state before any file is replaced."""
    # Where navigation data are downloaded from does not change them.
    config = {key: it for key, it in flatten(recipe.config).items() if not key.startswith("fetch.")}
    settings = (__version__, config, astuple(recipe.request), astuple(recipe.reading))
    tasks = []
    for drive in drives:
        inputs = hashlib.sha256(ascii((settings, _stamps(drive))).encode()).hexdigest()[:32]
        methods = []
        for method in recipe.methods:
            recorded, outcome = state.recall(drive.name, recipe.estimator(method))
            if force or recorded != inputs or not _is_complete(outcome, recipe, folder):
                state.forget(drive.name, recipe.estimator(method))
                methods.append(method)
        if methods:
            tasks.append(Task(drive, tuple(methods), inputs))
    state.commit()
    return tasks


def execute(
    tasks: Sequence[Task], recipe: Recipe, folder: Path, state: State, executor: Executor
) -> Iterator[tuple[Drive, list[str]]]:
    """Yield each drive with its errors, once its outcomes are recorded."""
    inputs = {task.drive.name: task.inputs for task in tasks}
    jobs = (Job(task.drive, replace(recipe, methods=task.methods), folder) for task in tasks)
    for job, outcomes in executor.map(process, jobs):
        name, methods = job.drive.name, job.recipe.methods
        if isinstance(outcomes, Failure):
            outcomes = [Outcome(outcomes.message)] * len(methods)
        for method, outcome in zip(methods, outcomes, strict=True):
            state.record(name, recipe.estimator(method), inputs[name], outcome)
        state.commit()
        yield job.drive, list(dict.fromkeys(it.error for it in outcomes if it.error))


def remove_drafts(tasks: Sequence[Task], folder: Path) -> None:
    """Remove the hidden, half-written files that killed processes have left."""
    for inner in {"", *(task.drive.name.rpartition("/")[0] for task in tasks)}:
        with suppress(OSError):
            for draft in (folder / inner).glob(_DRAFTS):
                draft.unlink()


def _stamps(drive: Drive) -> list[tuple[str, str]]:
    """Paths count from the log's folder, so that a fleet may be moved or spelled another way."""
    start, stamps = Path(drive.observations[0]).parent, []
    for path in drive.inputs:
        now = stamp(path)
        with suppress(ValueError):  # On Windows, from one drive letter to another.
            path = os.path.relpath(path, start) if now else path
        stamps.append((path, now))
    return stamps


def _is_complete(outcome: Outcome | None, recipe: Recipe, folder: Path) -> bool:
    if outcome is None or outcome.error or not set(recipe.products) <= set(outcome.products):
        return False
    try:
        return all((folder / name).stat().st_size == size for name, size in outcome.sizes.items())
    except OSError:
        return False
