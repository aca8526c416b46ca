"""The masks that tell COLMAP where the static scene is, and the frames that they belong to."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from ..errors import InputError
from ..images.layout import Layout
from ..images.marks import MASK_MODE, SOFTWARE, mode_if_ours
from ..locks import locked
from ..writing import HIDDEN, warn_of_earlier_run, writing_to


def check_picture_folder(folder: Path, inputs: Iterable[Path]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(folder, "is a file, and a folder is needed")
    if folder.resolve() in {each.resolve() for each in inputs}:
        raise InputError(folder, "is also the input; choose another folder")


def static_mask(static: np.ndarray, layout: Layout | None) -> np.ndarray:
    """Make the static scene white. COLMAP ignores EXIF, so the mask fits the stored pixels."""
    mask = static.astype(np.uint8) * 255
    if layout is None:
        return mask
    return cv2.resize(layout.as_stored(mask), layout.size, interpolation=cv2.INTER_NEAREST)


def _warn_of_earlier(folder: Path, written: list[Path]) -> None:
    """Masks and frames may share a folder, so only pictures of the same kind count."""
    kind = mode_if_ours(written[0])
    others = sorted(set(folder.rglob("*.png")) - set(written))
    if earlier := [path for path in others if mode_if_ours(path) == kind]:
        noun = "static mask" if kind == MASK_MODE else "frame"
        warn_of_earlier_run(folder, earlier, noun)


def write_pictures(folder: Path, pictures: Iterable[tuple[str, np.ndarray]]) -> None:
    """Write PNG files by relative path, all or none. Only files that we wrote are replaced."""
    mark = PngInfo()
    mark.add_text("Software", SOFTWARE)
    targets: list[Path] = []
    with (
        writing_to(folder),
        locked(folder, is_folder=True),
        tempfile.TemporaryDirectory(prefix=HIDDEN, dir=folder) as draft,
    ):
        for number, (name, pixels) in enumerate(pictures):
            targets.append(target := folder / name)
            if target.exists() and mode_if_ours(target) is None:
                raise InputError(target, "was not written by tsc-vision; choose another folder")
            picture = Image.fromarray(pixels)
            picture.save(Path(draft, str(number)), "PNG", pnginfo=mark, compress_level=1)
        for parent in {target.parent for target in targets}:
            parent.mkdir(parents=True, exist_ok=True)
        for number, target in enumerate(targets):
            Path(draft, str(number)).replace(target)
    _warn_of_earlier(folder, targets)
