"""Crops under stress: subsets, scratches, non-faces and restoration."""

from functools import cache

import cv2
import numpy as np
from skimage import data as pictures
from sklearn.datasets import load_sample_images
from sklearn.metrics import roc_auc_score
from sklearn.metrics.cluster import contingency_matrix

from .. import TSC, FaceClusterer
from ..datasets import load_faces, make_scratches
from ..metrics import clustering_error
from ..pixels import resized, to_gray
from .public import Case, face_case

EVERYONE = np.arange(38)
SCENES = (
    "brick",
    "grass",
    "gravel",
    "coffee",
    "chelsea",
    "rocket",
    "coins",
    "moon",
    "text",
    "page",
)


@cache
def loaded(name: str = "extended-yale-b") -> tuple[list[np.ndarray], np.ndarray]:
    faces = load_faces(name)
    return faces.images(), faces.labels


def subsets(
    people: np.ndarray, sizes: tuple[int, ...], draws: int, mixed: bool = False
) -> list[Case]:
    """Random sets of Yale B people; if `mixed`, with 8 to 64 images of each."""
    images, truth = loaded()
    rng = np.random.default_rng(1)
    cases = []
    for index, size in enumerate(sizes * draws):
        chosen = rng.choice(people, size, replace=False)
        each = [rng.permutation(np.flatnonzero(truth == person)) for person in chosen]
        rows = np.concatenate([own[: rng.integers(8, 65) if mixed else None] for own in each])
        cases.append(
            face_case(f"{size} people, draw {index}", [images[i] for i in rows], truth[rows])
        )
    return cases


def scratched(images: list[np.ndarray], share: float, paint: int) -> tuple[list, list]:
    masks = [make_scratches(image.shape, share, seed=seed) for seed, image in enumerate(images)]
    return [
        np.where(m, np.uint8(paint), image) for m, image in zip(masks, images, strict=True)
    ], masks


def scratched_error(share: float, paint: int, masks_given: bool) -> float:
    images, truth = loaded()
    damaged, masks = scratched(images, share, paint)
    labels = FaceClusterer(38).fit_predict(damaged, masks=masks if masks_given else None)
    return clustering_error(truth, labels)


def rejected(share: float, name: str = "extended-yale-b") -> tuple[float, float]:
    """The shares of faces and of added crops of other photographs that get -1."""
    images, truth = loaded(name)
    rng = np.random.default_rng(0)
    scenes = [*(getattr(pictures, scene)() for scene in SCENES), *load_sample_images().images]
    crops = []
    for index in rng.integers(len(scenes), size=round(share * len(images))):
        scene = to_gray(scenes[index])
        side = rng.integers(64, min(scene.shape))
        top, left = rng.integers(np.subtract(scene.shape, side))
        crops.append(resized(scene[top : top + side, left : left + side], images[0].shape[::-1]))
    out = FaceClusterer(truth.max() + 1, outliers=True).fit_predict(images + crops) < 0
    return out[: len(images)].mean(), out[len(images) :].mean() if crops else np.nan


def restoration(name: str, n_people: int) -> tuple[float, float]:
    """Mean PSNR over the erased 30% of each image: ours, and the better of OpenCV's two."""
    images, truth = loaded(name)
    images = [images[index] for index in np.flatnonzero(truth < n_people)]
    damaged, masks = scratched(images, 0.3, 255)

    def psnr(restored: list[np.ndarray]) -> float:
        triples = zip(restored, images, masks, strict=True)
        return float(np.mean([cv2.PSNR(ours[mask], true[mask]) for ours, true, mask in triples]))

    inpainted = (
        [
            cv2.inpaint(image, mask.astype(np.uint8), 3, kind)
            for image, mask in zip(damaged, masks, strict=True)
        ]
        for kind in (cv2.INPAINT_NS, cv2.INPAINT_TELEA)
    )
    ours = FaceClusterer(n_people).fit(damaged, masks=masks).restore(damaged, masks)
    return psnr(ours), max(map(psnr, inpainted))


def ranking(model: TSC | FaceClusterer, truth: np.ndarray) -> float:
    """The chance that a wrong item has less confidence than a right one."""
    commonest = contingency_matrix(truth, model.labels_).argmax(axis=0)
    return float(roc_auc_score(commonest[model.labels_] == truth, model.confidence_))
