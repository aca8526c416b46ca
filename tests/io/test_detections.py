"""Files of detections, by each format's own rules."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.video.scenes import HEIGHT, RED, WIDTH, staged
from tsc_vision.io import InputError, Limits
from tsc_vision.io.detections.files import read_detections
from tsc_vision.io.detections.masks import coco_mask
from tsc_vision.io.detections.rows import Video
from tsc_vision.io.exports.coco import run_lengths

VIDEO = Video((200, 100), 5)
BOX = [20, 10, 40, 30]  # in frame 2, with both counted from 0
KEYPOINTS = "0.15 0.2 0.9 0 0 0.1 0.25 0.3 0.8 0.2 0.35 0.95 0.28 0.12 0.7"
YOLO_LINE = "1 0.2 0.25 0.2 0.3 0.9\n"


def coco(**changes):
    images = [
        {"id": 9 - n, "file_name": f"f{n + 7}.jpg", "width": 200, "height": 100} for n in range(5)
    ]
    annotation = {"image_id": 7, "bbox": BOX, "score": 0.9, "category_id": 1} | changes
    return {"images": images, "annotations": [annotation], "categories": [{"id": 1, "name": "car"}]}


def written(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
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
    "polygon with the id 1": (
        {"d/a_3.txt": "1 0.1 0.1 0.3 0.1 0.3 0.4 0.2 0.4 0.1 0.3 0.9 1"},
        "1",
    ),
    "oriented box with an id": ({"d/a_3.txt": "1 0.1 0.1 0.3 0.1 0.3 0.4 0.1 0.4 0.9 7"}, "1"),
    "box with an id": ({"d/a_3.txt": "1 0.2 0.25 0.2 0.3 0.9 12"}, "1"),
    "pose": ({"d/a_3.txt": f"1 0.2 0.25 0.2 0.3 {KEYPOINTS} 0.9"}, "1"),
    "pose with an id": ({"d/a_3.txt": f"1 0.2 0.25 0.2 0.3 {KEYPOINTS} 0.9 1"}, "1"),
    "pose without visibility": (
        {"d/a_3.txt": "1 0.2 0.25 0.2 0.3 0.15 0.2 0 0 0.25 0.3 0.2 0.35 0.9 4"},
        "1",
    ),
    "Roboflow": (
        {
            "d/train/labels/a_mp4-0002_jpg.rf.0a1b77.txt": YOLO_LINE,
            "d/README.roboflow.txt": "Exported",
        },
        "1",
    ),
    "CVAT with its list": (
        {
            "d/obj_train_data/frame_000002.txt": YOLO_LINE,
            "d/train.txt": "".join(f"data/obj_train_data/frame_00000{n}.PNG\n" for n in range(5)),
            "d/obj.names": "dog\ncar\n",
        },
        "car",
    ),
    "Ultralytics' oriented results": (
        {
            "a": [
                {
                    "image_id": "a_3",
                    "file_name": "a_3.jpg",
                    "score": 0.9,
                    "category_id": 4,
                    "bbox": BOX,
                    "poly": [20, 10, 60, 10, 60, 40, 20, 40],
                }
            ]
        },
        "4",
    ),
    "a class as a word": ({"a": "frame,x,y,w,h,score,class\n3,21,11,40,30,0.9,car\n"}, "car"),
    "a class as a float": ({"a": "3,-1,21,11,40,30,0.9,2.0,1\n"}, "2"),
    "our own table": (
        {
            "a": "frame,x,y,width,height,score,class,label,moving,evidence\n"
            "2,20,10,40,30,0.9,car,1,1,0.8\n"
        },
        "car",
    ),
}


@pytest.mark.parametrize("name", GOOD)
def test_each_format_gives_the_same_box(tmp_path, name):
    files, kind = GOOD[name]
    read = read_detections(written(tmp_path, files), VIDEO)
    assert [len(read(number)) for number in range(5)] == [0, 0, 1, 0, 0]
    np.testing.assert_allclose(read(2).boxes, [BOX])
    assert (read(2).scores.tolist(), list(read(2).classes)) == ([0.9], [kind])


BAD = {
    "line 2 has the frame 1e19": {"a": "1,-1,5,5,9,9\n1e19,-1,5,5,9,9\n"},
    "header time, cx, cy.*does not name": {"a": "time,cx,cy,w,h,score\n1,5,5,9,9,0.9\n"},
    "from 0 or from 1.*`detections_from`": {"d/0003.txt": YOLO_LINE},
    "may count from 0 or from 1": {"a": "frame_idx,x,y,w,h\n3,21,11,40,30\n"},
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


def test_the_table_of_supervisions_sink_is_read(tmp_path):
    sv = pytest.importorskip("supervision")
    corners = np.array([[20.0, 10, 60, 40]])
    found = sv.Detections(
        corners, None, np.array([0.9]), np.array([2]), data={"class_name": np.array(["car"])}
    )
    with sv.CSVSink(str(tmp_path / "a.csv")) as sink:
        for number in (0, 2):
            sink.append(found, {"frame_index": number})
    read = read_detections(tmp_path / "a.csv", VIDEO)
    np.testing.assert_allclose(read(2).boxes, [BOX])
    assert (len(read(1)), list(read(2).classes)) == (0, ["car"])


@pytest.mark.parametrize("first", [0, 1])
def test_an_open_numbering_follows_the_user(tmp_path, first):
    path = written(tmp_path, {"d/0003.txt": YOLO_LINE})
    assert read_detections(path, replace(VIDEO, counted_from=first)).rows[0].frame == 3 - first


def walk(tmp_path, speed, stride, last):
    """A walker's video of 48 frames, and Ultralytics' files for it up to the number `last`."""
    frames, _ = staged(48, (RED, (44, 32), lambda time: (10 + speed * time, 60)))
    files = {}
    for number in range(1, last + 1):
        box = np.divide([32 + speed * (number * stride - 1), 76, 44, 32], [WIDTH, HEIGHT] * 2)
        files[f"d/a_{number}.txt"] = "0 {} {} {} {}".format(*box)
    return written(tmp_path, files), Video((WIDTH, HEIGHT), 48, pictures=lambda: frames)


@pytest.mark.parametrize(("stride", "last"), [(1, 24), (1, 11), (2, 24), (2, 10), (3, 16)])
@pytest.mark.parametrize("speed", [1, 4])
def test_the_pictures_tell_a_stride(tmp_path, speed, stride, last):
    rows = read_detections(*walk(tmp_path, speed, stride, last)).rows
    assert [row.frame for row in rows] == list(range(stride - 1, stride * last, stride))


def test_a_stride_that_the_pictures_do_not_tell_is_asked_for(tmp_path):
    path, video = walk(tmp_path, speed=0, stride=2, last=24)
    with pytest.raises(InputError, match="`detections_stride`"):
        read_detections(path, video)
    assert read_detections(path, replace(video, stride=2)).rows[-1].frame == 47


def test_masks_cost_memory_by_their_own_size_and_obey_the_limit(tmp_path):
    lines = (f"0 {x} 0.1 {x + 0.005} 0.1 {x + 0.005} 0.2 {x} 0.15" for x in np.arange(60) / 100)
    read = read_detections(
        written(tmp_path, {"d/a_1.txt": "\n".join(lines)}), Video((2000, 1000), 1)
    )
    tracemalloc.start()
    assert len(np.unique(read(0).outlines[::5, ::2])) == 61
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * 2000 * 1000
    path = written(tmp_path, {"a": coco(segmentation={"size": [100, 200], "counts": [0, 20_000]})})
    with pytest.raises(InputError, match="`max_pixels`"):
        read_detections(path, replace(VIDEO, limits=Limits(max_pixels=10_000)))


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
