"""What the link model knows of a pair: its distance among others, and what its neighbours say.

Distances are logarithms, and are compared in units of their spread in the set.
So the features mean the same for any network's vectors, in any number of dimensions.
"""

from dataclasses import dataclass

import numpy as np

from ..neighbors.duplicates import distances
from ..neighbors.exact import Neighbors
from ..points import row_chunks, unit_rows
from ..spectral.graph import Graph
from ..subspaces.bases import subsample
from ..subspaces.whitening import whitener
from .pairs import Pairs


@dataclass(frozen=True)
class FeatureParams:
    """How a set is described. Any change needs a new fit by training/fit_links.py."""

    n_cohort: int = 256  # points whose distances show what is usual for each point
    cohort_quantiles: tuple[float, ...] = (0.5, 0.03, 0.2, 1, 0.9)  # the spread is last less first
    ranks: tuple[int, ...] = (0, 1, 2, 4, 8, 14, -1)  # of the neighbours that a pair is set against
    usual_spread: float = 0.07  # of the logarithms of distances, for sets too small to show theirs
    max_points: int = 20_000  # beyond this, the model was not fitted on the set's size
    n_whitened: int = 20_000  # pairs that show how the members of a group differ
    beyond: float = 0.25  # correlation by which the farthest point may fall below 0 and the rest
    least_link: float = 0.02  # probability below which a link is not followed


FEATURES = FeatureParams()
Columns = list[np.ndarray]  # each has a value for every pair


def _log_distances(correlations: np.ndarray) -> np.ndarray:
    return np.log(distances(correlations))


def _cohort_levels(points: np.ndarray) -> np.ndarray:
    """Quantiles of each point's log distances from a sample of the others."""
    cohort = subsample(np.arange(len(points)), FEATURES.n_cohort)
    places = np.round(np.multiply(FEATURES.cohort_quantiles, len(cohort) - 2)).astype(int)
    levels = []
    for part in row_chunks((len(points), len(cohort))):
        correlations = points[part] @ points[cohort].T
        correlations[np.arange(part.start, part.stop)[:, None] == cohort] = -np.inf
        own = -np.sort(-correlations, axis=1)[:, places]
        # An opposite point is hardly more of a stranger than an orthogonal one.
        levels.append(_log_distances(np.maximum(own, np.minimum(own[:, -1:], 0) - FEATURES.beyond)))
    return np.vstack(levels)


class Description:
    """The features of the `pairs` of unit `points`. `traits` has a row of further facts a point."""

    def __init__(self, points: np.ndarray, neighbors: Neighbors, traits: np.ndarray) -> None:
        self.pairs = Pairs.of(neighbors)
        self._points = points
        self._centred = points - points.mean(axis=0)
        self._apart = _log_distances(self.pairs.correlations)
        cohort = _cohort_levels(points)
        places = np.minimum(FEATURES.ranks, neighbors.indices.shape[1] - 1)
        near = _log_distances(neighbors.correlations[:, places])
        self._usual = np.median(cohort[:, 0])
        spread = np.median(cohort[:, -1] - cohort[:, 0])
        self._spread = np.hypot(spread, FEATURES.usual_spread * (3 / len(points)) ** 0.5)
        self._levels = np.hstack([cohort, near])
        lengths = np.linalg.norm(self._centred, axis=1) + 1e-6
        self._traits = np.column_stack([traits, np.log(lengths / np.median(lengths))])
        self._cosines = self._cosines_of(self._centred)
        self._of_set = self._set_features(cohort, near)

    def _scaled(self, differences: np.ndarray) -> np.ndarray:
        return np.arcsinh(differences / self._spread)

    def _cosines_of(self, rows: np.ndarray) -> np.ndarray:
        unit = np.vstack([unit_rows(rows[part]) for part in row_chunks(rows.shape)])
        return self.pairs.products(unit, unit)

    def _set_features(self, cohort: np.ndarray, near: np.ndarray) -> np.ndarray:
        sample = unit_rows(subsample(self._centred, FEATURES.n_cohort))
        cosines = (sample @ sample.T)[~np.eye(len(sample), dtype=bool)]
        levels = np.quantile(np.column_stack([cohort[:, 1:], near[:, ::3]]), [0.1, 0.5, 0.9], 0)
        return np.r_[
            self._scaled(levels.ravel() - self._usual),
            self._usual,
            np.log(self._spread),
            np.log(self._spread**2 * self._points.shape[1]),  # least if no direction is special
            np.log(np.quantile(np.abs(cosines), [0.3, 0.9]) + 0.01),
            np.log(min(len(self._points), FEATURES.max_points)),
            1 / len(self._points),
        ]

    def first_guess(self) -> np.ndarray:
        """Log odds from the ranks alone, with which the first layer looks at the neighbours."""
        return (2 - np.log1p(self.pairs.ranks).sum(axis=0)).astype(np.float32)

    def table(self, chosen: slice | np.ndarray, context: Columns) -> np.ndarray:
        """A row of features for each of the `chosen` pairs."""
        apart = self._apart[chosen]
        columns = [each[chosen] for each in (self._apart, self._cosines, *context)]
        columns += [apart - self._usual, self._scaled(apart - self._usual)]
        for end, ranks in zip(self.pairs.ends[:, chosen], self.pairs.ranks[:, chosen], strict=True):
            levels = self._scaled(apart[:, None] - self._levels[end])
            columns += [levels, self._traits[end], np.log1p(ranks)]
        columns.append(np.broadcast_to(self._of_set, (len(apart), len(self._of_set))))
        return np.hstack([each.reshape(len(apart), -1) for each in columns], dtype=np.float32)

    def context(self, log_odds: np.ndarray) -> Columns:
        """What the neighbours say of each pair, if the links have these `log_odds`."""
        pairs = self.pairs
        links = 1 / (1 + np.exp(-log_odds.clip(-20, 20)))
        links *= links > FEATURES.least_link
        graph = pairs.graph(links)
        shared = pairs.shared(graph)
        degrees = pairs.sums(links)
        best = pairs.maxima(log_odds)
        columns = [np.arcsinh(log_odds), np.log1p(shared)]
        for end in pairs.ends:
            others = np.maximum(degrees[end] - links, 0)
            columns += [np.log1p(others), shared / (others + 0.5), np.arcsinh(best[end])]
        sums = self._points + graph @ self._points
        return columns + self._to_fellows(links, sums, degrees) + self._whitened(links, graph)

    def _to_fellows(self, links: np.ndarray, sums: np.ndarray, degrees: np.ndarray) -> Columns:
        """The mean distance of each end from the other's fellows, and of those from each other."""
        pairs = self.pairs
        sizes = 1 + degrees[pairs.ends]
        own = pairs.sums(links * pairs.correlations) + 0.01 * pairs.maxima(pairs.correlations)
        cohesion = _log_distances(own / (degrees + 0.01))[pairs.ends]
        means = [
            (pairs.products(self._points, sums) - links) / (sizes[1] - links),
            (pairs.products(sums, self._points) - links) / (sizes[0] - links),
            pairs.products(sums, sums) / sizes.prod(axis=0),
        ]
        apart = _log_distances(np.array(means))
        return [
            *self._scaled(np.vstack([apart, cohesion]) - self._usual),
            *self._scaled(apart[:2] - cohesion[::-1]),
        ]

    def _whitened(self, links: np.ndarray, graph: Graph) -> Columns:
        """Cosines once the directions are damped in which linked points differ, such as pose."""
        pairs = self.pairs
        chosen = subsample(np.arange(len(links)), FEATURES.n_whitened)
        first, second = pairs.ends[:, chosen]
        differences = (self._points[first] - self._points[second]) * links[chosen, None]
        n_features = differences.shape[1]
        n_free = min(np.square(links).sum(), len(self._points)) + 1
        ridge = np.square(differences).sum() / n_features * (0.5 + 2 * n_features / n_free) + 1e-9
        rows = self._centred @ whitener(differences, ridge)
        columns = []
        for cosines in (self._cosines_of(rows), self._cosines_of(rows + graph @ rows)):
            weighted = pairs.sums(links * cosines) / (pairs.sums(links) + 0.1)
            columns += [cosines, *pairs.maxima(cosines)[pairs.ends], *weighted[pairs.ends]]
        return columns
