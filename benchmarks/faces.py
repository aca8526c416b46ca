"""Accuracy on aligned faces: python -m benchmarks.faces"""

import warnings

from tsc_vision.evaluation.faces import EVERYONE, rejected, restoration, scratched_error, subsets
from tsc_vision.evaluation.public import count_found, count_given, measure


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


if __name__ == "__main__":
    main()
