"""Accuracy on aligned faces: python -m benchmarks.faces"""

import warnings

from tsc_vision import TSC, FaceClusterer
from tsc_vision.datasets import make_subspaces
from tsc_vision.evaluation.faces import (
    EVERYONE,
    HELD_OUT,
    SETTLED_ON,
    loaded,
    ranking,
    rejected,
    restoration,
    scratched_error,
    subsets,
)
from tsc_vision.evaluation.public import count_found, count_given, measure


def main() -> None:
    warnings.simplefilter("ignore")
    for size in (2, 3, 5, 10):
        given = measure(subsets(EVERYONE, (size,), 20), count_given)
        print(f"{size} people, count given: {given.mean:.2%}")
    for name, people, sizes in (
        ("settled on", SETTLED_ON, (1, 2, 3, 5, 8, 12, 19)),
        ("held out", HELD_OUT, (1, 2, 3, 5, 8, 12, 19)),
        ("everyone", EVERYONE, (1, 2, 3, 5, 8, 12, 20, 38)),
    ):
        even = measure(subsets(people, sizes, 10), count_found)
        mixed = measure(subsets(people, sizes[1:], 5, mixed=True), count_found)
        print(
            f"{name}: count right {even.count_right:.0%}, error {even.mean:.2%},",
            f"mixed {mixed.mean:.2%}",
        )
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
    images, truth = loaded("att-faces")
    print(f"AT&T count: {FaceClusterer().fit(images).n_clusters_}")
    print(f"confidence AUC, AT&T: {ranking(FaceClusterer(40).fit(images), truth):.2f}")
    data, truth = make_subspaces(3, 10, 30, 400, noise=0.8)
    print(f"confidence AUC, noisy subspaces: {ranking(TSC(3).fit(data), truth):.2f}")


if __name__ == "__main__":
    main()
