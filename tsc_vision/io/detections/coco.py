"""Detections in COCO's JSON: a whole data set, or the bare list that is a detector's results."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ..errors import InputError, reading
from ..images.folders import natural_key
from ..tables.text import decode
from .masks import coco_mask
from .numbering import first_number, frames_by_name, in_frames, numbers_in
from .rows import Row, Video

SAME_ASPECT = 0.02  # share by which rounding may change the ratio of width and height


def _numbers_by_image(
    path: Path, content: dict[str, Any], video: Video
) -> tuple[dict[Any, int], int | None]:
    """Each image's number, and that of the first frame; or None if those are the frames."""
    images = content.get("images")
    if images and len(images) == video.n_frames and not video.names:
        images = sorted(
            images, key=lambda each: natural_key(str(each.get("file_name", each["id"])))
        )
        return {each["id"]: number for number, each in enumerate(images)}, None
    if images:
        names = {each["id"]: str(each.get("file_name", each["id"])) for each in images}
    else:  # Ultralytics names the file in each result
        results = content["annotations"]
        names = {
            each["image_id"]: each.get("file_name", f"{each['image_id']}.jpg") for each in results
        }
        is_bare = not any("file_name" in each for each in results)
        if is_bare and all(isinstance(each, int) and each >= 0 for each in names):
            return {each: each for each in names}, first_number(path, list(names), video, 1)
    frames, first = frames_by_name(list(names.values()), video), None
    if frames is None:
        frames, first = numbers_in(path, list(names.values()), video)
    return dict(zip(names, frames, strict=True)), first


def _own_size(path: Path, image: dict[str, Any], video: Video) -> tuple[int, int]:
    """A detector may have seen a smaller copy of the video, but not one of another shape."""
    width = int(image.get("width") or video.size[0])
    height = int(image.get("height") or video.size[1])
    if abs(width * video.size[1] / (height * video.size[0]) - 1) > SAME_ASPECT:
        sizes = "{}x{}, but the video is {}x{}".format(width, height, *video.size)
        raise InputError(path, f"image {image['id']} is {sizes}: it may be from another video")
    return width, height


def read_coco(path: Path, video: Video) -> list[Row]:
    with reading(path, "COCO JSON"):
        content = json.loads(decode(path, None))
        content = {"annotations": content} if isinstance(content, list) else content
        if not isinstance(content.get("annotations"), list):
            raise ValueError("it has no list of annotations, so it is not COCO JSON")
        if not all("image_id" in each for each in content["annotations"]):
            raise ValueError("an annotation has no image_id")
        frames, first = _numbers_by_image(path, content, video)
        sizes = {each["id"]: _own_size(path, each, video) for each in content.get("images", [])}
        names = {
            each["id"]: each.get("name") or each["id"] for each in content.get("categories", [])
        }
        rows = []
        for number, each in enumerate(content["annotations"], 1):
            place = f"annotation {number}"
            if each["image_id"] not in frames:
                raise ValueError(f"{place} is of the image {each['image_id']}, which is not listed")
            size = sizes.get(each["image_id"], video.size)
            shape = each.get("segmentation") or ([each["poly"]] if "poly" in each else None)
            if shape:
                video.limits.check_pixels(*size)
            mask = partial(coco_mask, shape, size, video.size) if shape else None
            if len(each.get("bbox") or ()) == 4:
                box = np.array(each["bbox"], float) * np.tile(np.divide(video.size, size), 2)
            elif mask:
                box = np.array(cv2.boundingRect(mask().view(np.uint8)), float)
            else:
                raise ValueError(f"{place} has neither a bbox of four numbers nor a segmentation")
            category = each.get("category_id", "")
            score = np.nan if each.get("score") is None else float(each["score"])
            kind = str(names.get(category, category))
            rows.append(Row(path, place, frames[each["image_id"]], box.tolist(), score, kind, mask))
    return rows if first is None else in_frames(path, rows, list(frames.values()), first, video)
