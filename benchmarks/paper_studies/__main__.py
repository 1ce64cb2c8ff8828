"""Repeat the paper's simulation studies. Writes report.md and a figure for each."""

import argparse
import time
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.progress import Progress

from benchmarks.paper_studies.bounds import bounds
from benchmarks.paper_studies.moments import moments, order
from benchmarks.paper_studies.scalar import scalar
from benchmarks.paper_studies.study import Study
from benchmarks.paper_studies.tracking import convergence, skewness, smoothers

STUDIES = {
    f.__name__: f for f in (moments, order, scalar, convergence, skewness, smoothers, bounds)
}
_RESULTS = Path(__file__).resolve().parents[1] / "results" / "paper_studies"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.paper_studies", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help="a hundredth of the replications")
    parser.add_argument("-o", "--output", type=Path, default=_RESULTS, metavar="FOLDER")
    options = parser.parse_args(arguments)
    if options.seed < 0:
        parser.error("--seed must not be negative")
    try:
        options.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {options.output}: {error.strerror}")

    mode = "Quick mode: too few replications to quote" if options.quick else "Full size"
    report = ["# The paper's simulation studies", f"{mode}. Seed {options.seed}."]
    console = Console(stderr=True)
    for name in options.only:
        started = time.process_time()
        # Each study has a stream of its own, so that it gives the same numbers when run alone.
        rng = np.random.default_rng([options.seed, *name.encode()])
        with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
            study = Study(name, rng, options.quick, options.output, progress)
            STUDIES[name](study)
        section = [f"## {name}", STUDIES[name].__doc__, *study.text]
        print(*section, sep="\n\n", end="\n\n", flush=True)
        report += section
        (options.output / "report.md").write_text("\n\n".join(report) + "\n", encoding="utf-8")
        console.print(f"{name}: {time.process_time() - started:.0f} s of CPU", highlight=False)
    console.print(f"Wrote {options.output / 'report.md'}", markup=False, highlight=False)


if __name__ == "__main__":
    main()
