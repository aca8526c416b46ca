"""A folder per person, of copies or links. Nothing is moved and nothing is overwritten."""

import filecmp
import os
import shutil
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from .folders import SORTED_MARK
from .writing import replacing


def sort_into(folder: Path, labelled: Iterable[tuple[Path, int]], link: bool) -> None:
    """Put each file under `person-LABEL`, or `unsorted` for -1, unless it is there already."""
    for source, label in dict.fromkeys(labelled):
        home = folder / ("unsorted" if label < 0 else f"person-{label:03d}")
        if not home.exists():
            home.mkdir(parents=True)
            (home / SORTED_MARK).touch()  # so that a later run does not take the copies as input
        for number in count(1):
            target = home / (
                source.name if number == 1 else f"{source.stem}-{number}{source.suffix}"
            )
            if not os.path.lexists(target):
                _place(source, target, link)
                break
            if target.is_file() and filecmp.cmp(source, target, shallow=False):
                break


def _place(source: Path, target: Path, link: bool) -> None:
    if link:
        target.symlink_to(source.resolve())
        return
    with replacing(target) as draft:
        shutil.copyfile(source, draft)
    shutil.copystat(source, target)
