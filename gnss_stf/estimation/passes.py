"""The compiled passes over time, around the measurement update that positioning also uses."""

from typing import NamedTuple

from gnss_stf.arrays import Floats, Ints
from gnss_stf.compiled import kernel
from gnss_stf.estimation import kalman, sites, subspace
from gnss_stf.estimation.sites import Rows
from gnss_stf.estimation.subspace import Workspace
from gnss_stf.estimation.update import Schedule, update


class Path(NamedTuple):
    """The dynamics, and what the passes find at each step. Step 0 starts as the prior."""

    transition: Floats  # one matrix for all steps, or one for each
    process_covariance: Floats
    mean: Floats
    covariance: Floats
    predicted_mean: Floats
    iterations: Ints
    lower_bound: Floats
    spare: Floats  # four matrices to work in


class Table(NamedTuple):
    """The measurements that are present, as flat rows."""

    offsets: Ints  # step k has the rows from offsets[k] up to offsets[k + 1]
    observed: Ints  # the states that the columns of `design` multiply
    design: Floats
    value: Floats  # y − μ
    rows: Rows


@kernel
def predict(path: Path, step: int) -> None:
    """Put a step's prior in its place, from the posterior of the step before."""
    mean, covariance, size = path.mean[step], path.covariance[step], path.mean.shape[1]
    if step > 0:
        for a in range(size):
            mean[a] = path.mean[step - 1, a]
            for b in range(size):
                covariance[a, b] = path.covariance[step - 1, a, b]
        transition = path.transition[(step - 1) % len(path.transition)]
        noise = path.process_covariance[(step - 1) % len(path.process_covariance)]
        kalman.predict(mean, covariance, transition, noise, path.spare[0])
    for a in range(size):
        path.predicted_mean[step, a] = mean[a]


@kernel
def forward(path: Path, table: Table, schedule: Schedule, work: Workspace) -> None:
    """Filter. The iterations of each step start from the λ and u that its rows hold."""
    for step in range(len(path.mean)):
        predict(path, step)
        first, last = table.offsets[step], table.offsets[step + 1]
        if first == last:
            continue
        mean = path.mean[step]
        for i in range(first, last):
            value = table.value[i]
            for j in range(len(table.observed)):
                value -= table.design[i, j] * mean[table.observed[j]]
            table.rows[i]["value"] = value
        design, rows = table.design[first:last], table.rows[first:last]
        path.iterations[step], path.lower_bound[step] = update(
            mean, path.covariance[step], table.observed, design, rows, schedule, work
        )


@kernel
def backward(path: Path) -> None:
    """Turn the filtered moments into smoothed ones (Rauch, Tung and Striebel)."""
    for step in range(len(path.mean) - 2, -1, -1):
        kalman.smooth_step(
            path.mean[step : step + 2],
            path.covariance[step : step + 2],
            path.predicted_mean[step + 1],
            path.transition[step % len(path.transition)],
            path.process_covariance[step % len(path.process_covariance)],
            path.spare,
        )


@kernel
def start(rows: Rows) -> None:
    for i in range(len(rows)):
        sites.start(rows[i])


@kernel
def reweigh(path: Path, table: Table, method: int) -> None:
    """Update every row's q(λ) from the smoothed moments of its signal."""
    for step in range(len(path.mean)):
        for i in range(table.offsets[step], table.offsets[step + 1]):
            mean = variance = 0.0
            for j, a in enumerate(table.observed):
                mean += table.design[i, j] * (path.mean[step, a] - path.predicted_mean[step, a])
                for k, b in enumerate(table.observed):
                    variance += (
                        table.design[i, j] * path.covariance[step, a, b] * table.design[i, k]
                    )
            sites.reweigh(method, table.rows[i], mean, max(variance, 0.0))


@kernel
def condition(
    mean: Floats, covariance: Floats, observed: Ints, design: Floats, rows: Rows, work: Workspace
) -> None:
    """Make the Kalman update with the Gaussian sites that the rows already hold, in place."""
    subspace.enter(covariance, observed, design, len(rows), work)
    subspace.solve(rows, len(observed), work)
    subspace.leave(mean, covariance, len(observed), work)
