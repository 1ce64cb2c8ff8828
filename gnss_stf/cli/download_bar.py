"""The progress bar of `--fetch`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gnss_stf.cli.printing import has_terminal


@contextmanager
def download_bar() -> Iterator[Callable[[str, int, int | None], None] | None]:
    """Yield what `fetch_navigation` reports its progress to, or None if nobody is watching."""
    if not has_terminal():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TimeElapsedColumn

    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), DownloadColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        bar.add_task("Looking for navigation data", total=None)

        def show(name: str, size: int, total: int | None) -> None:
            if not size:
                bar.remove_task(bar.task_ids[0])
                bar.add_task(name, total=total)
            bar.update(bar.task_ids[0], completed=size)

        yield show
