"""Pairwise F-score on hard albums, beside other clusterers: python -m benchmarks albums FOLDER

FOLDER keeps the embeddings of the real faces between runs. This needs the `photos` extra.
Each peer gets its best setting for each album, which is picked with the truth.
"""

import argparse
import os
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.cluster import HDBSCAN

from training.face_sets import CROPS, PHOTOS, Album, described
from tsc_vision import TSC
from tsc_vision.cli.tables import print_table
from tsc_vision.core.grouping import CountConstraint
from tsc_vision.core.links.model import Kind
from tsc_vision.core.points import unit_rows
from tsc_vision.faces.photos.identities import FaceSet, group_identities
from tsc_vision.metrics import pairwise_f_score

NOISE = 0.8  # of each column's deviation, as from a poor network or poor photos


def stored(path: Path) -> Album:
    with np.load(path) as arrays:
        return Album(unit_rows(arrays["X"]), np.ones(len(arrays["y"])), arrays["y"])


def weakened(album: Album) -> Album:
    unit = unit_rows(album.vectors)
    noise = NOISE * unit.std(axis=0) * np.random.default_rng(0).normal(size=unit.shape)
    return replace(album, vectors=unit + noise)


def with_strangers(album: Album, source: Album) -> Album:
    """Add 200 of the people whom `source` shows once."""
    once = source.pick(np.flatnonzero(np.bincount(source.people)[source.people] == 1)[:200])
    vectors = np.vstack([album.vectors, once.vectors])
    return Album(
        vectors, np.r_[album.quality, once.quality], np.r_[album.people, 10_000 + once.people]
    )


def _variants(lfw: Album, others: dict[str, Album]) -> Iterator[tuple[str, Album]]:
    yield "LFW", lfw
    for name, album in others.items():
        yield f"{name}, strangers", with_strangers(album, lfw)
        yield f"{name}, noise", weakened(album)
        yield f"{name}, both", weakened(with_strangers(album, lfw))


def of_stored_vectors(data: Path) -> Iterator[tuple[str, Album]]:
    """Half of the people of these albums were in the fit."""
    portraits = {name: stored(data / f"face-vectors/{name}.npz") for name in ("cfp", "pins")}
    return _variants(stored(data / "lfw-vectors/lfw.npz"), portraits)


def of_people_left_out(folder: Path) -> Iterator[tuple[str, Album]]:
    sets = {name: described(name, folder) for name in PHOTOS}
    odd = {name: album.pick(album.people % 2 == 1) for name, album in sets.items()}
    return _variants(odd.pop("lfw"), odd)


def of_sets_left_out(folder: Path) -> Iterator[tuple[str, Album]]:
    for name in CROPS:
        yield name, described(name, folder)
        yield f"{name}, noise", weakened(described(name, folder))


def ours(album: Album) -> float:
    """As a user's own embeddings, of which neither the network nor the quality is known."""
    faces = FaceSet(album.vectors, np.arange(len(album.people)), np.ones(len(album.people)))
    labels = group_identities(faces, CountConstraint(), Kind.FACES).labels
    return pairwise_f_score(album.people, labels)


def peers(album: Album) -> list[float]:
    """`TSC`, and the best of Chinese whispers, of average linkage and of HDBSCAN."""
    import dlib
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import pdist

    unit = unit_rows(album.vectors).astype(float)
    gaps = pdist(unit)
    limits = np.median(gaps) * np.linspace(0.5, 0.96, 24)
    listed = list(map(dlib.vector, unit))
    tree = linkage(gaps, "average")
    tries = [
        [TSC().fit_predict(unit)],
        [dlib.chinese_whispers_clustering(listed, limit) for limit in limits],
        [fcluster(tree, limit, "distance") for limit in limits],
        [HDBSCAN(size, n, copy=True).fit_predict(unit) for size in (2, 3, 5) for n in (1, 2, size)],
    ]
    return [max(pairwise_f_score(album.people, np.array(each)) for each in own) for own in tries]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")
    suites = {
        "Stored vectors": of_stored_vectors(Path(os.environ["TSC_VISION_DATA"])),
        "People left out": of_people_left_out(folder),
        "Sets left out": of_sets_left_out(folder),
    }
    table = []
    for title, albums in suites.items():
        scores = {name: [ours(album), *peers(album)] for name, album in albums}
        table += [*scores.items(), (f"{title}: mean", np.mean(list(scores.values()), axis=0))]
    header = ["Album", "Ours", "TSC", "Chinese whispers", "Average linkage", "HDBSCAN"]
    print_table(header, [[name, *(f"{x:.3f}" for x in own)] for name, own in table])
