"""Tables for the page. All text goes through `escape`."""

from collections.abc import Iterable
from html import escape
from typing import Any

from ..io.store.results import Result
from .pictures import least_certain_first

MOST_ROWS = 500


def table(header: list[str], rows: Iterable[Iterable[Any]]) -> str:
    """A table of the first `MOST_ROWS` rows, which says how many it leaves out."""
    rows = list(rows)
    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(str(cell))}</td>" for cell in row) + "</tr>"
        for row in rows[:MOST_ROWS]
    )
    more = f"<p>{len(rows) - MOST_ROWS:,} more are in the output files.</p>" * (
        len(rows) > MOST_ROWS
    )
    return f'<div class="scroll"><table><tr>{head}</tr>{body}</table></div>{more}'


def group_table(result: Result, dimensions: list[int]) -> str:
    rows = [
        (
            "no group" if label < 0 else label,
            f"{len(members):,}",
            dimensions[label] if 0 <= label < len(dimensions) else "",
            f"{result.confidence[members].mean():.2f}",
            ", ".join(result.items[item] for item in members[:6]),
        )
        for label, members in least_certain_first(result.labels, result.confidence).items()
    ]
    header = ["Group", "Items", "Dimension", "Mean confidence", "Least certain"]
    return "<h2>Groups</h2>" + table(header, rows)
