"""Choosing the reader for a path of detections."""

from pathlib import Path

from ..errors import InputError, Limits
from .coco import read_coco
from .rows import DetectionFile, Video
from .text import read_mot
from .yolo import read_yolo

ANY_SIZE = (100_000, 100_000)  # of a picture that holds every box


def _is_json(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    return start.startswith((b"{", b"["))


def read_without_video(
    path: Path, counted_from: int | None, stride: int | None, limits: Limits
) -> DetectionFile:
    """Only a table has its boxes in pixels, and its frames as numbers."""
    if path.is_dir() or _is_json(path):
        raise InputError(path, "needs its video; without one, give MOTChallenge text or a table")
    video = Video(ANY_SIZE, None, counted_from=counted_from, stride=stride, limits=limits)
    if not (rows := read_mot(path, video)):
        raise InputError(path, "holds no box")
    return DetectionFile(rows, video)


def read_detections(path: Path, video: Video) -> DetectionFile:
    if path.is_dir():
        return DetectionFile(read_yolo(path, video), video)
    reader = read_coco if _is_json(path) else read_mot
    return DetectionFile(reader(path, video), video)
