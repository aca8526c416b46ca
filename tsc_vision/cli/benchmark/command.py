"""`tsc-vision benchmark`."""

from argparse import Namespace
from pathlib import Path

from ...io.store.results import OutputFolder
from ...report.page import embedded, page
from ...report.tables import table
from ..console import print_table, progress_bars, say
from . import paper
from .tables import comparison

OUTLIER_TRIALS = 20  # per trial of the grid: its smallest error rate needs many points to show


def _publish(
    out: OutputFolder, name: str, header: list[str], rows: list[list[str]], figures: dict
) -> None:
    if rows:
        print_table(header, rows)
    summary = {
        "command": "benchmark",
        "name": name,
        "results": [dict(zip(header, row, strict=True)) for row in rows],
    }
    with out.drafting(summary) as draft:
        body = table(header, rows) if rows else ""
        for title, figure in figures.items():
            figure.savefig(draft / f"{title}.png", dpi=90)
            body += f"<h2>{title.capitalize()}</h2>{embedded(figure, title)}"
        (draft / "report.html").write_text(page(f"Benchmark: {name}", body), "utf-8")
    say(f"Open {out.path / 'report.html'}")


def run_paper(folder: Path, trials: int, methods: paper.Methods, only: str | None = None) -> None:
    out = OutputFolder(folder)
    with progress_bars():
        figures = paper.figures(methods, trials, only)
        rows = paper.outlier_table(OUTLIER_TRIALS * trials) if only in (None, "outliers") else []
    header = ["m", "Points", "Outlier error in the paper", "By its rule", "By the default"]
    _publish(out, "paper", header, rows, figures)


def run(options: Namespace) -> None:
    if options.name == "paper":
        run_paper(options.out, options.trials, paper.METHODS, options.figure)
        return
    out = OutputFolder(options.out)
    with progress_bars():
        header, *rows = comparison(options.name, options.data)
    _publish(out, options.name, header, rows, {})
