"""How a photo is stored, for programs that work on its pixels before any EXIF rotation."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import Limits, reading
from .decoding import opened, orientation_of
from .tiff import upright

INVERSES = {6: 8, 8: 6}  # every other orientation undoes itself


@dataclass(frozen=True)
class Layout:
    """A photo's stored width and height, its EXIF orientation, and its embedded XMP."""

    size: tuple[int, int]
    orientation: int
    packet: bytes

    @classmethod
    def of(cls, photo: Path, limits: Limits) -> "Layout":
        with reading(photo, "an image"), opened(photo, limits) as image:
            packet = image.info.get("xmp") or b""
            size = image.size
            # A HEIC or a TIFF is turned as it is opened, which hides its stored size.
            turn = image.info.get("original_orientation") or orientation_of(image)
            if image.format in ("HEIF", "TIFF") and turn in (5, 6, 7, 8):
                size = size[::-1]
            return cls(size, turn, packet.encode() if isinstance(packet, str) else packet)

    @property
    def upright_size(self) -> tuple[int, int]:
        return self.size[::-1] if self.orientation > 4 else self.size

    def as_stored(self, pixels: np.ndarray) -> np.ndarray:
        """Turn an upright picture as the photo is stored."""
        return upright(pixels, INVERSES.get(self.orientation, self.orientation))

    def _flipped(self, centre: np.ndarray) -> np.ndarray:
        flips = [self.orientation in (2, 3, 6, 7), self.orientation in (3, 4, 7, 8)]
        return np.where(flips, 1 - centre, centre)

    def _swapped(self, pair: np.ndarray) -> np.ndarray:
        return pair[::-1] if self.orientation > 4 else pair

    def box(self, area: np.ndarray) -> np.ndarray:
        """Convert a centre and a size, as shares of the stored photo, to an upright box."""
        centre = self._flipped(self._swapped(area[:2]))
        extent = self._swapped(area[2:])
        return np.append(centre - extent / 2, extent) * np.tile(self.upright_size, 2)

    def area(self, box: np.ndarray) -> np.ndarray:
        """The inverse of `box`."""
        corner, extent = np.reshape(box, (2, 2)) / self.upright_size
        return np.append(self._swapped(self._flipped(corner + extent / 2)), self._swapped(extent))
