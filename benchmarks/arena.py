"""Eight animals that differ slightly and cross often: python -m benchmarks arena [SEED...]

A threshold script that is told the count runs beside ours. With --real, both take the lab clips.
"""

import argparse
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from benchmarks.video import clips_of
from benchmarks.video_scores import idf1_of_centres
from tsc_vision.io import read_frames
from tsc_vision.io.video.encoding import write_video
from tsc_vision.pixels import to_gray
from tsc_vision.workflows import segment_motion

SIZE = np.array([448, 256])
RATE = 15
N_ANIMALS = 8
LENGTH = 26  # pixels of a usual animal
SPRITE = 64  # pixels across the square in which one is drawn


def walks(rng: np.random.Generator, n_frames: int, count: int = N_ANIMALS) -> np.ndarray:
    """By frame and animal: x, y and the heading. They heed only the walls."""
    places = rng.uniform(0.15, 0.85, (count, 2)) * SIZE
    headings = rng.uniform(0, 2 * np.pi, count)
    turns, paces = np.zeros((2, count))
    poses = []
    for _ in range(n_frames):
        turns = 0.85 * turns + rng.normal(0, 0.04, count)
        paces = 0.97 * paces + rng.normal(0, 0.25, count)
        inward = np.arctan2(*(SIZE / 2 - places).T[::-1])
        at_wall = (np.abs(places - SIZE / 2) > SIZE / 2 - 1.8 * LENGTH).any(axis=1)
        headings += turns + 0.4 * at_wall * np.sin(
            (inward - headings + np.pi) % (2 * np.pi) / 2 - np.pi / 2
        )
        steps = (2.2 + 1.5 * paces).clip(0, 5)[:, None] * np.c_[np.cos(headings), np.sin(headings)]
        places = (places + steps).clip(LENGTH / 2 + 4, SIZE - LENGTH / 2 - 4)
        poses.append(np.c_[places, headings])
    return np.array(poses)


def _animal(rng: np.random.Generator) -> np.ndarray:
    """Its shade and its opacity. Sizes vary by 5%, and shades and spots by 6 grey levels."""
    y, x = np.indices((SPRITE, SPRITE)) - (SPRITE - 1) / 2
    length, width = LENGTH / 2 * rng.lognormal(0, 0.05, 2) * [1, 0.4]
    inside = 1 - np.hypot(x / length, y / (width * (1 + 0.25 * np.tanh(x / length))))
    spots = cv2.GaussianBlur(rng.normal(size=x.shape), (0, 0), 2.5)
    shade = rng.normal(75, 6) + 6 * spots / spots.std()
    return np.dstack([shade, (inside * width + 0.5).clip(0, 1)]).astype(np.float32)


def filmed(rng: np.random.Generator, poses: np.ndarray) -> Iterator[np.ndarray]:
    """The light falls off towards the walls, the bodies flex, and the sensor has noise."""
    animals = [_animal(rng) for _ in range(N_ANIMALS)]
    y, x = np.indices(SIZE[::-1]) / SIZE[::-1, None, None] - 0.5
    light = 1 - 0.3 * (x**2 + y**2)
    floor = np.pad(190 + 30 * cv2.GaussianBlur(rng.normal(size=x.shape), (0, 0), 3), SPRITE)
    for time, own in enumerate(poses):
        scene = floor.copy()
        for number, (animal, (*place, heading)) in enumerate(zip(animals, own, strict=True)):
            turn = cv2.getRotationMatrix2D((0, 0), -np.degrees(heading), 1)[:, :2]
            turn[:, 0] *= 1 + 0.04 * np.sin(0.9 * time + number)
            corner, rest = np.divmod(np.add(place, SPRITE / 2), 1)
            shift = SPRITE / 2 + rest - turn @ np.full(2, (SPRITE - 1) / 2)
            shade, opacity = cv2.split(cv2.warpAffine(animal, np.c_[turn, shift], (SPRITE, SPRITE)))
            area = scene[int(corner[1]) :, int(corner[0]) :][:SPRITE, :SPRITE]
            area += opacity * (shade - area)
        gray = scene[SPRITE:-SPRITE, SPRITE:-SPRITE] * light + rng.normal(0, 2, x.shape)
        yield cv2.cvtColor(cv2.convertScaleAbs(gray), cv2.COLOR_GRAY2RGB)


def n_crossings(points: np.ndarray) -> int:
    """How often two centres come within half a body's length."""
    is_near = np.linalg.norm(points[:, None] - points[:, :, None], axis=3) < LENGTH / 2
    return int(np.sum(is_near[1:] & ~is_near[:-1])) // 2


def by_threshold(
    frames: Iterable[np.ndarray], sample: Iterable[np.ndarray], count: int
) -> np.ndarray:
    """Rows of frame, label, x and y: by Otsu on the change, k-means, and the nearest centre."""
    scene = np.median(list(map(to_gray, sample)), axis=0).astype(np.uint8)
    rows = []
    last = None
    for number, frame in enumerate(frames):
        mask = cv2.threshold(cv2.absdiff(to_gray(frame), scene), 0, 1, cv2.THRESH_OTSU)[1]
        _, _, table, centres = cv2.connectedComponentsWithStats(mask)
        centres = centres[1:][np.argsort(-table[1:, cv2.CC_STAT_AREA])[:count]]
        if len(centres) < count:
            pixels = np.float32(np.argwhere(mask)[:, ::-1])
            stop = cv2.TERM_CRITERIA_COUNT, 10, 0
            centres = cv2.kmeans(pixels, count, None, stop, 3, cv2.KMEANS_PP_CENTERS)[2]
        last = centres if last is None else centres[linear_sum_assignment(cdist(last, centres))[1]]
        rows.append(np.c_[np.full(count, number), range(count), last])
    return np.vstack(rows)


def centres_found(source: Path | list[np.ndarray], count: int | None) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):
        objects = segment_motion(source, count and count + 1, tracks=False).objects
    return np.column_stack([objects[name] for name in ("frame", "label", "centre_x", "centre_y")])


def _compare(name: str, clip: Path, points: np.ndarray, radius: float, is_told: bool) -> None:
    n_frames, count, _ = points.shape
    script = by_threshold(read_frames(clip), read_frames(clip, stride=n_frames // 40), count)
    ours = centres_found(clip, count if is_told else None)
    print(f"{name:28}", *(f"{idf1_of_centres(it, points, radius):7.3f}" for it in (ours, script)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=[103, 104])
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--real", action="store_true", help="it needs TSC_VISION_DATA")
    parser.add_argument("--count", action="store_true", help="ours is told the count too")
    options = parser.parse_args()
    print(f"{'IDF1':28}", "   ours", " script")
    for clip in clips_of("animals") if options.real else ():
        stored = np.load(clip.with_suffix(".npz"))
        _compare(clip.stem, clip, stored["points"], stored["radius"], options.count)
    for seed in () if options.real else options.seeds:
        rng = np.random.default_rng(seed)
        poses = walks(rng, round(60 * RATE * options.minutes))
        points = poses[..., :2]
        with tempfile.TemporaryDirectory() as folder:
            write_video(clip := Path(folder, "arena.mp4"), filmed(rng, poses), RATE)
            _compare(
                f"seed {seed}, {n_crossings(points)} crossings",
                clip,
                points,
                LENGTH / 2,
                options.count,
            )
