"""The gallery: faces from earlier batches, whose people keep their labels."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from ...boxes import same_box
from ...core.grouping import Grouping
from ...core.neighbors.exact import strongest_among
from ...core.points import unit_rows
from ...core.spectral.graph import groups_of, largest_first

SAME_FACE = 1 - 2e-6  # correlation of one face computed twice, perhaps by another runtime
# Correlation of dlib's vectors for one face as two detectors frame it. Two shots seldom reach it.
SAME_SHOT = 0.98
SET_ASIDE = "it was moved out of every group"
# A face's name in labels.csv, its file, the folder that was given, and its box; empty if unknown.
ORIGIN = np.dtype([("item", object), ("file", object), ("folder", object), ("box", np.int32, 4)])


def no_origins(count: int) -> np.ndarray:
    return np.array([("", "", "", (0, 0, 0, 0))], ORIGIN).repeat(count)


def digest(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]


@dataclass(frozen=True)
class Gallery:
    """Every face seen so far: its raw vector, its label and its origin.

    `features` names the vectors' kind. A `pinned` face was put where it is by the user. Labels
    below `next_label` are never given out again. `identity` stays the same through all changes.
    `quality` is NaN if it was not measured. `applied` has a key for each correction from a file
    that was made, with the label that it opened or else -1. `merged` gives each label that was
    merged away the one that took its place.
    """

    features: str
    vectors: np.ndarray
    labels: np.ndarray
    origins: np.ndarray
    pinned: np.ndarray
    next_label: int
    identity: str
    quality: np.ndarray
    names: dict[int, str] = field(default_factory=dict)
    caches: tuple[str, ...] = ()
    applied: dict[str, int] = field(default_factory=dict)
    merged: dict[int, int] = field(default_factory=dict)

    @classmethod
    def first(
        cls,
        features: str,
        vectors: np.ndarray,
        labels: np.ndarray,
        origins: np.ndarray | None = None,
        quality: np.ndarray | None = None,
    ) -> "Gallery":
        origins = no_origins(len(labels)) if origins is None else origins
        identity = digest(vectors[:1000], labels)
        unpinned = np.zeros(len(labels), bool)
        quality = np.full(len(labels), np.nan) if quality is None else quality
        next_label = int(labels.max(initial=-1)) + 1
        return cls(features, vectors, labels, origins, unpinned, next_label, identity, quality)

    def corrections(self) -> set[tuple[object, ...]]:
        """The user's work: names, moved faces, and labels that were merged or forgotten."""
        moved = zip(self.vectors[self.pinned], self.labels[self.pinned].tolist(), strict=True)
        unused = set(range(self.next_label)) - set(self.labels.tolist())
        return {
            *(("named", label, name) for label, name in self.names.items() if name),
            *(("moved", digest(vector), label) for vector, label in moved),
            *(("unused", label) for label in unused),
        }

    def has_people_of(self, other: "Gallery") -> bool:
        """Tell whether each person of the `other` has a face here.

        A crop's vector may have a network's appended. Under other features, the files must tell.
        """
        width = min(self.vectors.shape[1], other.vectors.shape[1])
        is_here = same_faces(other.vectors[:, :width], self.vectors[:, :width]) >= 0
        if self.features != other.features:
            files = set(self.origins["file"]) - {""}
            is_here |= np.array([file in files for file in other.origins["file"]], bool)
        return set(other.labels.tolist()) <= set(other.labels[is_here].tolist())

    def check(self, features: str, vectors: np.ndarray) -> None:
        widths = {each.shape[1] for each in (vectors, self.vectors) if len(each)}
        if features != self.features or len(widths) > 1:
            raise ValueError(
                f"the model was made with other features: {self.features}"
                f" ({self.vectors.shape[1]} numbers), not {features} ({vectors.shape[1]})"
            )

    def only(self, kept: np.ndarray) -> "Gallery":
        """Return the gallery of the `kept` faces, with the names of the people who remain."""
        labels = self.labels[kept]
        present = set(labels.tolist())
        names = {label: name for label, name in self.names.items() if label in present}
        columns = ("vectors", "origins", "pinned", "quality")
        rows = {name: getattr(self, name)[kept] for name in columns}
        return replace(self, labels=labels, names=names, **rows)


def same_faces(vectors: np.ndarray, among: np.ndarray, least: float = SAME_FACE) -> np.ndarray:
    """For each vector the row of `among` that is the same face, or -1."""
    if not len(among) or not len(vectors):
        return np.full(len(vectors), -1)
    unit = unit_rows(vectors)
    others = unit_rows(among)
    nearest = strongest_among(unit, others, 1, signed=True).indices[:, 0]
    apart = ((unit - others[nearest]) ** 2).sum(axis=1)
    return np.where(apart < 2 * (1 - least), nearest, -1)


def _follow_nearest(
    vectors: np.ndarray, labels: np.ndarray, settled: np.ndarray, joint: np.ndarray
) -> None:
    """A face that is not `settled` takes the label of the nearest in its group that is."""
    for members in groups_of(joint):
        anchors = members[settled[members]]
        waiting = members[~settled[members]]
        if len(waiting) and (labels[anchors] >= 0).any():
            queries = unit_rows(vectors[waiting])
            others = unit_rows(vectors[anchors])
            labels[waiting] = labels[
                anchors[strongest_among(queries, others, 1, signed=True).indices[:, 0]]
            ]
            settled[waiting] = True


@dataclass(frozen=True)
class Batch:
    """New faces' `vectors`, `origins` and `quality`. `twins` has the row that each repeats."""

    vectors: np.ndarray
    origins: np.ndarray
    quality: np.ndarray
    twins: np.ndarray

    @classmethod
    def of(
        cls, vectors: np.ndarray, origins: np.ndarray | None, quality: np.ndarray | None = None
    ) -> "Batch":
        origins = no_origins(len(vectors)) if origins is None else origins
        quality = np.full(len(vectors), np.nan) if quality is None else quality
        return cls(vectors, origins, quality, np.full(len(vectors), -1))

    def beside(self, gallery: Gallery, rows: np.ndarray) -> "Batch":
        """Find the twins among the gallery's `rows`."""
        return replace(
            self, twins=np.append(rows, -1)[same_faces(self.vectors, gallery.vectors[rows])]
        )

    def with_redetections(self, gallery: Gallery, least: float) -> "Batch":
        """Also find the twins that another detector or release embedded differently.

        Such a twin lies in the same place of the same picture, and correlates at least `least`.
        If the gallery does not know where an old face came from, it must be the same shot.
        """
        twins = self.twins.copy()
        known = gallery.origins
        by_name = defaultdict(list)
        for row, origin in enumerate(known):
            by_name[_picture_of(origin)].append(row)
        for face in np.flatnonzero(twins < 0):
            origin = self.origins[face]
            rows = by_name[_picture_of(origin)] if origin["file"] else []
            if (place := same_box(known["box"][rows], origin["box"])) is not None:
                pair = unit_rows(np.array([self.vectors[face], gallery.vectors[rows[place]]]))
                twins[face] = rows[place] if pair[0] @ pair[1] >= least else -1
        old = np.flatnonzero(np.isnan(gallery.quality))
        found = np.append(old, -1)[same_faces(self.vectors, gallery.vectors[old], SAME_SHOT)]
        return replace(self, twins=np.where((twins < 0) & np.isfinite(self.quality), found, twins))


def _picture_of(origin: np.void) -> tuple[str, str]:
    """The file, and the number of the page or frame if it has several."""
    return origin["file"], origin["item"].rpartition("#")[2] * ("#" in origin["item"])


def photo_numbers(origins: np.ndarray) -> np.ndarray:
    """A number that the faces of one picture share. A face of unknown origin has its own."""
    first_rows: dict[tuple[str, str], int] = {}
    numbers = [
        first_rows.setdefault(_picture_of(origin), row) if origin["file"] else row
        for row, origin in enumerate(origins)
    ]
    return np.array(numbers, int)


def _with_origins(gallery: Gallery, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """The known faces' origins, with those that the batch reveals; and which of its faces to add.

    A face that is given again is not added, unless it is a copy in another file.
    """
    origins = gallery.origins.copy()
    fresh = batch.twins < 0
    if not fresh.all():
        listed = set(zip(origins["file"], map(tuple, origins["box"].tolist()), strict=True))
        for face in np.flatnonzero(~fresh):
            origin = batch.origins[face]
            known = origins[batch.twins[face]]
            if (origin["file"], tuple(origin["box"].tolist())) in listed:
                continue
            same_picture = _picture_of(origin) == _picture_of(known)
            moved = same_picture and same_box(known["box"], origin["box"]) == 0
            if not known["file"] or moved:
                origins[batch.twins[face]] = origin
            else:
                fresh[face] = bool(origin["file"])
    return origins, fresh


def carry_over(
    gallery: Gallery, rows: np.ndarray, batch: Batch, compared: np.ndarray, joint: Grouping
) -> tuple[Grouping, Gallery]:
    """Name the groups of `joint`, a grouping of the known faces `rows` followed by the `batch`.

    A face that had a label or was pinned stays as it is. Any other follows the nearest of those
    in its group, as the vectors `compared` have it, and a group without one opens a new label.
    Returns the batch's grouping, and everyone.
    """
    n_old = len(rows)
    labels = np.append(gallery.labels[rows], np.append(gallery.labels, -1)[batch.twins])
    pinned = np.append(gallery.pinned[rows], np.append(gallery.pinned, False)[batch.twins])
    settled = (labels >= 0) | pinned
    _follow_nearest(compared, labels, settled, joint.labels)
    opened = largest_first(np.where(settled, -1, joint.labels))
    labels = np.where(opened >= 0, opened + gallery.next_label, labels)

    all_labels = gallery.labels.copy()
    all_labels[rows] = labels[:n_old]
    origins, fresh = _with_origins(gallery, batch)
    updated = replace(
        gallery,
        vectors=np.vstack([gallery.vectors, batch.vectors[fresh]]),
        labels=np.append(all_labels, labels[n_old:][fresh]),
        origins=np.concatenate([origins, batch.origins[fresh]]),
        pinned=np.append(gallery.pinned, pinned[n_old:][fresh]),
        quality=np.append(gallery.quality, batch.quality[fresh]),
        next_label=gallery.next_label + int(opened.max()) + 1,
    )
    reasons = {
        item: SET_ASIDE if settled[item] else joint.reasons[item]
        for item in np.flatnonzero(labels < 0).tolist()
    }
    confidence = np.where(labels < 0, 0, np.where(pinned, 1, joint.confidence))
    named = replace(joint, labels=labels, confidence=confidence, reasons=reasons)
    named = replace(named, count_scores={}, alternatives=())  # these were of all faces
    return named.spread(np.arange(n_old, len(labels)), {}), updated
