"""Which frame a detection's number stands for. What is open is settled or refused, not guessed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np

from ...boxes import area_of, clipped
from ...pixels import resized, to_gray
from ..errors import InputError
from .rows import Row, Video


@dataclass(frozen=True)
class StrideParams:
    """How the pictures tell a stride: under the right one, a box keeps its content as it moves."""

    n_pairs: int = 40  # of boxes that show one object
    n_followed: int = 15  # numbers over which a box is followed at most
    moved: float = 0.5  # sizes of a box after which it is followed no further
    n_strides: int = 30  # that are tried
    side: int = 12  # pixels across the copy of a box's content
    min_lead: float = 0.1  # in mean correlation, of the right stride over every other


STRIDES = StrideParams()
ROBOFLOW = re.compile(r"(_(jpe?g|png))?\.rf\.[0-9a-z]+$", re.IGNORECASE)  # it ends names in a hash


def _stem(name: str) -> str:
    return ROBOFLOW.sub("", PurePosixPath(name.replace("\\", "/")).stem)


def first_number(path: Path, numbers: Sequence[float], video: Video, usual: int | None) -> int:
    """Whether the `numbers` count from 0 or from 1. `usual` is what their writer does, if known."""
    if video.counted_from is not None:
        return video.counted_from
    if 0 in numbers:
        return 0
    if video.n_frames in numbers:
        return 1
    if usual is None:
        raise InputError(
            path,
            "has neither a first nor a last frame, so its frames may count from 0 or from 1;"
            " say which with `detections_from`",
        )
    return usual


def frames_by_name(names: Sequence[str], video: Video) -> list[int] | None:
    """The frame of each file's name, if the video is a folder that has them all."""
    for key in (lambda name: name.rpartition(".")[0], _stem):
        known = {key(name): number for number, name in enumerate(video.names)}
        if len(known) == len(video.names) and all(key(name) in known for name in names):
            return [known[key(name)] for name in names]
    return None


def numbers_in(path: Path, names: Sequence[str], video: Video) -> tuple[list[int], int]:
    """The number at the end of each file's name, and that of the first frame."""
    endings = [re.search(r"(\d{1,15})\D*$", _stem(name)) for name in names]
    if None in endings:
        nameless = names[endings.index(None)]
        raise InputError(path, f"{nameless} has neither a frame's name nor a frame's number")
    digits = [each[1] for each in endings if each]
    numbers = list(map(int, digits))
    if len(set(numbers)) < len(numbers):
        raise InputError(path, "two names end in the same number; give one video's detections")
    # Ultralytics counts from 1 and does not pad, and Roboflow counts from 0. Others do either.
    usual = None if any(each.startswith("0") for each in digits) else 1
    if all(ROBOFLOW.search(name.rpartition(".")[0]) for name in names):
        usual = 0
    return numbers, first_number(path, numbers, video, usual)


def _frame_of(number: int, first: int, stride: int) -> int:
    """Ultralytics, which counts from 1, takes the last frame of each stride."""
    return number * stride - first


def _apart(one: Row, other: Row) -> float:
    """The distance of two boxes, in sizes of the first."""
    return float(np.abs(np.subtract(one.box, other.box)).sum() / (sum(one.box[2:]) / 2 + 1))


def _moved_pairs(rows: list[Row]) -> list[tuple[Row, Row]]:
    """Boxes, each with the box that it has become a little later. Those that move most lead."""
    by_number: dict[int, list[Row]] = {}
    for row in rows:
        by_number.setdefault(row.frame, []).append(row)
    frames = [by_number[number] for number in sorted(by_number)]
    pairs = []
    for start in range(0, len(frames), 1 + len(frames) // STRIDES.n_pairs):
        for first in frames[start][: STRIDES.n_pairs]:
            last = first
            for later in frames[start + 1 : start + STRIDES.n_followed]:
                nearest = min(later, key=partial(_apart, last))
                if _apart(last, nearest) > 1 or _apart(first, last) > STRIDES.moved:
                    break
                last = nearest
            pairs += [(first, last)] * (last is not first)
    return sorted(pairs, key=lambda pair: -_apart(*pair))[: STRIDES.n_pairs]


def _likeness_by_stride(rows: list[Row], first: int, n_strides: int, video: Video) -> np.ndarray:
    """For each stride from 1, how well the boxes keep their content as they move."""
    ends = [row for pair in _moved_pairs(rows) for row in pair]
    wanted: dict[int, list[tuple[int, int]]] = {}
    for stride in range(n_strides):
        for place, row in enumerate(ends):
            wanted.setdefault(_frame_of(row.frame, first, stride + 1), []).append((stride, place))
    contents = np.zeros((n_strides, len(ends), STRIDES.side**2))
    for number, picture in zip(range(max(wanted, default=-1) + 1), video.pictures(), strict=False):
        for stride, place in wanted.get(number, []):
            area = area_of(clipped(np.nan_to_num([ends[place].box]), video.size)[0])
            small = resized(to_gray(np.ascontiguousarray(picture[area])), (STRIDES.side,) * 2)
            contents[stride, place] = small.ravel() - small.mean()
    contents /= np.linalg.norm(contents, axis=2, keepdims=True) + STRIDES.side
    return np.einsum("spd,spd->s", contents[:, ::2], contents[:, 1::2]) / max(len(ends) // 2, 1)


def _stride(path: Path, rows: list[Row], first: int, last: int, video: Video) -> int:
    """Numbers that end in the first half of the video may count only every second frame or so."""
    n_frames = video.n_frames or 0
    most = n_frames // last if first else (n_frames - 1) // max(last, 1)
    if most < 2 or len(rows) < 2:
        return 1
    likeness = _likeness_by_stride(rows, first, min(most, STRIDES.n_strides), video)
    second, best = np.argsort(likeness)[-2:]
    if likeness[best] > likeness[second] + STRIDES.min_lead:
        return int(best) + 1
    reaches_the_end = (last + 1) * most >= n_frames
    if likeness[0] + STRIDES.min_lead > likeness[best] and not reaches_the_end:
        return 1
    raise InputError(
        path,
        f"ends at the number {last} of {n_frames} frames, and the pictures do not show whether it"
        " was made with a stride; give `detections_stride`, which is 1 if it was not",
    )


def in_frames(
    path: Path, rows: list[Row], numbers: Sequence[int], first: int, video: Video
) -> list[Row]:
    """Put the `rows` of numbered files in their frames. `numbers` include those of empty files."""
    stride = video.stride or _stride(path, rows, first, max(numbers, default=1), video)
    return renumbered(rows, first, stride)


def renumbered(rows: list[Row], first: int, stride: int) -> list[Row]:
    for row in rows:
        if row.frame < first:
            raise row.error(f"has the frame {row.frame}, but the frames count from {first}")
    return [replace(row, frame=_frame_of(row.frame, first, stride)) for row in rows]
