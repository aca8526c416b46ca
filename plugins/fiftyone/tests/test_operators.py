import asyncio
import os
from pathlib import Path

import fiftyone as fo
import fiftyone.operators as foo
import numpy as np
import pytest
from fiftyone.operators.delegated import DelegatedOperationService
from PIL import Image
from skimage import data

from tsc_vision.datasets import make_faces, make_subspaces, make_video
from tsc_vision.io.video.encoding import write_video
from tsc_vision.metrics import clustering_error
from tsc_vision.workflows import segment_motion


def operator(name):
    return foo.get_operator(f"@tsc-vision/grouping/{name}")


def error(truth, labels):
    return clustering_error(truth, np.unique(labels, return_inverse=True)[1])


@pytest.fixture
def dataset(tmp_path, monkeypatch):
    monkeypatch.setattr("tsc_vision.io.store.cache.default_folder", lambda: tmp_path / "cache")
    yield (made := fo.Dataset())
    made.delete()


def add_images(dataset, folder, images, **fields):
    for index, image in enumerate(images):
        Image.fromarray(image).save(path := folder / f"{index}.png")
        dataset.add_sample(
            fo.Sample(str(path), **{name: each[index] for name, each in fields.items()})
        )


@pytest.fixture
def embedded(dataset):
    rows, truth = make_subspaces(3, 4, 60, 40, n_outliers=6)
    dataset.add_samples(fo.Sample(f"{i}.jpg", vector=row) for i, row in enumerate(rows))
    return truth


def test_an_embeddings_field_gives_label_confidence_and_outlier(dataset, embedded):
    dataset.add_sample(fo.Sample("none.jpg"))
    operator("group_images")(dataset.skip(2), embeddings_field="vector", outliers=True)
    labels, confidence, outliers = dataset.values(["kind.label", "kind.confidence", "kind.outlier"])
    assert labels[:2] + labels[-1:] == [None] * 3
    assert outliers[2:-1] == (embedded[2:] < 0).tolist()
    assert error(embedded[2:] + 1, labels[2:-1]) == 0
    assert 0.9 < np.median(confidence[2:-1]) <= 1


def test_a_delegated_run_waits_for_its_worker_and_reports_progress(dataset, embedded):
    operator("group_images")(dataset, embeddings_field="vector", n_clusters=3, delegate=True)
    assert not dataset.has_field("kind")
    service = DelegatedOperationService()
    service.execute_queued_operations(dataset_name=dataset.name)
    [run] = service.list_operations(dataset_name=dataset.name)
    dataset.reload()
    assert (run.run_state, len(dataset.distinct("kind.label"))) == ("completed", 3)
    assert run.status.label


def test_images_and_patches_are_grouped_by_kind(dataset, tmp_path):
    rng = np.random.default_rng(0)
    photos = [data.chelsea(), data.coffee()]
    crops = [
        photos[i % 2][y : y + 250, x : x + 330]
        for i, (x, y) in enumerate(rng.integers(0, 50, (16, 2)))
    ]
    halves = [
        [fo.Detection(label="a", bounding_box=[x, 0, 0.5, 1]) for x in (0, 0.5)] for _ in crops
    ]
    pairs = [np.hstack([crop, crops[index - 1]]) for index, crop in enumerate(crops)]
    add_images(dataset, tmp_path, pairs, parts=[fo.Detections(detections=each) for each in halves])
    operator("group_images")(dataset, patches_field="parts", n_clusters=2)
    assert error([0, 1, 1, 0] * 8, dataset.values("parts.detections.kind", unwind=True)) == 0
    for sample, crop in zip(dataset, crops, strict=True):
        Image.fromarray(crop).save(sample.filepath)
    operator("group_images")(dataset, n_clusters=2)
    assert error([0, 1] * 8, dataset.values("kind.label")) == 0


def test_crops_are_grouped_by_person(dataset, tmp_path):
    images, truth = make_faces(3, 14)
    add_images(dataset, tmp_path, images)
    operator("group_faces")(dataset, detect=False)
    assert error(truth, dataset.values("people.label")) == 0


def test_photos_get_a_detection_for_each_face(dataset, tmp_path, monkeypatch):
    if "TSC_VISION_DATA" not in os.environ:
        pytest.skip("set TSC_VISION_DATA, which holds the detector")
    folder = Path(os.environ["TSC_VISION_DATA"]) / "yunet"
    monkeypatch.setattr("tsc_vision.networks.face_models.download_folder", lambda: folder)
    add_images(dataset, tmp_path, [data.astronaut(), data.astronaut()[:400, ::-1], data.coffee()])
    operator("group_faces")(dataset)
    assert dataset.values("people.detections.label") == [["0"], ["0"], []]
    np.testing.assert_allclose(
        dataset.first().people.detections[0].bounding_box, [0.35, 0.12, 0.18, 0.22], atol=0.04
    )


def test_motion_becomes_frame_level_detections(dataset, tmp_path):
    frames, truth = make_video(10)
    write_video(tmp_path / "a.mp4", frames, 25)
    dataset.add_sample(fo.Sample(str(tmp_path / "a.mp4")))
    operator("segment_motion")(dataset)
    assert dataset.values("frames.movers.detections.index") == [[[1, 2]] * 10]
    mask = dataset.first().frames[6].movers.to_segmentation(frame_size=(400, 300)).mask > 0
    assert np.sum(mask & (truth[5] > 0)) / np.sum(mask | (truth[5] > 0)) > 0.75
    with pytest.raises(Exception, match="needs images"):
        operator("group_images")(dataset)


def test_fiftyone_imports_the_coco_export(tmp_path):
    outcome = segment_motion(make_video(6)[0])
    outcome.export(tmp_path / "out", "coco")
    outcome.save_frames(tmp_path / "frames")
    imported = fo.Dataset.from_dir(
        dataset_type=fo.types.COCODetectionDataset,
        data_path=str(tmp_path / "frames"),
        labels_path=str(tmp_path / "out/coco.json"),
        label_types="segmentations",
    )
    found = [each for sample in imported for each in sample.ground_truth.detections]
    assert [each.track_id for each in found] == outcome.objects["label"].tolist()
    assert [each.mask.sum() for each in found] == outcome.objects["area"].tolist()


def test_a_view_of_patches_is_grouped_by_its_patches(dataset, tmp_path):
    images, truth = make_faces(2, 14)
    rows = np.eye(8)[truth] + np.random.default_rng(0).normal(0, 0.02, (len(truth), 8))
    halves = [
        fo.Detection(bounding_box=[index % 2 / 2, 0, 0.5, 1], vector=row)
        for index, row in enumerate(rows)
    ]
    parts = [fo.Detections(detections=halves[start : start + 2]) for start in range(0, 28, 2)]
    add_images(dataset, tmp_path, np.concatenate([images[::2], images[1::2]], axis=2), parts=parts)
    operator("group_faces")(dataset.to_patches("parts"), detect=False)
    operator("group_images")(dataset.to_patches("parts"), embeddings_field="vector")
    for field in ("people", "kind"):
        assert error(truth, dataset.values(f"parts.detections.{field}", unwind=True)) == 0


def test_of_a_grouped_dataset_the_active_slice_is_grouped(dataset):
    rows, truth = make_subspaces(3, 4, 60, 20)
    for index, row in enumerate(rows):
        group = fo.Group()
        dataset.add_samples(
            fo.Sample(f"{index}{side}.jpg", group=group.element(side), vector=row)
            for side in ("left", "right")
        )
    dataset.group_slice = "right"
    operator("group_images")(dataset, embeddings_field="vector")
    assert error(truth, dataset.select_group_slices("right").values("kind.label")) == 0
    assert not dataset.select_group_slices("left").exists("kind")


def test_only_the_samples_that_are_selected_in_the_app_are_grouped(dataset, embedded):
    selected = dataset.values("id")[:90]
    context = {"dataset": dataset, "selected": selected}
    foo.execute_operator(
        operator("group_images").uri, context, params={"embeddings_field": "vector"}
    )
    assert dataset.exists("kind").values("id") == selected


def test_a_call_in_a_notebook_is_done_when_it_returns(dataset, embedded):
    async def cell():
        operator("group_images")(dataset, embeddings_field="vector")
        return dataset.has_field("kind")

    assert asyncio.run(cell())


def test_a_field_of_detections_is_tracked_and_told_moving_or_still(dataset, tmp_path):
    frames, truth = make_video(10)
    write_video(tmp_path / "a.mp4", frames, 25)
    sample = fo.Sample(str(tmp_path / "a.mp4"))
    for number, labels in enumerate(truth, 1):
        car = fo.Detection.from_mask(labels == 1, "car")
        sign = fo.Detection(label="sign", bounding_box=[0.9, 0, 0.1, 0.1], confidence=0.8)
        sample.frames[number]["boxes"] = fo.Detections(detections=[car, sign])
    dataset.add_sample(sample)
    operator("segment_motion")(dataset, detections_field="frames.boxes")
    names = [f"frames.movers.detections.{name}" for name in ("label", "index", "moving")]
    found = set(zip(*dataset.values(names, unwind=True), strict=True))
    assert found == {("car", 1, True), ("sign", 2, False)}


def test_the_audit_finds_a_wrong_label_and_a_leak(dataset, tmp_path):
    photos = [data.chelsea(), data.coffee()]
    corners = [(x, y) for x in (0, 90, 180) for y in (0, 100)]
    crops = [photo[y : y + 130, x : x + 130] for photo in photos for x, y in corners]
    names = ["cup"] + ["cat"] * 5 + ["cup"] * 7
    labels = [fo.Classification(label=name) for name in names]
    tags = [["train"]] * 12 + [["test"]]
    add_images(dataset, tmp_path, [*crops, crops[-1][:, ::-1]], ground_truth=labels, tags=tags)
    operator("audit_images")(dataset)
    kinds, others = dataset.values(["audit.classifications.label", "audit.classifications.other"])
    assert (kinds[0], others[0]) == (["label"], ["cat"])
    assert (kinds[-1], others[-1]) == (["leak"], [dataset.values("id")[-2]])
