"""Files of detections, by each format's own rules."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsc_vision.io import InputError
from tsc_vision.io.detections.files import read_detections
from tsc_vision.io.detections.masks import coco_mask
from tsc_vision.io.detections.rows import Video
from tsc_vision.io.exports.coco import run_lengths

VIDEO = Video((200, 100), 5)
BOX = [20, 10, 40, 30]  # in frame 2, with both counted from 0
YOLO_LINE = "1 0.2 0.25 0.2 0.3 0.9\n"


def coco(**changes):
    images = [
        {"id": 9 - n, "file_name": f"f{n + 7}.jpg", "width": 200, "height": 100} for n in range(5)
    ]
    annotation = {"image_id": 7, "bbox": BOX, "score": 0.9, "category_id": 1} | changes
    return {"images": images, "annotations": [annotation], "categories": [{"id": 1, "name": "car"}]}


def written(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        text = content if isinstance(content, str) else json.dumps(content)
        (folder / name).write_text(text, encoding="utf-8")
    return folder / next(iter(files)).partition("/")[0]


GOOD = {
    "MOT": ({"a.txt": "3,-1,21,11,40,30,0.9,-1,-1,-1\n"}, ""),
    "MOT with a class": ({"a.txt": "3 7 21 11 40 30 0.9 2 1\r\n"}, "2"),
    "MOT with a header": ({"a.csv": "\ufeffframe;id;x;y;w;h;conf\n3;-1;21;11;40;30;0,9\n"}, ""),
    "MOT in another order": ({"a": "frame,conf,h,w,y,x\r3,0.9,30,40,11,21\r"}, ""),
    "COCO": ({"a.json": coco()}, "car"),
    "COCO results": ({"a": [{"image_id": 3, "bbox": BOX, "score": 0.9, "category_id": 4}]}, "4"),
    "Ultralytics": ({"labels/clip_3.txt": YOLO_LINE}, "1"),
    "CVAT": (
        {"d/frame_000002.txt": YOLO_LINE, "d/frame_000000.txt": "", "d/classes.txt": "dog\ncar\n"},
        "car",
    ),
    "padded from 1": ({"d/0003.txt": YOLO_LINE, "d/0005.txt": ""}, "1"),
    "YOLO polygon": ({"d/a_3.txt": "1 0.1 0.1 0.3 0.1 0.3 0.4 0.1 0.4 0.9"}, "1"),
}


@pytest.mark.parametrize("name", GOOD)
def test_each_format_gives_the_same_box(tmp_path, name):
    files, kind = GOOD[name]
    read = read_detections(written(tmp_path, files), VIDEO)
    assert [len(read(number)) for number in range(5)] == [0, 0, 1, 0, 0]
    np.testing.assert_allclose(read(2).boxes, [BOX])
    assert (read(2).scores.tolist(), list(read(2).classes)) == ([0.9], [kind])


BAD = {
    "line 2 has the frame 0.*from 1": {"a": "1,-1,5,5,9,9\n0,-1,5,5,9,9\n"},
    "line 1 is in a frame after the last": {"a": "6,-1,5,5,9,9\n"},
    "line 2 lies outside the video's 200x100": {"a": "1,-1,5,5,9,9\n1,-1,900,5,9,9\n"},
    "line 1 has a negative width": {"a": "1,-1,50,50,-9,9\n"},
    "line 1 .*fractions": {"a": "1,-1,0.5,0.5,0.1,0.2\n"},
    "line 1 seems to hold two corners": {"a": "1,-1,120,50,160,90\n" * 5},
    "line 1 .*give their folder": {"a": "0 0.5 0.5 0.1 0.1\n"},
    "a_1.txt: line 1 seems to be in pixels": {"d/a_1.txt": "0 50 50 10 10"},
    "a_1.txt: line 2 is not a class": {"d/a_1.txt": YOLO_LINE + "car 0.1 0.1 0.1 0.1"},
    "same number": {"d/a_1.txt": "", "d/b_1.txt": ""},
    "annotation 1 has neither": {"a": coco(bbox=None)},
    "annotation 1 is of the image 99": {"a": coco(image_id=99)},
    "not COCO": {"a": {"boxes": []}},
    "line 1 column": {"a": '{"annotations": [{'},
}


@pytest.mark.parametrize("cause", BAD)
def test_boxes_that_cannot_fit_name_the_place_and_the_cause(tmp_path, cause):
    with pytest.raises(InputError, match=cause):
        read_detections(written(tmp_path, BAD[cause]), VIDEO)


@pytest.mark.parametrize("text", ["", "\n", "[]", "frame,id,x,y,w,h\n"])
def test_a_file_without_boxes_is_ordinary(tmp_path, text):
    assert read_detections(written(tmp_path, {"a": text}), VIDEO).rows == []


def test_a_box_may_hang_over_the_border(tmp_path):
    assert len(read_detections(written(tmp_path, {"a": "1,-1,-30,80,60,60"}), VIDEO)(0)) == 1


def test_files_go_with_the_frames_of_their_name(tmp_path):
    video = Video((200, 100), 3, ["a9.jpg", "b.jpg", "c1.jpg"])
    assert read_detections(written(tmp_path, {"d/c1.txt": YOLO_LINE}), video).rows[0].frame == 2


def test_coco_of_a_smaller_copy_is_scaled_and_another_shape_is_refused(tmp_path):
    path = written(tmp_path, {"a": coco(segmentation=[[20, 10, 60, 10, 60, 40, 20, 40]])})
    found = read_detections(path, Video((400, 200), 5))(2)
    np.testing.assert_allclose(found.boxes, [np.multiply(BOX, 2)])
    assert np.count_nonzero(found.outlines) == pytest.approx(80 * 60, rel=0.05)
    with pytest.raises(InputError, match="200x100, but the video is 400x400"):
        read_detections(path, Video((400, 400), 5))


@given(st.integers(0, 2**32 - 1))
def test_run_lengths_come_back_as_their_mask(seed):
    rng = np.random.default_rng(seed)
    mask = rng.random((40, 50)) < rng.choice([0.002, 0.5, 0.998])
    decoded = coco_mask(run_lengths(mask, (0, 0), mask.shape), (50, 40), (50, 40))
    np.testing.assert_array_equal(decoded, mask)
