"""An output folder: labels.csv, summary.json and whatever else a run writes, all or nothing."""

import csv
import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import chain, count
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...notes import noting_warnings
from ...progress import announce
from ..errors import InputError, reading
from ..locks import locked
from ..tables.text import guarded, unguarded
from ..writing import check_writable, replacing, write_csv, writing_to

FORMAT, VERSION = "tsc-vision-result", 2  # 2 adds the column of names; a result without it is 1
SUMMARY = "summary.json"
LABELS = "labels.csv"
ALTERNATIVES = "alternatives.csv"
DRAFT = ".tsc-vision-draft"
COMPLETE = ".tsc-vision-complete"
EARLIER = "earlier"  # the folder for results that could not be made again
MADE_FROM = "made_from"  # in a summary: the state of each recording that has an event
FileState = tuple[str, int, int]  # the real path, the size, and the time of the last change
BOX = ["x", "y", "width", "height"]


@dataclass(frozen=True)
class Result:
    """The content of an output folder: the rows of ``labels.csv``, and ``summary.json``.

    Attributes
    ----------
    items : list of str
        The name of each face, picture, track or row.
    labels : ndarray of shape (n_items,)
        Each item's group, from 0. The label -1 is no group.
    confidence : ndarray of shape (n_items,)
        From 0 to 1. It ranks the items, and is not a probability.
    boxes : ndarray of shape (n_items, 4) or None
        The x, y, width and height of each detected face.
    summary : dict
        The content of ``summary.json``.
    names : list of str or None
        The name of each face's person, or "" for none. It is None if nobody has a name.
    quality : ndarray of shape (n_items,) or None
        How much each detected face tells of its person, from 0 to 1.

    Examples
    --------
    .. code-block:: python

        result = read_result("tsc-vision-out")
        doubtful = [result.items[row] for row in result.confidence.argsort()[:10]]
    """

    items: list[str]
    labels: np.ndarray
    confidence: np.ndarray
    boxes: np.ndarray | None
    summary: dict[str, Any]
    names: list[str] | None = None
    quality: np.ndarray | None = None


def check_version(header: dict[str, Any], name: str, newest: int) -> None:
    if header.get("format") != name:
        raise ValueError(f"it is not a {name.replace('-vision-', '-vision ')}")
    if header["version"] > newest:
        raise ValueError(
            f"it was written by a newer release (format {header['version']}; this one reads up"
            f" to {newest}); upgrade tsc-vision"
        )


def own_summary(folder: Path) -> dict[str, Any] | None:
    """The folder's summary, if it holds one of our results."""
    with suppress(OSError, ValueError, AttributeError):
        summary = json.loads((folder / SUMMARY).read_text("utf-8-sig"))
        if summary.get("format") == FORMAT:
            return summary
    return None


def read_result(path: str | PathLike[str]) -> Result:
    """Read an output folder of any release.

    Parameters
    ----------
    path : str or path
        The folder, or a file in it.

    Returns
    -------
    Result
        Its names are as they were typed, without the guard for spreadsheets.

    Examples
    --------
    .. code-block:: python

        labels = read_result("tsc-vision-out").labels
    """
    folder = Path(path) if Path(path).is_dir() else Path(path).parent
    summary = own_summary(folder) or {}
    if summary:
        with reading(folder / SUMMARY, "a summary"):
            check_version(summary, FORMAT, VERSION)
    table = Path(path) if Path(path).suffix == ".csv" else folder / LABELS
    with reading(table, "labels"), table.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = (row for row in csv.reader(file) if row)
        if header[:3] != ["item", "label", "confidence"]:
            raise ValueError("its columns are not item, label and confidence")
        width = len(header) - (header[-1] == "name")
        named = header[-1] == "name"
        values = np.array([row[1:width] for row in rows], float).reshape(len(rows), width - 1)
        names = [unguarded(row[width]) for row in rows] if named else None
        boxes = values[:, 2:6].astype(int) if header[3:7] == BOX else None
        items = [unguarded(row[0]) for row in rows]
        quality = values[:, header.index("quality") - 1] if "quality" in header else None
        return Result(items, values[:, 0].astype(int), values[:, 1], boxes, summary, names, quality)


def write_labels(path: Path, result: Result) -> None:
    columns: dict[str, Iterable[Any]] = {
        "item": map(guarded, result.items),
        "label": result.labels.tolist(),
        "confidence": map("{:.4f}".format, result.confidence),
    }
    if result.boxes is not None:
        columns |= zip(BOX, result.boxes.T.tolist(), strict=True)
    if result.quality is not None:
        columns["quality"] = map("{:.3f}".format, result.quality)
    if result.names is not None:  # earlier releases look for it in the last column
        columns["name"] = map(guarded, result.names)
    write_csv(path, list(columns), zip(*columns.values(), strict=True))


def write_alternatives(path: Path, items: list[str], labels: dict[int, np.ndarray]) -> None:
    """A column of labels for each runner-up, headed by its number of groups."""
    counts = sorted(labels)
    rows = zip(map(guarded, items), *(labels[count].tolist() for count in counts), strict=True)
    write_csv(path, ["item", *(f"k={count}" for count in counts)], rows)


def _files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def _write_summary(folder: Path, summary: dict[str, Any]) -> None:
    text = json.dumps(summary, indent=2, ensure_ascii=False) + "\n"
    with replacing(folder / SUMMARY) as draft:
        draft.write_text(text, "utf-8", "backslashreplace")


def add_warnings(folder: Path, messages: list[str]) -> None:
    """List in a stored summary the warnings that came after it was written."""
    with locked(folder, is_folder=True):
        summary = own_summary(folder)
        if summary is None:
            return
        listed = summary.get("warnings", [])
        if missing := [each for each in dict.fromkeys(messages) if each not in listed]:
            _write_summary(folder, summary | {"warnings": listed + missing})


def state_of(path: Path) -> FileState:
    status = path.stat()
    return str(path.resolve()), status.st_size, status.st_mtime_ns


def _can_be_made_again(summary: dict[str, Any]) -> bool:
    """Events are all that is left of a recording that is gone or was written over."""
    if MADE_FROM not in summary:  # releases before 0.5 did not note their recordings
        return not summary.get("n_events")
    try:
        return all(state_of(Path(state[0])) == tuple(state) for state in summary[MADE_FROM])
    except OSError:
        return False


class OutputFolder:
    """Replaces an earlier result as a whole, and touches no file that an earlier run did not write.

    Files are drafted in a hidden folder. One rename marks the draft complete, and only then are
    they moved into place, so a run that is killed while moving is finished by the next. Runs take
    turns at the folder, and the last one's result stays.
    A result that could not be made again moves to a folder of its own below `EARLIER`.
    """

    def __init__(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        self.path = path
        self._inputs = {each.resolve() for each in inputs}
        if path.exists() and not path.is_dir():
            raise InputError(path, "is a file, and an output folder is needed")
        if path.resolve() in self._inputs:
            raise InputError(
                path, "is also the input; choose another output folder, or one inside it"
            )
        check_writable(path)
        if (path / COMPLETE).is_dir():
            with locked(path, is_folder=True):
                self._move_in()
        self._check_free([SUMMARY, LABELS, "report.html"])

    def _ours(self) -> set[str]:
        summary = own_summary(self.path)
        root = self.path.resolve()
        listed = [] if summary is None else [SUMMARY, *summary.get("files", [])]
        return {
            name
            for name in map(str, listed)
            if (target := (self.path / name).resolve()).is_relative_to(root)
            and self._inputs.isdisjoint({target, *target.parents} - {root, *root.parents})
        }

    def _check_free(self, names: list[str]) -> None:
        for name in sorted(set(names) - self._ours()):
            if (self.path / name).exists():
                cause = "is an input or was not written by tsc-vision; choose another output folder"
                raise InputError(self.path / name, cause)

    @contextmanager
    def drafting(self, summary: dict[str, Any]) -> Iterator[Path]:
        """Yield a folder to write into. On success its files and `summary` replace the old ones."""
        with locked(self.path, is_folder=True), self._drafting(summary, earlier=[]) as draft:
            yield draft

    @contextmanager
    def adding(self, fallback: dict[str, Any]) -> Iterator[tuple[Path, dict[str, Any]]]:
        """Yield a folder to write into, and the summary, which is `fallback` if there is none.

        The old files stay, unless they are in a subfolder that is written anew.
        """
        with locked(self.path, is_folder=True):
            summary = own_summary(self.path) or fallback
            with self._drafting(summary, summary.get("files", [])) as draft:
                yield draft, summary

    @contextmanager
    def _drafting(self, summary: dict[str, Any], earlier: list[str]) -> Iterator[Path]:
        draft = self.path / DRAFT
        with writing_to(self.path):
            self._move_in()
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir()
            try:
                with noting_warnings(summary.setdefault("warnings", [])):
                    yield draft
                files = _files_in(draft)
                self._check_free(files)
                kept = [name for name in earlier if not (draft / name.partition("/")[0]).exists()]
                listed = {"files": sorted(files + kept)}
                _write_summary(draft, {"format": FORMAT, "version": 1} | summary | listed)
                if not earlier and not _can_be_made_again(own_summary(self.path) or {}):
                    self._set_aside()
                draft.rename(self.path / COMPLETE)
                try:
                    self._move_in()
                except KeyboardInterrupt:
                    self._move_in()
                    raise
            finally:
                shutil.rmtree(draft, ignore_errors=True)

    def _set_aside(self) -> None:
        """Move the present result below `EARLIER`. If that is stopped, the next run goes on."""
        written = datetime.fromtimestamp((self.path / SUMMARY).stat().st_mtime)
        first = self.path / EARLIER / f"{written:%Y-%m-%d_%H-%M-%S}"
        places = chain([first], (first.with_name(f"{first.name}-{n}") for n in count(2)))
        place = next(each for each in places if not (each / SUMMARY).exists())
        for name in sorted(self._ours(), key=lambda name: name == SUMMARY):
            if (self.path / name).exists():
                (place / name).parent.mkdir(parents=True, exist_ok=True)
                (self.path / name).replace(place / name)
                self._remove_empty_parents(name)
        announce(f"The recordings of the last result are gone or changed, so it is kept in {place}")

    def _remove_empty_parents(self, name: str) -> None:
        for parent in Path(name).parents[:-1]:
            with suppress(OSError):
                (self.path / parent).rmdir()

    def _move_in(self) -> None:
        complete = self.path / COMPLETE
        if (summary := own_summary(complete)) is not None:
            for name in self._ours() - {SUMMARY, *summary["files"]}:
                (self.path / name).unlink(missing_ok=True)
                self._remove_empty_parents(name)
            for name in sorted(_files_in(complete), key=lambda name: name == SUMMARY):
                (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                (complete / name).replace(self.path / name)
        shutil.rmtree(complete, ignore_errors=True)
