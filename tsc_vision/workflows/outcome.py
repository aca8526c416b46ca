"""What a job gives: labels with their summary, which can be saved or shown."""

from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from os import PathLike
from pathlib import Path

from ..core.grouping import Grouping
from ..io.store.results import LABELS, VERSION, OutputFolder, Result, write_labels
from ..progress import counted
from ..report.page import result_page

# Writes a job's own files into the folder, if one is given, and returns its part of the page.
Draw = Callable[[Path | None], str]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Outcome(Result):
    """A job's `items`, `labels`, `confidence`, `boxes`, `names` and `summary`.

    `save(folder)` writes what the command writes. A notebook shows the report.
    """

    grouping: Grouping
    noun: str
    sources: list[Path]
    draw: Draw

    def __repr__(self) -> str:
        how = "given" if self.summary["settings"]["n_clusters"] else "found"
        groups = counted(self.summary["n_clusters"], "group")
        return f"{counted(len(self.items), self.noun)} in {groups} (count {how})"

    def _page(self, folder: Path | None) -> str:
        section = self.draw(folder)
        return result_page(repr(self), self.summary, self.grouping, section)

    def _repr_html_(self) -> str:
        frame = 'sandbox="allow-scripts allow-downloads" style="width:100%;height:42rem;border:0"'
        return f'<iframe {frame} srcdoc="{escape(self._page(None))}"></iframe>'

    def save(self, folder: str | PathLike[str]) -> None:
        """Write labels.csv, summary.json, report.html and the job's own files, all or nothing."""
        summary = self.summary if self.names is None else self.summary | {"version": VERSION}
        with OutputFolder(Path(folder), self.sources).drafting(summary) as draft:
            write_labels(draft / LABELS, self)
            (draft / "report.html").write_text(self._page(draft), "utf-8", "backslashreplace")
