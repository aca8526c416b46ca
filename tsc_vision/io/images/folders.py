"""Finding the images under the paths that a user gave, and their masks."""

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path, PurePath, PurePosixPath

import numpy as np

from ..errors import InputError, Limits, reading
from ..store.results import SUMMARY, own_summary
from ..tables.arrays import container
from .decoding import decode, masked, pages_of, read_stack

CLUTTER = {"thumbs.db", "ehthumbs.db", "desktop.ini", "__macosx", "@eadir", "icon\r"}
CLUTTER |= {"$recycle.bin", "system volume information", "lost+found"}
# Thumbnails, previews and bins of NAS boxes and photo managers; and sidecars.
CLUTTER |= {"@__thumb", "#recycle", "@recycle", "#snapshot", "@recently-snapshot", "@synoresource"}
CLUTTER_ENDINGS = (".lrdata", ".lrcat-data", ".xmp", ".aae", ".thm")
LIBRARY = ".photoslibrary"
ORIGINALS = ("originals", "masters")
SORTED_MARK = ".tsc-vision-sorted"


@dataclass(frozen=True)
class Source:
    """One image: a file, a page of a TIFF, or an `array` from a stack.

    `root` is the folder that the user gave, or that of the file that they gave.
    """

    name: str
    path: Path
    page: int | None = None
    array: np.ndarray | None = None
    mask: "Source | None" = None
    root: Path | None = None

    @property
    def stem(self) -> str:
        """The name without its suffix, which is what a mask or a restored copy shares with it."""
        base = self.name if self.page is None else self.name.rpartition("#")[0]
        base = base.removesuffix(PurePosixPath(base).suffix)
        return unicodedata.normalize("NFC", base) + ("" if self.page is None else f"#{self.page}")

    def load(self, limits: Limits) -> np.ndarray:
        if self.array is not None:
            return self.array
        return masked(*decode(self.path, self.page or 0, limits))


@dataclass
class Listing:
    sources: list[Source] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)


def natural_key(name: str) -> list[tuple[str, int]]:
    """Sorts frame2 before frame10."""
    return [
        (text.casefold(), int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d*)", name)
    ]


def entries(folder: Path) -> list[Path]:
    """A folder's content in natural order, without hidden files and system clutter."""
    names = [name for name in os.listdir(folder) if name[0] != "." and name.lower() not in CLUTTER]
    names = [name for name in names if not name.lower().endswith(CLUTTER_ENDINGS)]
    if folder.suffix.lower() == LIBRARY:
        names = [name for name in names if name.lower() in ORIGINALS]
    return [folder / name for name in sorted(sorted(names), key=natural_key)]


def input_entries(folder: Path) -> list[Path]:
    """As `entries`, and without what a result in that folder lists as its own."""
    summary = own_summary(folder)
    listed = [] if summary is None else [SUMMARY, *summary.get("files", [])]
    ours = {str(name).partition("/")[0] for name in listed}
    return [path for path in entries(folder) if path.name not in ours]


def _matches(name: str, patterns: Sequence[str]) -> bool:
    """Match the patterns against the relative path and each of its tails, down to the bare name."""
    parts = name.split("/")
    ends = ["/".join(parts[start:]) for start in range(len(parts))]
    return any(
        fnmatch(end, each.removeprefix("./").rstrip("/")) for end in ends for each in patterns
    )


def walk(
    root: Path,
    visited: set[Path],
    listing: Listing,
    patterns: Sequence[str] = (),
    again: bool = False,
) -> Iterator[tuple[str, Path]]:
    """Each file below `root`, by its relative name. The `visited` folders are left out.

    A folder that links lead to twice is gone through once, or with `again` under each name.
    """
    plain = [("", root)]
    linked = list[tuple[str, Path]]()
    while plain or linked:  # links come last, so that a folder keeps its own name
        prefix, folder = (plain or linked).pop()
        real = folder.resolve()
        is_loop = any(real == (root / each).resolve() for each in PurePath(prefix).parents)
        if real in visited or is_loop:
            continue
        if not again:
            visited.add(real)
        marked = any(os.path.exists(folder / mark) for mark in (SORTED_MARK, ".nomedia"))
        if folder != root and marked:
            continue
        try:
            children = input_entries(folder)
        except OSError as error:
            listing.skipped.append((prefix or str(root), error.strerror or "cannot be listed"))
            continue
        inner = []
        for child in children:
            if _matches(prefix + child.name, patterns):
                continue
            if os.path.isdir(child):
                inner.append((f"{prefix}{child.name}/", child))
            else:
                yield prefix + child.name, child
        for each in reversed(inner):
            (linked if each[1].is_symlink() else plain).append(each)


def relative_names(inputs: Sequence[tuple[PurePath, PurePath]]) -> list[str]:
    """Name each (path, its folder) from the folders' common one, or else from its drive."""
    first = inputs[0][1]
    for base in (first, *first.parents):
        if all(folder.is_relative_to(base) for _, folder in inputs):
            return [path.relative_to(base).as_posix() for path, _ in inputs]
    return [path.as_posix().replace(":", "", 1).strip("/") for path, _ in inputs]


def list_images(
    paths: list[Path],
    limits: Limits,
    *,
    exclude: Iterable[Path] = (),
    patterns: Sequence[str] = (),
    variable: str | None = None,
    shape: tuple[int, int] | None = None,
    again: bool = False,
) -> Listing:
    """Every candidate image, named relative to its input folder (or to the inputs' common one)."""
    listing = Listing()
    paths = list(dict.fromkeys(Path(os.path.abspath(p)) for p in paths))
    for path in paths:
        if not path.exists():
            raise InputError(path, "no such file or folder")
    starts = relative_names([(path, path if path.is_dir() else path.parent) for path in paths])
    visited = {folder.resolve() for folder in exclude}
    listed = set()
    for path, start in zip(paths, starts, strict=True):
        prefix = "" if start == "." else start + "/"
        files = walk(path, visited, listing, patterns, again) if path.is_dir() else None
        for name, file in [(start, path)] if files is None else ((prefix + n, f) for n, f in files):
            if name in listed or (files is None and _matches(name, patterns)):
                continue
            listed.add(name)
            try:
                with reading(file, "an image"):
                    stack = files is None and container(file)
                    images = read_stack(file, variable, shape, limits) if stack else None
                    root = path.parent if files is None else path
                    listing.sources += [replace(s, root=root) for s in _pages(name, file, images)]
            except InputError as error:
                if len(paths) == 1 and files is None:
                    raise
                listing.skipped.append((name, error.cause))
    return listing


def _pages(name: str, path: Path, stack: np.ndarray | None) -> list[Source]:
    if stack is not None:
        return [Source(f"{name}#{page}", path, page, image) for page, image in enumerate(stack)]
    pages = pages_of(path)
    if pages == [0]:
        return [Source(name, path)]
    return [Source(f"{name}#{page}", path, page) for page in pages]


def attach_masks(listing: Listing, folder: Path, limits: Limits) -> list[Source]:
    """Give each image the mask with its relative path and stem; return the masks left over."""
    found = list_images([folder], limits)
    masks = {mask.stem: mask for mask in found.sources}
    if folder.is_file() and len(found.sources) == len(listing.sources):
        masks = {
            image.stem: mask for image, mask in zip(listing.sources, found.sources, strict=True)
        }
    if len(masks) < len(found.sources):
        twin = next(mask for mask in found.sources if masks[mask.stem] is not mask)
        raise InputError(twin.path, f"has the same stem as {masks[twin.stem].name}; keep one mask")
    listing.skipped += [(str(folder / name), cause) for name, cause in found.skipped]
    listing.sources = [replace(image, mask=masks.get(image.stem)) for image in listing.sources]
    used = {image.stem for image in listing.sources}
    return [mask for stem, mask in masks.items() if stem not in used]
