"""The audit of labelled pictures: labels and splits from the folders, and audit.csv."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..images.audit import Finding
from ..io.images.folders import Source
from ..io.tables.text import guarded
from ..io.writing import write_csv

AUDIT_ROW = np.dtype([("item", object), ("finding", object), ("other", object), ("score", float)])
LAYOUT = (
    "--audit takes the labels from the folders, and needs two or more: lay the pictures out as"
    " train/cat/1.jpg, train/dog/2.jpg and val/cat/3.jpg, and give train/ val/"
)


def labels_and_splits(sources: Sequence[Source]) -> tuple[list[str], np.ndarray]:
    """A label is the folder below its split. Splits count from 0, with that for training first.

    The splits are the folders that were given. If that is one, and its subfolders share their
    labels, they are the splits.
    """
    if not all(source.root for source in sources):
        raise ValueError(LAYOUT)
    folders = [
        (str(source.root), *source.path.parent.relative_to(source.root or "").parts)
        for source in sources
    ]
    second_level = {own[1:3] for own in folders}
    is_nested = len({own[0] for own in folders}) == 1 and min(map(len, folders)) > 2
    if is_nested and len({label for _, label in second_level}) < len(second_level):
        folders = [own[1:] for own in folders]
    if min(map(len, folders)) < 2:
        stray = sources[min(range(len(folders)), key=lambda place: len(folders[place]))]
        raise ValueError(f"{stray.name} is in no label's folder; {LAYOUT}")
    labels = [own[1] for own in folders]
    if len(set(labels)) < 2:
        raise ValueError(LAYOUT)
    splits = list(dict.fromkeys(own[0] for own in folders))
    splits.sort(key=lambda split: not Path(split).name.lower().startswith("train"))
    return labels, np.array([splits.index(own[0]) for own in folders])


def audit_rows(findings: Sequence[Finding], items: Sequence[str]) -> np.ndarray:
    def other(finding: Finding) -> str:
        return finding.likely if finding.kind in ("label", "outlier") else items[finding.other]

    rows = [(items[each.picture], each.kind, other(each), each.score) for each in findings]
    return np.array(rows, AUDIT_ROW)


def write_audit(path: Path, rows: np.ndarray) -> None:
    cells = (
        (guarded(item), kind, guarded(other), f"{score:.3f}")
        for item, kind, other, score in rows.tolist()
    )
    write_csv(path, AUDIT_ROW.names or (), cells)
