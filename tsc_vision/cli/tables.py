"""The table and the figures that `demo` and `benchmark` print and save."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from ..io import read_image
from ..io.store.results import OutputFolder
from ..progress import announce
from ..report.page import Page


def print_table(header: list[str], rows: list[list[str]]) -> None:
    widths = [max(len(row[column]) for row in [header, *rows]) for column in range(len(header))]
    for row in [header, ["-" * width for width in widths], *rows]:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def publish(
    out: OutputFolder,
    summary: dict[str, Any],
    table: list[list[str]],
    figures: dict[str, Figure],
    reports: Sequence[str] = (),
) -> None:
    """The `table` starts with its header. `reports` are the subfolders that the page links to."""
    header, *rows = table
    title = " ".join(["tsc-vision", *summary.values()])
    results = [dict(zip(header, row, strict=True)) for row in rows]
    with out.drafting(summary | {"results": results}) as draft:
        for name, figure in figures.items():
            figure.savefig(draft / f"{name}.png", dpi=90)
        pictures = {name: read_image(draft / f"{name}.png") for name in figures}
        values = {"header": header, "rows": rows, "pictures": pictures, "reports": reports}
        Page(None, title, values).write(draft)
    if rows:
        print_table(header, rows)
    announce(f"Open {out.path / 'report.html'}")
