"""Choosing the reader for a path of detections."""

from pathlib import Path

from .coco import read_coco
from .rows import DetectionFile, Video
from .text import read_mot
from .yolo import read_yolo


def _is_json(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(256).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    return start.startswith((b"{", b"["))


def read_detections(path: Path, video: Video) -> DetectionFile:
    if path.is_dir():
        return DetectionFile(read_yolo(path, video), video)
    reader = read_coco if _is_json(path) else read_mot
    return DetectionFile(reader(path, video), video)
