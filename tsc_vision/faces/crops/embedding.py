"""A face network's view of crops, for when pose or expression defeats the gradients."""

from collections.abc import Sequence

import cv2
import numpy as np

from ...core.neighbors.exact import blocks
from ...core.subspaces import thinned
from ...core.threads import in_parallel
from ...pixels import as_rgb, to_bytes
from ...progress import tracked
from ..photos.networks import BATCH, Network

KEPT_SIDE = 200  # of the copy of each crop that waits for the network
FILLED = 130 / 150  # of an aligned face's side that an ordinary crop spans
SEARCH_SIDES = (130, 220)  # the second finds the face in a loose crop
MOSTLY = 0.7  # share of the crops in which the detector must see a face for them to be aligned
PROBES = 48


def portrait(gray: np.ndarray, erased: np.ndarray | None) -> np.ndarray:
    """As uint8, with erased pixels filled in. Grey, so that RGB and BGR give the same groups."""
    if erased is None:
        return to_bytes(gray)
    return cv2.inpaint(to_bytes(gray * ~erased), erased.astype(np.uint8), 3, cv2.INPAINT_TELEA)


def _framed(gray: np.ndarray, longest: int, side: int) -> np.ndarray:
    scale = longest / max(gray.shape)
    size = [max(1, round(length * scale)) for length in gray.shape[::-1]]
    scaled = cv2.resize(gray, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)
    across, down = side - size[0], side - size[1]
    margins = down // 2, down - down // 2, across // 2, across - across // 2
    return as_rgb(cv2.copyMakeBorder(scaled, *margins, cv2.BORDER_REPLICATE))


def _aligned(network: Network, gray: np.ndarray) -> np.ndarray | None:
    for longest in SEARCH_SIDES:
        framed = _framed(gray, longest, longest + 50)
        if spots := network.find(framed, lenient=True):
            return network.aligned(framed, max(spots, key=lambda spot: spot.score))
    return None


def can_be_aligned(network: Network, portraits: Sequence[np.ndarray]) -> bool:
    """Faces in deep shadow or in profile cannot, and then all are better left as they are."""
    ordered = np.argsort([gray.mean() for gray in portraits])  # so that input order decides nothing
    found = [_aligned(network, portraits[index]) is not None for index in thinned(ordered, PROBES)]
    return bool(np.mean(found) >= MOSTLY)


def embed_crops(network: Network, portraits: Sequence[np.ndarray], way: str) -> np.ndarray:
    """Of faces "aligned" where they can be, or "unaligned"; "turning" ones are mirrored too."""

    def face(gray: np.ndarray) -> np.ndarray:
        if way == "aligned" and (aligned := _aligned(network, gray)) is not None:
            return aligned
        return _framed(gray, round(FILLED * network.side), network.side)

    def embed(part: slice) -> np.ndarray:
        sides = (1, -1) if way == "turning" else (1,)
        views = ([face(gray[:, ::side].copy()) for gray in portraits[part]] for side in sides)
        return np.mean([network.embed(view) for view in views], axis=0)

    parts = blocks(len(portraits), BATCH)
    embedded = in_parallel(embed, parts)
    return np.vstack(list(tracked(embedded, "Running the face network", len(parts))))
