"""What every study is given, and how it reports."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from rich.progress import Progress

from gnss_stf.arrays import Floats

_QUICK_SHARE = 1 / 100
# Okabe and Ito's palette. A smoother takes its filter's colour.
_PALETTE = {
    "#0072B2": ("STF", "STS", "EP"),
    "#56B4E9": ("STF1",),
    "#D55E00": ("STVBF", "STVBS", "VB"),
    "#009E73": ("TVBF", "TVBS"),
    "#CC79A7": ("KF", "RTS"),
    "#E69F00": ("PF",),
}
COLOURS = {name: colour for colour, names in _PALETTE.items() for name in names}


@dataclass
class Study:
    """One study's random numbers, progress bar and outputs."""

    name: str
    rng: np.random.Generator
    quick: bool
    folder: Path
    progress: Progress
    text: list[str] = field(default_factory=list)

    def replications(self, full: int) -> int:
        return max(round(full * _QUICK_SHARE), 2) if self.quick else full

    def track(self, items: Sequence) -> Iterable:
        return self.progress.track(items, description=self.name)

    def table(self, caption: str, head: Sequence, rows: Mapping[str, Iterable], form: str) -> None:
        """Add a Markdown table, with the numbers in the format `form`."""
        lines = [list(map(str, head)), ["---", *["--:"] * (len(head) - 1)]]
        for name, values in rows.items():
            lines.append([name, *(format(v, form) for v in values)])
        self.text.append("\n".join([caption, "", *(f"| {' | '.join(c)} |" for c in lines)]))

    def save(self, figure: Figure) -> None:
        figure.savefig(self.folder / f"{self.name}.png", dpi=100)
        self.text.append(f"![{self.name}]({self.name}.png)")


def panels(columns: int, rows: int = 1, width: float = 10, **options: bool | str) -> tuple:
    """Return a figure and its grid of axes."""
    figure = Figure(figsize=(width, 0.8 + 3 * rows), layout="constrained")
    grid = figure.subplots(rows, columns, **options)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color="0.92")
        axes.set_axisbelow(True)
    return figure, grid


def boxes(axes: Axes, ticks: Sequence, groups: Mapping[str, Sequence[Floats]], **colours) -> None:
    """Draw the 5, 25, 50, 75 and 95 % quantiles of each group's samples at each tick."""
    width = 0.8 / len(groups)
    for place, (name, samples) in enumerate(groups.items()):
        drawn = axes.boxplot(
            samples,
            positions=np.arange(len(ticks)) + width * (place + 0.5) - 0.4,
            widths=0.8 * min(width, 0.5),
            whis=(5, 95),
            showfliers=False,
            patch_artist=True,
            boxprops={"facecolor": (COLOURS | colours).get(name, "0.75"), "linewidth": 0.6},
            medianprops={"color": "black"},
            whiskerprops={"linewidth": 0.6},
            capprops={"linewidth": 0.6},
        )
        drawn["boxes"][0].set_label(name)
    axes.set_xticks(range(len(ticks)), map(str, ticks))


def percent_above(values: Floats, reference: Floats) -> Floats:
    return 100 * (values / reference - 1)
