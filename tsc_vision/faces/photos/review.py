"""What a user should check in a grouping of photos: whether it is doubtful, and likely merges."""

from dataclasses import dataclass

import numpy as np

from ...core.grouping import Grouping
from ...core.points import unit_rows
from ...core.spectral.graph import groups_of
from ...core.subspaces.bases import subsample
from ..gallery.mixtures import halves_apart
from .identities import IDENTITIES
from .impostors import ImpostorDistribution, impostors_between, nearest_groups
from .quality import QUALITY


@dataclass(frozen=True)
class ReviewParams:
    """When a grouping of photos is doubtful."""

    unsure: float = 0.9  # confidence below which a face has joined its person narrowly
    max_unsure: float = 0.1  # share of the grouped faces that may have done so
    max_poor: float = 0.25  # share of all faces that may be small, blurred or in profile
    mixed: float = 2.4  # evidence between the halves of a group below which they are two people
    n_pairs: int = 8  # of people, that are offered for merging
    n_listed: int = 20  # people that a warning names


REVIEW = ReviewParams()


def warnings_for_people(
    grouping: Grouping, quality: np.ndarray, estimated: bool
) -> tuple[str, ...]:
    """`estimated` says that the network is unknown, so that only these faces show what is near."""
    grouped = grouping.labels >= 0
    warnings = []
    if not grouped.any():
        return ("no embeddings are clearly closer than the rest",) * (
            estimated and len(quality) > 1
        )
    unsure = np.mean(grouping.confidence[grouped] < REVIEW.unsure)
    if unsure > REVIEW.max_unsure and grouping.expected_error is None:
        warnings.append(
            f"{unsure:.0%} of the grouped faces match their person only narrowly, so people may be"
            " split or mixed; look at the least certain faces"
        )
    if (poor := np.mean(quality < QUALITY.good)) > REVIEW.max_poor:
        warnings.append(
            f"{poor:.0%} of the faces are small, blurred, covered or in profile, and such faces"
            " often stay without a person; labels.csv gives each one's quality"
        )
    return tuple(warnings)


def warnings_for_mixtures(
    embeddings: np.ndarray, grouping: Grouping, prior: ImpostorDistribution | None
) -> tuple[str, ...]:
    """Name the groups whose two halves lie nearly as far apart as different people do."""
    labels = grouping.labels
    unit = unit_rows(embeddings)
    sample = subsample(np.arange(len(unit)))
    impostors = prior
    if len(np.unique(labels[sample])) > 2:
        impostors = impostors_between(unit[sample], labels[sample]).toward(prior, grouping.n_groups)
    if impostors is None:
        return ()
    limit = impostors.distance - REVIEW.mixed * impostors.deviation
    same_shot = IDENTITIES.burst * impostors.widest
    gaps = [halves_apart(unit[rows], same_shot) if len(rows) else 0 for rows in groups_of(labels)]
    mixed = [str(label) for label, gap in enumerate(gaps) if gap and gap > limit]
    if not mixed:
        return ()
    listed = ", ".join(mixed[: REVIEW.n_listed]) + ", ..." * (len(mixed) > REVIEW.n_listed)
    return (
        f"the faces of person {listed} probably show several people; look at them, and part them"
        " with tsc-vision people MODEL split LABEL",
    )


def likeliest_pairs(embeddings: np.ndarray, labels: np.ndarray) -> list[tuple[int, int]]:
    """The pairs of labels whose faces are most alike, the likeliest first."""
    used, compact = np.unique(np.append(labels, -1), return_inverse=True)
    if len(used) < 3:
        return []
    nearest = nearest_groups(unit_rows(embeddings), compact[:-1] - 1)
    order = np.argsort(-nearest.correlations[:, 0], kind="stable")
    pairs = np.sort(used[1:][np.column_stack([order, nearest.indices[order, 0]])], axis=1)
    return list(dict.fromkeys((one, other) for one, other in pairs.tolist()))[: REVIEW.n_pairs]
