"""A folder per group, of copies or links. Nothing is moved and nothing is overwritten."""

import filecmp
import os
import re
import shutil
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from ..images.folders import SORTED_MARK, entries
from ..writing import replacing, warn_of_earlier_run


def folder_name(label: int, name: str, noun: str = "person") -> str:
    """One harmless path component. The label stays in it, as two people may share a name."""
    if label < 0:
        return "unsorted"
    plain = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name).encode()[:150].decode(errors="ignore")
    return f"{noun}-{label:03d} {plain}".rstrip(" .")


def sort_into(
    folder: Path, labelled: Iterable[tuple[Path, int, str]], link: bool, noun: str = "person"
) -> None:
    """Put each file under `NOUN-LABEL NAME`, or `unsorted` for -1."""
    homes = ((source, folder_name(label, name, noun)) for source, label, name in labelled)
    place_in_folders(folder, homes, link)


def place_in_folders(folder: Path, files: Iterable[tuple[Path, str]], link: bool) -> None:
    """Put each file into the subfolder whose name comes with it, unless it is there already."""
    placed = set()
    for source, name in dict.fromkeys(files):
        home = folder / name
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
        placed.add(target)
    homes = [mark.parent for mark in sorted(folder.glob(f"*/{SORTED_MARK}"))]
    if earlier := [path for home in homes for path in entries(home) if path not in placed]:
        warn_of_earlier_run(folder, earlier, "sorted file")


def _place(source: Path, target: Path, link: bool) -> None:
    if link:
        target.symlink_to(source.resolve())
        return
    with replacing(target) as draft:
        shutil.copyfile(source, draft)
    shutil.copystat(source, target)
