"""Generated albums, on which the link model is fitted.

They vary in size, in the share of strangers, in how uneven the people are, and in how good the
vectors are. Their faces are real, or recombined from real ones, or drawn from a model.
Of each real set, only the people with an even number take part.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from training.face_sets import HARMS, PHOTOS, Album, described
from training.panel import matrix
from tsc_vision.core.links.model import Kind
from tsc_vision.core.points import unit_rows
from tsc_vision.core.spectral.graph import groups_of

OTHER_SETS = ("caltech101", "fashion-mnist", "salinas-a", "coil20", "digits")
# So few people cannot show an offset, and so few faces no noise. Either would pass for one person.
FEW_PEOPLE, FEW_FACES = 8, 25
Rng = np.random.Generator


def _log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def sizes_of_people(rng: Rng) -> np.ndarray:
    """The number of faces of each person, and 1 for each stranger."""
    spans = ((2, 12), (8, 80), (60, 700), (500, 2500), (2500, 15_000))
    total = round(_log_uniform(rng, *spans[rng.choice(5, p=[0.18, 0.33, 0.35, 0.135, 0.005])]))
    shares = [0, rng.uniform(0, 0.15), rng.uniform(0.1, 0.95), 1]
    n_strangers = round(total * rng.choice(shares, p=[0.32, 0.17, 0.38, 0.13]))
    n_known = total - n_strangers
    if n_known < 2:
        return np.ones(total, int)
    usual = _log_uniform(rng, 2, max(3, min(n_known, rng.choice([4, 20, 40, 400]))))
    count = 1 if rng.random() < (0.3 if n_known < 60 else 0.1) else max(1, round(n_known / usual))
    shares = np.exp(rng.choice([0, 0.4, 1, 1.7]) * rng.normal(size=count))
    sizes = np.maximum(np.round(n_known * shares / shares.sum()), 2)
    return np.r_[sizes, np.ones(n_strangers)].astype(int)


@dataclass(frozen=True)
class Pool:
    """The real faces of the fit, as unit vectors, with people numbered from 0 over all sets.

    `plain` and `harmed` have each person's rows, `sets` their set and `means` their mean face.
    """

    faces: Album
    plain: list[np.ndarray]
    harmed: list[np.ndarray]
    sets: np.ndarray
    means: np.ndarray

    @cached_property
    def alike(self) -> np.ndarray:
        """For each person, those with the nearest mean faces."""
        return np.argsort(cdist(self.means, self.means), axis=1)[:, :12]

    @cached_property
    def counts(self) -> np.ndarray:
        return np.array(list(map(len, self.plain)))


@cache
def pool_in(folder: Path) -> Pool:
    vectors, quality, keys = [], [], []
    for (number, name), harm in product(enumerate(PHOTOS), (None, *HARMS)):
        whole = described(name, folder, harm)
        own = whole.pick(whole.people % 2 == 0)
        vectors.append(unit_rows(own.vectors))
        quality.append(own.quality)
        keys += [(number, person, harm is not None) for person in own.people]
    names, people = np.unique(np.array(keys)[:, :2], axis=0, return_inverse=True)
    faces = Album(np.vstack(vectors), np.concatenate(quality), people.ravel())
    is_harmed = np.array(keys)[:, 2] > 0
    rows = groups_of(faces.people)
    plain = [own[~is_harmed[own]] for own in rows]
    means = np.array([faces.vectors[own].mean(axis=0) for own in plain])
    return Pool(faces, plain, [own[is_harmed[own]] for own in rows], names[:, 0], means)


def _from_some_sets(pool: Pool, rng: Rng) -> np.ndarray:
    return np.isin(pool.sets, rng.choice(len(PHOTOS), rng.integers(1, 4), replace=False))


def real_faces(pool: Pool, sizes: np.ndarray, harmed_share: float, rng: Rng) -> Album:
    counts = pool.counts
    waiting = rng.permutation(np.flatnonzero(_from_some_sets(pool, rng) | (counts < 3)))
    rows = []
    for size in np.sort(sizes)[::-1][: len(waiting)]:
        place = np.argmax(counts[waiting] >= min(size, 5))
        harmed = rng.permutation(pool.harmed[waiting[place]])[: rng.binomial(size, harmed_share)]
        rows.append(np.r_[harmed, rng.permutation(pool.plain[waiting[place]])][:size])
        waiting = np.delete(waiting, place)
    return pool.faces.pick(np.concatenate(rows))


def _related(centres: np.ndarray, sizes: np.ndarray, rng: Rng) -> np.ndarray:
    """Let some people resemble each other, as a family does. Strangers seldom do."""
    if rng.random() < 0.68:
        return centres
    families = rng.integers(len(centres), size=rng.choice([1, 1, 1 + len(centres) // 4]))
    is_related = rng.random(len(centres)) < rng.choice([0.3, 0.7, 1, 1])
    is_related &= (sizes > 1) | (rng.random(len(sizes)) < 0.2)
    pull = rng.uniform(0.1, 0.5) * is_related[:, None]
    return centres + pull * (centres[rng.choice(families, len(centres))] - centres)


def _new_people(pool: Pool, count: int, rng: Rng) -> np.ndarray:
    """Mean faces that crowd where real ones do. dlib tells some kinds of face apart less well."""
    local = pool.means[pool.alike].mean(axis=1)
    departures = pool.means - local
    spreads = np.linalg.norm(departures, axis=1)[pool.alike].mean(axis=1)
    models = rng.integers(len(pool.means), size=count)
    mixed = departures[np.c_[pool.alike[models, 1:4], rng.integers(len(local), size=(count, 6))]]
    directions = unit_rows(np.einsum("pk,pkd->pd", rng.normal(size=mixed.shape[:2]), mixed))
    return (local + 0.6 * departures)[models] + rng.uniform(0.85, 1.1) * spreads[
        models, None
    ] * directions


def recombined_faces(pool: Pool, sizes: np.ndarray, harmed_share: float, rng: Rng) -> Album:
    """New people between real ones, whose faces vary as those of real people do."""
    middle = pool.means.mean(axis=0)
    centres = _related(_new_people(pool, len(sizes), rng), sizes, rng)

    # The faces of all donors in a row; each new person takes a stretch of them.
    donors = np.flatnonzero(_from_some_sets(pool, rng) & (pool.counts >= 6))
    people = np.repeat(np.arange(len(sizes)), sizes)
    rounds = rng.choice(donors, 1 + len(people) // 6)
    rows = np.concatenate([rng.permutation(pool.plain[each]) for each in rounds])[: len(people)]
    is_harmed = rng.random(len(people)) < harmed_share
    rows[is_harmed] = rng.choice(np.concatenate(pool.harmed), is_harmed.sum())
    real = pool.faces.pick(rows)

    # A poor face shows less of its person. Fresh noise keeps a donor's face from being repeated.
    shown = (0.5 + 0.5 * real.quality)[:, None]
    steps = real.vectors - middle - shown * (pool.means[real.people] - middle)
    fresh = np.vstack([pool.faces.vectors[pool.plain[each]] - pool.means[each] for each in donors])
    picks = rng.integers(len(fresh), size=(len(people), 4))
    steps = 0.85 * steps + 0.55 * np.einsum(
        "pk,pkd->pd", rng.normal(0, 0.5, picks.shape), fresh[picks]
    )
    vectors = middle + shown * (centres[people] - middle) + rng.uniform(0.8, 1.15) * steps
    if rng.random() < 0.12:  # the younger they are, the more all children look alike
        youth = np.clip(
            rng.normal(0, 0.17, len(people)) + rng.uniform(0, 0.5, len(sizes))[people], 0, 0.7
        )
        baby = middle + 1.3 * (centres[0] - middle) * rng.choice([-1, 1])
        vectors += (youth * (sizes > 1)[people])[:, None] * (baby - centres[people])
    return Album(vectors, real.quality, people)


def drawn_faces(sizes: np.ndarray, rng: Rng) -> Album:
    """What another network might give: any width, any spectrum, and an offset or none."""
    width = rng.choice([32, 64, 128, 128, 128, 256, 512])
    people = np.repeat(np.arange(len(sizes)), sizes)
    is_plain = rng.random() < 0.4

    def scatter(count: int, knee: float) -> np.ndarray:
        spectrum = 1 / (1 + np.arange(width) / knee)
        return rng.normal(size=(count, width)) * spectrum / np.linalg.norm(spectrum)

    knee = 1e6 if is_plain else _log_uniform(rng, 6, 300)
    centres = scatter(len(sizes), knee)
    noise = scatter(len(people), knee * rng.choice([1, 3, 100]))
    spread = _log_uniform(rng, 0.2 if is_plain else 0.4, 1.2 * (min(width, 4 * knee) / 40) ** 0.25)
    if is_plain:
        return Album(centres[people] + spread * noise, np.ones(len(people)), people)
    centres = _related(centres, sizes, rng)
    n_modes = rng.integers(1, 6)  # poses, which all people share, and looks, which are their own
    modes = rng.choice(n_modes, len(people), p=rng.dirichlet(np.ones(n_modes)))
    noise += rng.uniform(0, 0.6) * scatter(n_modes, knee)[modes]
    noise += rng.uniform(0, 0.7) * scatter(len(sizes) * n_modes, knee)[people * n_modes + modes]
    noise += (
        rng.uniform(0, 0.7) * rng.normal(size=(len(people), 1)) * scatter(len(sizes), knee)[people]
    )
    noise /= np.sqrt(np.square(noise).sum(axis=1).mean())
    hardship = rng.uniform(0, 0.2) * rng.normal(size=len(sizes))[people]
    hardship += rng.uniform(0.05, 0.3) * rng.normal(size=len(people))
    offset = rng.choice([0, 0, 0, 0.3, 1, 2]) * scatter(1, knee) * (len(sizes) >= FEW_PEOPLE)
    vectors = offset + centres[people] + spread * np.exp(hardship)[:, None] * noise
    quality = np.clip(1.2 - 2 * hardship + rng.normal(0, 0.3, len(people)), 0.1, 1)
    return Album(vectors, quality, people)


def other_vectors(rng: Rng) -> Album:
    """Pictures, pixels or spectra. Some classes are groups, and others may give a stray each."""
    rows, truth = matrix(rng.choice(OTHER_SETS, p=[0.5, 0.15, 0.05, 0.15, 0.15]))
    classes = np.unique(truth)
    classes = rng.permutation(classes[::2] if len(classes) > 20 else classes)
    n_groups = rng.integers(1, len(classes) + 1)
    sizes = _log_uniform(rng, 12, 200) * np.exp(rng.normal(0, 0.5, len(classes)))
    sizes[n_groups:] = rng.random() < 0.7
    members = (rng.permutation(np.flatnonzero(truth == each)) for each in classes)
    kept = np.concatenate([own[: int(size)] for own, size in zip(members, sizes, strict=True)])
    return Album(rows[kept], np.ones(len(kept)), truth[kept])


def plain_sizes(rng: Rng) -> np.ndarray:
    """A few faces of one person, or of strangers alone. Such albums differ only in small ways."""
    count = round(_log_uniform(rng, 2, 50))
    return np.array([count]) if rng.random() < 0.65 else np.ones(count, int)


def album(folder: Path, seed: int, is_plain: bool = False) -> tuple[Album, Kind]:
    rng = np.random.default_rng([seed, 46])
    sizes = plain_sizes(rng) if is_plain else sizes_of_people(rng)
    source = rng.choice(["real", "recombined", "drawn", "other"], p=[0.33, 0.32, 0.29, 0.06])
    kind = Kind.ANY if rng.random() < 0.15 else Kind.FACES
    if source == "other":
        return other_vectors(rng), Kind.ANY
    if source == "drawn":
        made = drawn_faces(sizes, rng)
    else:
        pool = pool_in(folder)
        maker = real_faces if source == "real" else recombined_faces
        made = maker(pool, sizes, rng.choice([0, 0, 0.1, 0.35]), rng)
        if rng.random() < 0.36:
            return made, Kind.DLIB_FACES
        everyone = pool.faces.vectors
        noise = rng.choice([0, rng.uniform(0, 1.1)], p=[0.5, 0.5]) * everyone.std(axis=0)
        noise *= len(made.people) >= FEW_FACES
        vectors = unit_rows(made.vectors) + noise * rng.normal(size=made.vectors.shape)
        made = replace(made, vectors=vectors - everyone.mean(axis=0) * (rng.random() < 0.15))
    has_quality = kind is Kind.FACES and rng.random() < 0.2
    return made if has_quality else replace(made, quality=np.ones(len(made.people))), kind
