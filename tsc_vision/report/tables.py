"""Tables for the page. All text goes through `escape`."""

from collections.abc import Iterable
from html import escape
from typing import Any

from ..core.grouping import Grouping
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


def _group_table(items: list[str], grouping: Grouping, dimensions: list[int]) -> str:
    rows = [
        (
            "no group" if label < 0 else label,
            f"{len(members):,}",
            dimensions[label] if 0 <= label < len(dimensions) else "",
            f"{grouping.confidence[members].mean():.2f}",
            ", ".join(items[item] for item in members[:6]),
        )
        for label, members in least_certain_first(grouping.labels, grouping.confidence).items()
    ]
    return table(["Group", "Items", "Dimension", "Mean confidence", "Least certain"], rows)


def group_tables(items: list[str], grouping: Grouping, dimensions: list[int]) -> str:
    """A table of the groups, and a hidden one for each alternative."""
    tables = [f'<div data-alternative="0">{_group_table(items, grouping, dimensions)}</div>']
    tables += [
        f'<div data-alternative="{index}" hidden>{_group_table(items, each, [])}</div>'
        for index, each in enumerate(grouping.alternatives, 1)
    ]
    return "<h2>Groups</h2>" + "".join(tables)
