"""`tsc-vision benchmark`."""

from argparse import Namespace
from pathlib import Path

from ...io.store.results import OutputFolder
from ..console import progress_bars
from ..tables import publish
from . import paper
from .tables import comparison

OUTLIER_TRIALS = 20  # per trial of the grid: its smallest error rate needs many points to show


def run_paper(folder: Path, trials: int, methods: paper.Methods, only: str | None = None) -> None:
    out = OutputFolder(folder)
    with progress_bars():
        figures = paper.figures(methods, trials, only)
        rows = paper.outlier_table(OUTLIER_TRIALS * trials) if only in (None, "outliers") else []
    header = ["m", "Points", "Outlier error in the paper", "By its rule", "By the default"]
    publish(out, {"command": "benchmark", "name": "paper"}, [header, *rows], figures)


def run(flags: Namespace) -> None:
    if flags.name == "paper":
        run_paper(flags.out, flags.trials, paper.METHODS, flags.figure)
        return
    out = OutputFolder(flags.out)
    with progress_bars():
        table = comparison(flags.name, flags.data)
    publish(out, {"command": "benchmark", "name": flags.name}, table, {})
