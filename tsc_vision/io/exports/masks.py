"""Label images, and the masks that tell COLMAP where the static scene is."""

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

SOFTWARE = "tsc-vision"


def write_label_image(path: Path, labels: np.ndarray, n_labels: int) -> None:
    """In 8 bits if the labels fit, else in 16. -1 becomes the largest value."""
    path.parent.mkdir(parents=True, exist_ok=True)
    depth = np.uint8 if n_labels < 255 else np.uint16
    path.write_bytes(cv2.imencode(".png", labels.astype(depth))[1].tobytes())


def check_static_folder(folder: Path, inputs: Iterable[Path]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(folder, "is a file; --static-masks needs a folder")
    if folder.resolve() in {each.resolve() for each in inputs}:
        raise InputError(folder, "is also the input; give --static-masks another folder")


def _is_ours(path: Path) -> bool:
    with suppress(OSError), Image.open(path, formats=["PNG"]) as image:
        return image.info.get("Software") == SOFTWARE
    return False


def write_static_masks(folder: Path, masks: Iterable[tuple[str, np.ndarray]]) -> None:
    """COLMAP looks for a frame's mask under its whole name with .png added, and skips black."""
    folder.mkdir(parents=True, exist_ok=True)
    draft, mark = Path(tempfile.mkdtemp(prefix=".tsc-vision-", dir=folder)), PngInfo()
    mark.add_text("Software", SOFTWARE)
    try:
        for name, static in masks:
            target = folder / f"{name}.png"
            if target.exists() and not _is_ours(target):
                raise InputError(target, "was not written by tsc-vision; choose another folder")
            picture = Image.fromarray(static.astype(np.uint8) * 255)
            picture.save(draft / target.name, pnginfo=mark, compress_level=1)
        for path in list(draft.iterdir()):
            path.replace(folder / path.name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
