"""What the product adds to the time of the networks that it runs. Needs TSC_VISION_DATA."""

import os
from pathlib import Path

import cv2
import numpy as np
import pytest
from joblib import Parallel, delayed
from PIL import Image

from benchmarks.embeddings import umap_then_hdbscan
from benchmarks.workloads import command, peak_megabytes
from training.panel import matrix
from tsc_vision import TSC
from tsc_vision.datasets import make_video
from tsc_vision.io.video.encoding import write_video
from tsc_vision.networks.embedder import BATCH, DEFAULT_MODEL, ImageEmbedder
from tsc_vision.networks.face_models import models_for_photos
from tsc_vision.networks.faces import load_network
from tsc_vision.workflows import group_faces, group_images, segment_motion

pytestmark = pytest.mark.filterwarnings("ignore")
DATA = Path(os.environ.get("TSC_VISION_DATA", ""))
DAVIS_CLIP = DATA / "davis2016/JPEGImages/480p/car-roundabout"


def test_counting_ten_thousand_embeddings(side_by_side):
    """The shared matrices are smaller, so rows are added between near neighbours of real ones."""
    real = np.vstack([matrix(name)[0] for name in ("caltech101", "cifar10", "eurosat")])
    rng = np.random.default_rng(0)
    unit = real / np.linalg.norm(real, axis=1, keepdims=True)
    near = np.argsort(-unit @ unit.T, axis=1)[:, 1:40]
    own = rng.integers(len(real), size=10_000 - len(real))
    rows = np.vstack(
        [real, real[near[own[:, None], rng.integers(39, size=(len(own), 2))]].mean(axis=1)]
    )
    count = TSC().fit(rows).n_clusters_
    side_by_side(
        2,
        found=lambda: TSC().fit(rows),
        given=lambda: TSC(count).fit(rows),
        umap=lambda: umap_then_hdbscan(rows),
    )


def test_images_against_the_network(side_by_side, tmp_path):
    folder = sorted((DATA / "pictures").iterdir())[0]
    embedder = ImageEmbedder(DEFAULT_MODEL, None)
    pictures = [embedder.prepared(Image.open(each)) for each in folder.glob("*/*.jpg")]
    embedder.embed(pictures[:1])
    side_by_side(
        1,
        network=lambda: [
            embedder.embed(pictures[i : i + BATCH]) for i in range(0, len(pictures), BATCH)
        ],
        images=lambda: group_images(folder, cache=False).save(tmp_path),
    )


def bare_steps(path, models):
    """Decode, run OpenCV's YuNet on the whole photo, and embed each face twice."""
    photo = cv2.imread(str(path))
    rows = cv2.FaceDetectorYN.create(str(models.detector), "", photo.shape[1::-1], 0.7).detect(
        photo
    )[1]
    if rows is not None:
        load_network(models).embedder.embed(
            [cv2.resize(photo[:150, :150], (150, 150))] * 2 * len(rows)
        )


@pytest.mark.parametrize("megapixels", [None, 12])
def test_detection_against_its_steps(side_by_side, tmp_path, megapixels):
    folder = DATA / "wider"
    models = models_for_photos(None)
    if megapixels:
        (folder := tmp_path / "large").mkdir()
        for path in sorted((DATA / "wider").glob("*.jpg"))[:12]:
            photo = Image.open(path)
            scale = (megapixels * 1e6 / photo.width / photo.height) ** 0.5
            photo.resize([round(side * scale) for side in photo.size]).save(folder / path.name)
    side_by_side(
        2,
        steps=lambda: Parallel(-1)(
            delayed(bare_steps)(each, models) for each in folder.glob("*.jpg")
        ),
        detect=lambda: group_faces(folder, detect=True, cache=False).save(tmp_path / "out"),
    )


@pytest.mark.parametrize(
    "clip", [DAVIS_CLIP, DATA / "clips/crowds/TUD-Stadtmitte.mp4"], ids=["davis", "crowd"]
)
def test_refining_against_the_plain_command(side_by_side, tmp_path, clip):
    words = "motion", clip, "--out", tmp_path
    side_by_side(1, plain=lambda: command(*words), refined=lambda: command(*words, "--refine"))


def test_the_memory_of_refining(note, tmp_path):
    write_video(tmp_path / "long.mp4", make_video(3000, (240, 180))[0], 25)
    words = ["motion", str(tmp_path / "long.mp4"), "--refine", "--out", str(tmp_path / "out")]
    peak = peak_megabytes(f"from tsc_vision.cli import main; assert main({words}) == 0")
    note(f"{peak:.0f} MB")
    assert peak < 4000


def test_exports_against_the_plain_job(side_by_side, tmp_path):
    side_by_side(
        2,
        plain=lambda: segment_motion(DAVIS_CLIP).save(tmp_path / "plain"),
        exported=lambda: segment_motion(DAVIS_CLIP, export=["mot", "coco", "davis"]).save(
            tmp_path / "all"
        ),
    )
    assert (tmp_path / "all/mot.txt").stat().st_size
