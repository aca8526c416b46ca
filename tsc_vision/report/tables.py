"""Tables for the page. All text goes through `escape`."""

import json
from collections.abc import Iterable
from html import escape
from typing import Any

from ..core.grouping import Grouping
from ..times import clock
from .pictures import least_certain_first

MOST_ROWS = 500
MOST_SEARCHED = 50_000  # rows; beyond this the page would be slow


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


def _row_search(items: list[str], grouping: Grouping) -> str:
    if len(items) > MOST_SEARCHED:
        return ""
    labels = [each.labels.tolist() for each in (grouping, *grouping.alternatives)]
    data = escape(
        json.dumps({"items": items, "labels": labels}, separators=(",", ":")), quote=False
    )
    return (
        '<p><input id="find-row" type="search" placeholder="Find a row"'
        ' aria-label="Find a row"></p>'
        f'<p id="found-rows" aria-live="polite"></p><div hidden id="rows">{data}</div>'
    )


def group_tables(items: list[str], grouping: Grouping, dimensions: list[int]) -> str:
    """A table of the groups, and a hidden one for each alternative."""
    tables = [f'<div data-alternative="0">{_group_table(items, grouping, dimensions)}</div>']
    tables += [
        f'<div data-alternative="{index}" hidden>{_group_table(items, each, [])}</div>'
        for index, each in enumerate(grouping.alternatives, 1)
    ]
    advice = (
        "<p>labels.csv has each row's group. Look at the least certain rows first: if they belong"
        " where they are, the rest most likely do. If they belong nowhere, run again with"
        " --outliers. A group's dimension is the number of directions in which its rows vary.</p>"
    )
    return "<h2>Groups</h2>" + advice + _row_search(items, grouping) + "".join(tables)


def videos_section(videos: list[dict[str, Any]], names: dict[int, str]) -> str:
    """When each person is seen in each video."""
    rows = [
        (
            video["item"],
            f"every {video['seconds_between_frames']:.3g} s",
            names.get(int(label)) or f"Person {label}",
            ", ".join(f"{clock(start)} to {clock(end)}" for start, end in spans),
        )
        for video in videos
        for label, spans in video["people"].items()
    ]
    header = ["Video", "Searched", "Person", "Seen"]
    return "<h2>People in the videos</h2>" + table(header, rows) if rows else ""
