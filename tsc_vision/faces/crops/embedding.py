"""Face network embeddings of crops, for when pose or expression defeats the gradient features."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ...core.neighbors.exact import blocks
from ...core.subspaces.bases import subsample
from ...core.threads import in_parallel
from ...networks.face_embedders import BATCH
from ...networks.faces import Network
from ...pixels import as_rgb, to_bytes
from ...progress import tracked


@dataclass(frozen=True)
class CropEmbeddingParams:
    """How crops are prepared for the face network."""

    kept_side: int = 200  # pixels across the copy of each crop that is kept for the network
    crop_fill: float = 130 / 150  # share of an aligned face's side that an ordinary crop spans
    # pixels at which the detector looks; the second size suits loose crops
    search_sides: tuple[int, int] = (130, 220)
    # share of the crops in which a face must be detected for all to be aligned
    min_detected_share: float = 0.7
    min_score: float = 0.5  # of a detection; it is low, as a crop is known to hold a face
    n_probes: int = 48  # crops on which that share is measured


CROP_EMBEDDING = CropEmbeddingParams()


def portrait(gray: np.ndarray, erased: np.ndarray | None) -> np.ndarray:
    """Return a grey uint8 copy with erased pixels inpainted. Grey makes RGB and BGR input alike."""
    if erased is None:
        return to_bytes(gray)
    return cv2.inpaint(to_bytes(gray * ~erased), erased.astype(np.uint8), 3, cv2.INPAINT_TELEA)


def _framed(gray: np.ndarray, longest: int, side: int) -> np.ndarray:
    scale = longest / max(gray.shape)
    size = [max(1, round(length * scale)) for length in gray.shape[::-1]]
    scaled = cv2.resize(gray, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)
    across = side - size[0]
    down = side - size[1]
    margins = down // 2, down - down // 2, across // 2, across - across // 2
    return as_rgb(cv2.copyMakeBorder(scaled, *margins, cv2.BORDER_REPLICATE))


def _aligned(network: Network, gray: np.ndarray) -> np.ndarray | None:
    for longest in CROP_EMBEDDING.search_sides:
        framed = _framed(gray, longest, longest + 50)
        if detections := network.detector.find(framed, CROP_EMBEDDING.min_score):
            return network.embedder.aligned(
                framed, max(detections, key=lambda detection: detection.score)
            )
    return None


def can_be_aligned(network: Network, portraits: Sequence[np.ndarray]) -> bool:
    """Tell whether the detector finds most faces. If it does not, none should be aligned."""
    ordered = np.argsort([gray.mean() for gray in portraits])  # so that input order decides nothing
    probes = subsample(ordered, CROP_EMBEDDING.n_probes)
    found = [_aligned(network, portraits[index]) is not None for index in probes]
    return bool(np.mean(found) >= CROP_EMBEDDING.min_detected_share)


def embed_crops(network: Network, portraits: Sequence[np.ndarray], fusion: str) -> np.ndarray:
    """Embed the crops. With `fusion` "aligned" they are aligned first, and with "turning"
    mirrored too.
    """

    def face(gray: np.ndarray) -> np.ndarray:
        if fusion == "aligned" and (aligned := _aligned(network, gray)) is not None:
            return aligned
        return _framed(
            gray, round(CROP_EMBEDDING.crop_fill * network.embedder.side), network.embedder.side
        )

    def embed(part: slice) -> np.ndarray:
        sides = (1, -1) if fusion == "turning" else (1,)
        views = ([face(gray[:, ::side].copy()) for gray in portraits[part]] for side in sides)
        return np.mean([network.embedder.embed(view) for view in views], axis=0)

    parts = blocks(len(portraits), BATCH)
    embedded = in_parallel(embed, parts)
    return np.vstack(list(tracked(embedded, "Running the face network", len(parts))))
