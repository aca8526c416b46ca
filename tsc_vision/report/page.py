"""One HTML page for a result. It holds all but its videos."""

from dataclasses import dataclass
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader

from ..io.tables.text import guarded
from ..progress import counted
from ..times import clock, round_times
from .charts import affinity_blocks
from .pictures import NO_GROUP, PALETTE, colour, jpeg_url, least_certain_first, png_url

HELPERS = (affinity_blocks, colour, jpeg_url, least_certain_first, png_url)
WORDING = (clock, counted, round_times)


@cache
def _templates() -> Environment:
    """Every value is escaped, so the user's text stays text."""
    loader = PackageLoader("tsc_vision", ".")
    templates = Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    templates.globals |= {helper.__name__: helper for helper in (*HELPERS, *WORDING, zip)}
    templates.globals |= {"np": np, "PALETTE": PALETTE, "NO_GROUP": NO_GROUP}
    templates.filters["guarded"] = guarded
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates


@dataclass(frozen=True)
class Page:
    """The `values` for the template page.html in the folder of a `job`, or for a plain table."""

    job: str | None
    title: str
    values: dict[str, Any]

    def html(self) -> str:
        name = f"workflows/{self.job}/page.html" if self.job else "report/templates/table.html"
        return _templates().get_template(name).render(self.values, title=self.title)

    def framed(self) -> str:
        """The page as a notebook shows it."""
        frame = 'sandbox="allow-scripts allow-downloads" style="width:100%;height:42rem;border:0"'
        return f'<iframe {frame} srcdoc="{escape(self.html())}"></iframe>'

    def write(self, folder: Path) -> None:
        (folder / "report.html").write_text(self.html(), "utf-8", "backslashreplace")
