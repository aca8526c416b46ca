"""Accuracy on aligned faces: python -m benchmarks faces"""

import warnings

import cv2
import numpy as np
from skimage import data as pictures
from sklearn.datasets import load_sample_images
from sklearn.metrics import roc_auc_score
from sklearn.metrics.cluster import contingency_matrix

from training.sets import crops_of
from tsc_vision import TSC, FaceClusterer
from tsc_vision.cli.benchmark.cases import Case, count_found, count_given, face_case, measure
from tsc_vision.datasets import make_scratches
from tsc_vision.metrics import clustering_error
from tsc_vision.pixels import resized, to_gray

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


def subsets(
    people: np.ndarray, sizes: tuple[int, ...], draws: int, mixed: bool = False
) -> list[Case]:
    """Random sets of Yale B people; if `mixed`, with 8 to 64 images of each."""
    images, truth = crops_of()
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
    images, truth = crops_of()
    damaged, masks = scratched(images, share, paint)
    labels = FaceClusterer(38).fit_predict(damaged, masks=masks if masks_given else None)
    return clustering_error(truth, labels)


def rejected(share: float, name: str = "extended-yale-b") -> tuple[float, float]:
    """The shares of faces and of added crops of other photographs that get -1."""
    images, truth = crops_of(name)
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
    images, truth = crops_of(name)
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


def main() -> None:
    warnings.simplefilter("ignore")
    for size in (2, 3, 5, 10):
        given = measure(subsets(EVERYONE, (size,), 20), count_given)
        print(f"{size} people, count given: {given.mean:.2%}")
    sizes = (1, 2, 3, 5, 8, 12, 20, 38)
    even = measure(subsets(EVERYONE, sizes, 3), count_found)
    print(f"count not given: right {even.count_right:.0%}, error {even.mean:.2%}")
    uneven = subsets(EVERYONE, sizes[1:], 3, mixed=True)
    given, found = (measure(uneven, way).mean for way in (count_given, count_found))
    print(f"uneven groups: count given {given:.2%}, found {found:.2%}")
    for share, paint, masks in ((0.5, 255, True), (0.2, 255, False), (0.2, 0, False)):
        print(
            f"{share:.0%} painted {paint}, masks {masks}:",
            f"{scratched_error(share, paint, masks):.2%}",
        )
    for share in (0, 0.05, 0.15, 0.25):
        print(
            f"{share:.0%} non-faces: faces rejected {{:.2%}}, non-faces {{:.2%}}".format(
                *rejected(share)
            )
        )
    for name, people in (("extended-yale-b", 10), ("att-faces", 40)):
        print(
            f"{name} PSNR: ours {{:.1f}} dB, cv2.inpaint {{:.1f}} dB".format(
                *restoration(name, people)
            )
        )
