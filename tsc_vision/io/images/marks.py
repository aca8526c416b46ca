"""The mark by which we know the frames and masks that we wrote."""

from contextlib import suppress
from pathlib import Path

from PIL import Image

SOFTWARE = "tsc-vision"  # in a PNG's text field of that name
MASK_MODE = "L"  # the frames that we write are RGB


def mode_if_ours(path: Path) -> str | None:
    """Pillow's mode of a picture that we wrote, or None for any other file."""
    if path.suffix != ".png" or not path.is_file():
        return None
    with (
        suppress(OSError, ValueError, Image.DecompressionBombError),
        Image.open(path, formats=["PNG"]) as image,
    ):
        if image.info.get("Software") == SOFTWARE:
            return image.mode
    return None
