"""The real clips and photos that a fit may see. The validation clips are not among them."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from tsc_vision.io import read_frames, read_image
from tsc_vision.pixels import as_rgb, shrunk, to_gray

UNSCORED = 255
WITHOUT_MOVERS = ("garden", "kitchen")


@dataclass(frozen=True)
class RealClip:
    """RGB `frames` and their `truth`: 0 for scenery, a number for a mover, or UNSCORED."""

    name: str
    frames: np.ndarray
    truth: np.ndarray


def _frames(path: Path) -> np.ndarray:
    return np.array([shrunk(as_rgb(each), 512) for each in read_frames(path)])


def _with_masks(folder: Path) -> list[RealClip]:
    return [
        RealClip(path.stem, _frames(path), np.load(path.with_suffix(".npz"))["truth"])
        for path in sorted(folder.glob("*.mp4"))
    ]


@cache
def davis_clips(data: Path) -> list[RealClip]:
    """The training clips of DAVIS 2016."""
    return _with_masks(data / "clips/training")


@cache
def clips_without_movers(data: Path) -> list[RealClip]:
    frames = {name: _frames(data / f"clips/no-mover/{name}.mp4") for name in WITHOUT_MOVERS}
    return [RealClip(name, own, np.zeros(own.shape[:3], np.uint8)) for name, own in frames.items()]


@cache
def surveillance_clips(data: Path) -> list[RealClip]:
    """UCSD's and SBI's clips. Only the last stage sees them, so they can be left out of it."""
    clips = _with_masks(data / "clips/restless") + _with_masks(data / "clips/resting")
    for folder in sorted((data / "sbi2015").iterdir()):
        files = sorted((folder / "groundtruth").iterdir())
        grays = np.array([to_gray(read_image(file)) for file in files])
        truth = np.select([grays == 0, grays == 255], [0, 1], UNSCORED).astype(np.uint8)
        clips.append(RealClip(folder.name, _frames(folder / "input"), truth))
    return clips


@cache
def backdrops(data: Path) -> list[np.ndarray]:
    """Still pictures. Their people and animals do not move, so looks alone mark nothing."""
    clips = davis_clips(data) + clips_without_movers(data)
    stills = [frame for clip in clips for frame in clip.frames[:: len(clip.frames) // 5]]
    photos = sorted((data / "wider").glob("*.jpg")) * 2
    photos += sorted((data / "pictures/caltech101").glob("*/*.jpg"))[::4]
    return stills + [shrunk(as_rgb(read_image(path)), 768) for path in photos]


@cache
def cutouts(data: Path) -> list[list[np.ndarray]]:
    """Runs of RGBA pictures of the DAVIS objects, each centred and of one size."""
    runs = []
    for clip in davis_clips(data):
        masks = clip.truth == 1
        boxes = np.array([cv2.boundingRect(mask.view(np.uint8)) for mask in masks])
        centres = cv2.blur(boxes[:, :2] + boxes[:, 2:] / 2, (1, 5))
        for start in range(0, len(masks) - 20, 10):
            span = range(start, min(start + 30, len(masks)))
            sizes = boxes[span, 2:]
            if sizes.prod(axis=1).min() > max(900, sizes.prod(axis=1).max() / 3):
                size = (1.15 * sizes.max(axis=0) + 4).astype(int).tolist()
                runs.append([_cut(clip.frames[t], masks[t], size, centres[t]) for t in span])
    return runs


def _cut(frame: np.ndarray, mask: np.ndarray, size: list[int], centre: np.ndarray) -> np.ndarray:
    shift = np.column_stack([np.eye(2), np.divide(size, 2) - centre])
    return cv2.warpAffine(np.dstack([frame, mask.view(np.uint8) * 255]), shift, size)
