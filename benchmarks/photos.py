"""Accuracy on the LFW sample, beside peers at their best settings: python -m benchmarks.photos"""

import warnings

from tsc_vision import FaceVectorizer, PhotoClusterer
from tsc_vision.evaluation.faces import loaded
from tsc_vision.evaluation.photos import approximate_against_exact, peers, sample
from tsc_vision.faces.photos.detection import gathered


def main() -> None:
    warnings.simplefilter("ignore")
    photos, seconds = sample()
    found, numbers = gathered(photos.found)
    own = photos.score(PhotoClusterer().fit(found.embeddings, photos=numbers).labels_)
    print(f"first run {seconds[0]:.0f} s, second {seconds[1]:.1f} s")
    print(
        f"F {photos.ours():.3f}; in two batches {photos.in_two_batches():.3f};",
        f"as own embeddings {own:.3f}",
    )
    print(f"rarely seen faces that share a group with a stranger: {photos.rare_with_strangers()}")
    frequent = photos.frequent()
    print(f"people with five photos or more: F {frequent.ours():.3f}")
    print({name: round(score, 3) for name, score in peers(photos).items()})
    central = frequent.central()
    sets = {
        "LFW": (
            gathered(frequent.found)[0].embeddings[central[central >= 0]],
            frequent.truth[central >= 0],
        )
    }
    for name in ("extended-yale-b", "att-faces"):
        sets[name] = FaceVectorizer().fit_transform(loaded(name)[0]), loaded(name)[1]
    for name, data in sets.items():
        print(
            f"{name}: exact {{:.2%}}, approximate {{:.2%}}".format(
                *approximate_against_exact(*data)
            )
        )


if __name__ == "__main__":
    main()
