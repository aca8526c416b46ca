"""The masks that tell COLMAP where the static scene is, and the frames that they belong to."""

import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from ..errors import InputError
from ..images.layout import Layout

SOFTWARE = "tsc-vision"


def check_picture_folder(folder: Path, inputs: Iterable[Path], flag: str) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(folder, f"is a file; {flag} needs a folder")
    if folder.resolve() in {each.resolve() for each in inputs}:
        raise InputError(folder, f"is also the input; give {flag} another folder")


def static_mask(static: np.ndarray, layout: Layout | None) -> np.ndarray:
    """Make the static scene white. COLMAP ignores EXIF, so the mask fits the stored pixels."""
    mask = static.astype(np.uint8) * 255
    if layout is None:
        return mask
    return cv2.resize(layout.as_stored(mask), layout.size, interpolation=cv2.INTER_NEAREST)


def _is_ours(path: Path) -> bool:
    with suppress(OSError), Image.open(path, formats=["PNG"]) as image:
        return image.info.get("Software") == SOFTWARE
    return False


def write_pictures(folder: Path, pictures: Iterable[tuple[str, np.ndarray]]) -> None:
    """Write PNG files by relative path, all or none. Only files that we wrote are replaced."""
    folder.mkdir(parents=True, exist_ok=True)
    draft, mark = Path(tempfile.mkdtemp(prefix=".tsc-vision-", dir=folder)), PngInfo()
    mark.add_text("Software", SOFTWARE)
    targets: list[Path] = []
    try:
        for number, (name, pixels) in enumerate(pictures):
            targets.append(target := folder / name)
            if target.exists() and not _is_ours(target):
                raise InputError(target, "was not written by tsc-vision; choose another folder")
            Image.fromarray(pixels).save(draft / str(number), "PNG", pnginfo=mark, compress_level=1)
        for parent in {target.parent for target in targets}:
            parent.mkdir(parents=True, exist_ok=True)
        for number, target in enumerate(targets):
            (draft / str(number)).replace(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
