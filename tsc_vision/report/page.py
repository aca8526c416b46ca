"""One HTML page for a result. It holds all but its videos."""

import io
import json
from html import escape
from importlib.resources import files
from typing import Any

from ..core.grouping import Grouping
from ..progress import counted
from .charts import affinity_chart, count_chart
from .pictures import data_url
from .tables import table

POLICY = (
    "default-src 'none'; img-src data: file:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
)
POLICY += "; media-src 'self' file:"  # the videos beside the page


def embedded(figure: Any, description: str) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return f'<img alt="{escape(description)}" src="{data_url(buffer.getvalue(), "png")}">'


def page(title: str, body: str) -> str:
    style, *scripts = (
        files(__package__).joinpath(name).read_text("utf-8")
        for name in ("page.css", "page.js", "editor.js", "alternatives.js", "video.js")
    )
    script = "".join(scripts)
    return (
        f'<!doctype html><html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><style>{style}</style></head>'
        f"<body><h1>{escape(title)}</h1>{body}<script>{script}</script></body></html>\n"
    )


def framed(whole_page: str) -> str:
    """A page as a notebook shows it."""
    frame = 'sandbox="allow-scripts allow-downloads" style="width:100%;height:42rem;border:0"'
    return f'<iframe {frame} srcdoc="{escape(whole_page)}"></iframe>'


def warning_notes(summary: dict[str, Any]) -> str:
    return "".join(f'<p class="warning">{escape(text)}</p>' for text in summary["warnings"][:20])


def missing_notes(summary: dict[str, Any]) -> list[str]:
    """A sentence on the gaps of a matrix, if it has any."""
    missing = summary.get("missing")
    if not missing or not missing["n_entries"]:
        return []
    values = counted(missing["n_entries"], "missing value")
    share = f"{missing['share']:.1%}" if missing["share"] >= 0.001 else "under 0.1%"
    how = "read as 0" if summary["settings"]["published"] else "filled from similar rows"
    return [f"{values} ({share}) in {counted(missing['n_rows'], 'row')}; gaps are {how}"]


def settings_section(summary: dict[str, Any]) -> str:
    settings = [
        (name, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))
        for name, value in summary["settings"].items()
        if value is not None
    ]
    return "<h2>Settings</h2>" + table(["Setting", "Value"], settings)


def _evidence(grouping: Grouping) -> str:
    parts = []
    graph = grouping.affinity()
    if grouping.count_scores:
        parts.append(count_chart(grouping.count_scores))
    if graph.nnz:
        parts.append(affinity_chart(graph, grouping.labels))
    note = (
        "<p>The affinity graph has a row and a column for each item, and is dark where two are"
        " alike. Clear groups are dark blocks on the diagonal. Marks between two blocks mean that"
        " those may be one group, and a block with blocks inside it may be several.</p>"
    )
    if grouping.count_scores:
        note += (
            "<p>The bars compare numbers of groups. If a second bar is nearly as high as the blue"
            " one, both fit: choose the one that suits your purpose, and give it as -k.</p>"
        )
    return f'<h2>Evidence</h2>{note}<div class="plots">{"".join(parts)}</div>' if parts else ""


def result_page(headline: str, summary: dict[str, Any], grouping: Grouping, items: str) -> str:
    """`items` is the section that shows what was grouped."""
    body = [f"<p>{escape(', '.join(summary['inputs'][:5]))}</p>"]
    body += [f"<p>{note}.</p>" for note in missing_notes(summary)]
    body += [warning_notes(summary), items, _evidence(grouping)]
    for key, heading in (("skipped", "Skipped inputs"), ("unassigned", "In no group")):
        rows = [(entry["item"], entry["reason"]) for entry in summary[key]]
        body.append(
            f"<h2>{heading}</h2>" + (table(["Item", "Reason"], rows) if rows else "<p>None.</p>")
        )
    if empty := summary.get("photos_without_faces"):
        body.append("<h2>Photos without a face</h2>" + table(["Photo"], [[name] for name in empty]))
    return page(headline, "".join(body) + settings_section(summary))
