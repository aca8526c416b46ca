"""`tsc-vision benchmark`."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..evaluation import paper, public
from ..io.results import OutputFolder
from ..report.page import embedded, page
from ..report.sections import table
from .console import print_table, progress_bars, say

OUTLIER_TRIALS = 20  # per trial of the grid: its smallest error rate needs many points to show


def _publish(
    out: OutputFolder, name: str, header: list[str], rows: list[list[str]], figures: dict
) -> None:
    print_table(header, rows)
    summary = {
        "command": "benchmark",
        "name": name,
        "results": [dict(zip(header, row, strict=True)) for row in rows],
    }
    with out.drafting(summary) as draft:
        body = table(header, rows)
        for title, figure in figures.items():
            figure.savefig(draft / f"{title}.png", dpi=90)
            body += f"<h2>{title.capitalize()}</h2>{embedded(figure, title)}"
        (draft / "report.html").write_text(page(f"Benchmark: {name}", body), "utf-8")
    say(f"Open {out.path / 'report.html'}")


def run_paper(folder: Path, trials: int, methods: paper.Methods) -> None:
    out = OutputFolder(folder)
    with progress_bars():
        figures = paper.figures(methods, trials)
        rows = paper.outlier_table(OUTLIER_TRIALS * trials)
    header = ["m", "Points", "Outlier error in the paper", "By its rule", "By the default"]
    _publish(out, "paper", header, rows, figures)


def run(options: Namespace) -> None:
    if options.name == "paper":
        run_paper(options.out, options.trials, paper.METHODS)
        return
    out, photos = OutputFolder(options.out), options.name == "lfw-sample"
    methods: dict[str, Callable[..., Any]] = {} if photos else {"tsc-vision": public.count_given}
    methods |= {"tsc-vision, count not given": public.count_found}
    methods |= {name: public.peer(name) for name in public.PEERS}
    rows = []
    with progress_bars():
        cases = public.cases_of(options.name, options.data)
        public.measure(cases[:1], public.count_found)  # so that compiling is not timed
        for name, method in methods.items():
            found = public.measure(cases, method, name)
            worst = sorted(found.scores.items(), key=lambda entry: -entry[1])[
                : 3 * (len(cases) > 1)
            ]
            rows.append(
                [
                    name,
                    f"{found.mean:.3f}" if photos else f"{found.mean:.2%}",
                    f"{found.seconds:.1f}",
                    f"{found.count_right:.0%}"
                    if method is public.count_found and not photos
                    else "",
                    ", ".join(f"{case} {error:.0%}" for case, error in worst),
                ]
            )
    header = ["Method", "Pairwise F" if photos else "Error", "Seconds", "Count right", "Worst"]
    _publish(out, options.name, header, rows, {})
