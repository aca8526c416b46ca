"""With the real SAM 2.1, which is downloaded on first use."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.ndimage import find_objects

from benchmarks.video import Run, measure
from tsc_vision import motion_masks
from tsc_vision.cli.benchmark.masks import jaccard
from tsc_vision.datasets.street import make_street
from tsc_vision.io import read_frames, read_image
from tsc_vision.io.video.encoding import write_video
from tsc_vision.networks import pytorch
from tsc_vision.networks.sam import DEFAULT_MODEL, Sam

pytest.importorskip("transformers")


def test_the_command_sharpens_the_outlines_and_names_the_model(run, tmp_path):
    frames, truth = make_street(9, pan=2)
    write_video(tmp_path / "a.mp4", frames, 25)
    overlaps = []
    for flags in ((), ("--refine",)):
        summary = run("motion", tmp_path / "a.mp4", "--label-images", *flags).summary
        images = np.array([read_image(each) for each in sorted((run.out / "masks").iterdir())])
        overlaps.append(jaccard(images, truth))
    assert (summary["refine_model"], summary["n_objects"]) == (DEFAULT_MODEL, 3)
    assert overlaps[1] > max(overlaps[0], 0.85)


@pytest.fixture(scope="module")
def two_in_step(data):
    frames = list(read_frames(data / "clips/crowds/TUD-Stadtmitte.mp4", end=9))
    ignore = np.indices((480, 640))[1] < 300
    images = np.array(list(motion_masks(frames, refine=True, ignore=ignore)))
    return images, images[2, [150, 160], [392, 490]]  # a point on each man's coat


def test_ignored_pixels_stay_so(two_in_step):
    images, on_coats = two_in_step
    assert (on_coats > 0).all()
    assert (images[:, :, :300] == -1).all()


def test_two_who_walk_in_step_are_parted(two_in_step):
    left, right = two_in_step[1]
    assert left != right


def test_a_model_for_single_pictures_serves_too(tmp_path):
    from transformers import Sam2Model

    Sam2Model.from_pretrained(DEFAULT_MODEL).save_pretrained(tmp_path)
    assert not Sam(tmp_path, None).has_memory
    frames, truth = make_street(9, pan=2)
    assert jaccard(np.array(list(motion_masks(frames, refine=tmp_path))), truth) > 0.85


def test_a_swan_is_told_from_its_wake(data):
    frames = list(read_frames(data / "davis2016/JPEGImages/480p/blackswan", end=17))
    files = sorted((data / "davis2016/Annotations/480p/blackswan").iterdir())[: len(frames)]
    truth = np.array([np.atleast_3d(read_image(each))[..., 0] > 0 for each in files])
    assert jaccard(np.array(list(motion_masks(frames, refine=True))), truth) > 0.8


def test_four_who_cross_or_rest_keep_their_labels(data):
    run = Run("objects", data / "clips/objects/schoolgirls.mp4", "mirrored")
    assert measure(run, refine=True)[0] > 0.7


def test_faults_are_named_before_the_work(run, video_file, tmp_path, monkeypatch):
    words = "motion", video_file, "--refine"
    (tmp_path / "config.json").write_text(json.dumps({"model_type": "vit"}))
    (tmp_path / "model.safetensors").touch()
    assert "is no SAM 2" in run.refusal(*words, "--refine-model", tmp_path)
    assert "must be a folder, or a hub model" in run.refusal(
        *words, "--refine-model", tmp_path / "no"
    )
    pytorch.transformers_folder(DEFAULT_MODEL, "")
    run.capsys.readouterr()
    assert "'abacus' cannot be used" in run.refusal(*words, "--device", "abacus")
    monkeypatch.setattr(pytorch, "free_memory", lambda: 1e8)
    assert "GB of free memory" in run.refusal(*words)
    monkeypatch.setattr(pytorch, "find_spec", lambda _: None)
    assert 'pip install ".[models]"' in run.refusal(*words)
    assert not (run.out / "summary.json").exists()


def test_boxes_become_masks():
    frames, truth = make_street(4, pan=2)
    spans = [find_objects(each) for each in truth]
    corners = [[(x.start, y.start, x.stop, y.stop) for y, x in own] for own in spans]
    detections = [SimpleNamespace(xyxy=np.array(own)) for own in corners]
    boxed, refined = (
        jaccard(np.array(list(motion_masks(frames, refine=refine, detections=detections))), truth)
        for refine in (False, True)
    )
    assert refined > max(boxed + 0.05, 0.85)
