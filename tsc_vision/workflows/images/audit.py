"""The audit of labelled pictures: labels and splits from the folders, and audit.csv."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np

from ...images.audit import Finding
from ...io.images.folders import Source, relative_names
from ...io.tables.text import guarded
from ...io.writing import write_csv
from ...progress import counted

AUDIT_ROW = np.dtype([("item", object), ("finding", object), ("other", object), ("score", float)])
SPLIT_NAME = re.compile(r"(train(ing)?|val(id(ation)?)?|test(ing)?|dev|eval)(?![a-z])", re.I)
LAYOUT = (
    "`audit` takes the labels from the folders, and needs two or more: lay the pictures out as"
    " train/cat/1.jpg, train/dog/2.jpg and val/cat/3.jpg, and give train/ val/"
)


@dataclass(frozen=True)
class Labelling:
    """Each picture's label or "", and its split. Splits count from 0, with training first."""

    labels: list[str]
    splits: np.ndarray
    split_names: list[str]

    def summary(self) -> dict[str, dict[str, int]]:
        """For each split, the number of pictures under each label."""
        return {
            name: dict(Counter(compress(self.labels, self.splits == number)))
            for number, name in enumerate(self.split_names)
        }

    def folder(self, picture: int, label: str) -> str:
        """The folder for a `label` in the split of a `picture`."""
        return f"{self.split_names[self.splits[picture]]}/{label}".rstrip("/")

    def action(self, finding: Finding) -> str:
        """What the user should do if the finding is right."""
        picture, kept = finding.picture, finding.other
        if finding.kind == "label":
            return f"move to {self.folder(picture, finding.likely)}"
        if finding.kind == "outlier":
            return "delete it if it does not belong in the set"
        deletion = f"delete the copy in {self.folder(picture, self.labels[picture])}"
        if not self.differ(picture, kept) or finding.likely == self.labels[kept]:
            return deletion
        if finding.likely:
            return f"{deletion}, and move the other to {self.folder(kept, finding.likely)}"
        if finding.kind == "leak":
            return f"{deletion}, and check the label of the other"
        return "delete the copy whose label is wrong"

    def differ(self, one: int, other: int) -> bool:
        """Tell whether two pictures have labels, and different ones."""
        return len({self.labels[one], self.labels[other]} - {""}) == 2

    def __str__(self) -> str:
        names = sorted(set(self.labels) - {""})
        labels = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
        loose = self.labels.count("")
        rest = f"; {counted(loose, 'picture')} without a label" * bool(loose)
        return (
            f"splits {', '.join(self.split_names)}; {counted(len(names), 'label')}: {labels}{rest}"
        )


def _are_splits(root: Path, below: list[tuple[str, ...]]) -> bool:
    """Tell whether the subfolders of the only folder are splits, from each picture's folders."""
    first = {own[0] for own in below if own}
    nested = {own[:2] for own in below if len(own) > 1}
    n_named = sum(bool(SPLIT_NAME.match(name)) for name in first)
    if nested and (n_named == len(first) or n_named > 1):
        return True
    second = Counter(inner for _, inner in nested)
    if SPLIT_NAME.match(root.name) or max(second.values(), default=0) < 2:
        return False
    outer, inner = next(own for own in sorted(nested) if second[own[1]] > 1)
    raise ValueError(
        f"{outer}/{inner} can be read in two ways: {outer} is a split and {inner} a label, or"
        f" {outer} is a label; for the first, give each split's folder; for the second, give"
        " this folder under the name train"
    )


def labelling_of(sources: Sequence[Source]) -> Labelling:
    """A label is the folder below its split. The splits are the folders given, or those in one."""
    roots = [source.root for source in sources if source.root]
    if len(roots) < len(sources):
        raise ValueError(LAYOUT)
    below = [
        source.path.parent.relative_to(root).parts
        for source, root in zip(sources, roots, strict=True)
    ]
    if len(set(roots)) == 1 and _are_splits(roots[0], below):
        roots = [root.joinpath(*own[:1]) for root, own in zip(roots, below, strict=True)]
        below = [own[1:] for own in below]
    labels = [own[0] if own else "" for own in below]
    if len(set(labels) - {""}) < 2:
        raise ValueError(LAYOUT)
    # A loose picture beside the splits must not come first, or its originals would be the leaks.
    labelled = set(compress(roots, labels))
    splits = sorted(
        dict.fromkeys(roots),
        key=lambda split: (not split.name.lower().startswith("train"), split not in labelled),
    )
    names = relative_names([(split, split.parent) for split in splits])
    return Labelling(labels, np.array(list(map(splits.index, roots))), names)


def audit_rows(findings: Sequence[Finding], items: Sequence[str]) -> np.ndarray:
    def other(finding: Finding) -> str:
        return finding.likely if finding.kind in ("label", "outlier") else items[finding.other]

    rows = [(items[each.picture], each.kind, other(each), each.score) for each in findings]
    return np.array(rows, AUDIT_ROW)


def audit_cells(rows: np.ndarray) -> Iterator[tuple[str, ...]]:
    for item, kind, other, score in rows.tolist():
        yield guarded(item), kind, guarded(other), f"{score:.3f}"


def write_audit(path: Path, rows: np.ndarray) -> None:
    write_csv(path, AUDIT_ROW.names or (), audit_cells(rows))
