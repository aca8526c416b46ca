"""Corrections to known people. A label never changes by itself, so each of these lasts."""

import hashlib
import json
import os
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .gallery import Gallery, digest, same_faces
from .mixtures import parts_of

NEEDS_NAMES = (
    "this model does not know where its faces came from; run tsc-vision faces on the same"
    " pictures with --model and --save-model set to it, and it will"
)
FORBIDDEN = set(map(chr, [*range(32), 0x7F, 0xFFFE, 0xFFFF, *range(0xD800, 0xE000)]))


@dataclass(frozen=True)
class Person:
    label: int
    name: str
    count: int


def face_ids(vectors: np.ndarray) -> list[str]:
    """Names that a face keeps, whatever happens to its file or to the other faces."""
    return [digest(vector) for vector in vectors]


def _plainly_spelled(path: str) -> str:
    """One spelling for all of ./a//é.jpg, a\\é.jpg, and the same with a separate accent."""
    path = os.path.normpath(path.replace("\\", "/"))
    return unicodedata.normalize("NFC", os.path.normcase(path))


def _real_path(path: str) -> str:
    return _plainly_spelled(os.path.realpath(os.path.expanduser(path)))


@dataclass
class Corrections:
    """Changes `gallery`, and keeps in `dropped` the vectors of the faces that were forgotten."""

    gallery: Gallery
    dropped: list[np.ndarray] = field(default_factory=list)

    def list(self) -> list[Person]:
        """Everyone, by label."""
        labels, counts = np.unique(
            self.gallery.labels[self.gallery.labels >= 0], return_counts=True
        )
        pairs = zip(labels.tolist(), counts.tolist(), strict=True)
        return [Person(label, self.gallery.names.get(label, ""), count) for label, count in pairs]

    def name(self, label: int, name: str) -> None:
        """Give a person a name; an empty one takes it away."""
        self._check(label)
        if not isinstance(name, str) or FORBIDDEN & set(name):
            raise ValueError("a name must be one line of text, without control characters")
        self.gallery = replace(self.gallery, names=self.gallery.names | {int(label): name.strip()})

    def merge(self, label: int, *others: int) -> None:
        """All take the first label, and the first name that any of them has."""
        self._check(label, *others)
        names = [self.gallery.names.get(each, "") for each in (label, *others)]
        if any(names):
            self.name(label, next(filter(None, names)))
        self._relabel(np.isin(self.gallery.labels, others), label)
        gone = set(map(int, others)) - {label}
        gone |= {old for old, new in self.gallery.merged.items() if new in gone}
        merged = self.gallery.merged | dict.fromkeys(gone, int(label))
        self.gallery = replace(self.gallery, merged=merged)

    def move(self, items: Any, to: int | str) -> int:
        """Pin faces to a label, to a "new" person or to "none", and return that label.

        An item is its name in labels.csv or its path, with ``@X,Y`` for a point in the box of one
        of several faces; or its number, in the order in which the faces were fitted.
        """
        listed = [items] if isinstance(items, str) or not isinstance(items, Iterable) else items
        return self._move_rows([self._row_of(item) for item in listed], to)

    def split(self, label: int, count: int | None = None) -> Sequence[int]:
        """Part a group into `count` people, or as many as it seems to hold. Return their labels.

        The largest part keeps the label and the name.
        """
        self._check(label)
        rows = np.flatnonzero(self.gallery.labels == label)
        parts = parts_of(self.gallery.vectors[rows], count)
        others = [self._move_rows(rows[part], "new") for part in parts[1:]]
        return [self._move_rows(rows[parts[0]], label), *others]

    def forget(self, label: int) -> None:
        """Remove a person's faces. Their label is not used again."""
        self._check(label)
        self.dropped.append(self.gallery.vectors[self.gallery.labels == label])
        self.gallery = self.gallery.only(self.gallery.labels != label)

    def replay(self, changes: Iterable[dict[str, Any]], source: str = "") -> int:
        """Make the changes that a report recorded, and return how many were not made before.

        A new person goes by a word in them. A report saves all its changes each time, so a change
        is known by the report's id `source` and by all the changes up to it.
        """
        rows = {face: row for row, face in enumerate(face_ids(self.gallery.vectors))}
        opened: dict[Any, int] = {}
        history = hashlib.sha256(source.encode())
        applied = dict(self.gallery.applied)
        for change in changes:
            history.update(json.dumps(change, sort_keys=True).encode())
            if (key := history.hexdigest()[:16]) not in applied:
                applied[key] = self._make(change, rows, opened)
            if applied[key] >= 0:
                opened[change["to"]] = applied[key]
        if n_new := len(applied) - len(self.gallery.applied):
            self.gallery = replace(self.gallery, applied=applied)
        return n_new

    def _make(self, change: dict[str, Any], rows: dict[str, int], opened: dict[Any, int]) -> int:
        """Make one change. Return the label that it opens, or -1."""

        def today(person: Any) -> Any:
            """The report may be older than a merge of this person."""
            label = opened.get(person, person)
            return self.gallery.merged.get(label, label)

        if change["do"] == "name":
            self.name(today(change["person"]), change["name"])
        elif change["do"] == "merge":
            self.merge(*map(today, change["people"]))
        elif not set(change["faces"]) <= rows.keys():
            raise ValueError("a face that they move is no longer in the model")
        else:
            to = today(change["to"])
            moved = [rows[face] for face in change["faces"]]
            if isinstance(to, str) and to.startswith("new"):
                return self._move_rows(moved, "new")
            self._move_rows(moved, to)
        return -1

    def _check(self, *labels: Any) -> None:
        for label in labels:
            whole = isinstance(label, int | np.integer) and not isinstance(label, bool)
            if not whole or label < 0 or label not in self.gallery.labels:
                raise ValueError(f"nobody has the label {label}; list shows those in use")

    def _relabel(self, chosen: np.ndarray, label: int) -> None:
        labels = np.where(chosen, label, self.gallery.labels)
        self.gallery = replace(self.gallery, labels=labels).only(np.ones(len(labels), bool))

    def _move_rows(self, rows: Any, to: int | str) -> int:
        gallery = self.gallery
        if to not in ("new", "none"):
            self._check(to)
        label = gallery.next_label if to == "new" else -1 if to == "none" else int(to)
        chosen = same_faces(gallery.vectors, gallery.vectors[rows]) >= 0  # copies go along
        chosen[rows] = True
        self.gallery = replace(
            gallery, pinned=gallery.pinned | chosen, next_label=max(gallery.next_label, label + 1)
        )
        self._relabel(chosen, label)
        return label

    def _row_of(self, item: Any) -> int:
        origins = self.gallery.origins
        if isinstance(item, int | np.integer):
            if not 0 <= item < len(origins):
                raise ValueError(f"there is no face number {item}; the model has {len(origins)}")
            return int(item)
        name = str(item)
        point = None
        rows = self._rows_named(name)
        if not len(rows) and (parts := name.rpartition("@"))[0]:
            name = parts[0]
            point = parts[2].split(",")
            rows = self._rows_named(name)
        if point is not None and len(point) == 2 and all(map(str.isdecimal, point)):
            inside = np.array(point, int) - origins["box"][rows, :2]
            within = ((inside >= 0) & (inside <= origins["box"][rows, 2:])).all(axis=1)
            rows = rows[within][np.argsort(inside[within].sum(axis=1))[:1]]
        if not len(rows):
            unnamed = not origins["item"].all()
            raise ValueError(f"it has no face named {item}" + f"; {NEEDS_NAMES}" * unnamed)
        if len(rows) > 1:
            one_file = len(set(origins["file"][rows])) == 1
            choices = (
                "{}@{},{}".format(name if one_file else each["file"], *each["box"])
                if each["box"].any()
                else each["file"]
                for each in origins[rows[:8]]
            )
            raise ValueError(f"{item} has {len(rows)} faces; say which: {' or '.join(choices)}")
        return int(rows[0])

    def _rows_named(self, name: str) -> np.ndarray:
        """The faces of the item or the file `name`, or else of another spelling of it."""
        items = self.gallery.origins["item"]
        files = self.gallery.origins["file"]
        exact = (items == name) | (files == os.path.abspath(name))
        if exact.any():
            return np.flatnonzero(exact)
        wanted_item = _plainly_spelled(name)
        wanted_file = _real_path(name.replace("\\", "/"))
        same_file = {file: bool(file) and _real_path(file) == wanted_file for file in set(files)}
        same_item = [bool(item) and _plainly_spelled(item) == wanted_item for item in items]
        return np.flatnonzero(np.logical_or(same_item, [same_file[file] for file in files]))
