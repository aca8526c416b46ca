"""The paper's three steps as published, and the default that adapts them to the data."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from .grouping import CLOSE, CountConstraint, Grouping, check_count
from .neighbors.distributed import RemoteRows, sent_to_dask
from .neighbors.duplicates import merged_duplicates, near_duplicates, warned_if_one_group
from .neighbors.exact import Neighbors
from .neighbors.search import find_neighbors
from .selection.candidates import SUBSPACES
from .selection.choice import Choice, Pool, ranked_choices
from .selection.confidence import DOUBTFUL, stay_probability, warnings_for
from .selection.flats import Flats, find_flats, spectral_labels
from .selection.metrics import PLAIN, WEIGHTINGS, Metric, derived_metrics, has_arbitrary_signs
from .selection.splitting import ranked
from .selection.views import View, pool_of, views_of
from .spectral.graph import Graph, normalized_cut, published_graph
from .spectral.spectrum import eigengaps
from .subspaces.bases import fit_subspace, subsample


@dataclass(frozen=True)
class ClusteringParams:
    """When the selection is skipped, and when it works on a sample."""

    n_neighbors: int = 20  # of the first search; enough to bridge the clumps within a group
    clean_leak: float = 0.05  # share of their edge weight that subspaces may send to each other
    very_few_features: int = 4  # up to which subspaces are always weighed against other views
    max_doubted: int = 20_000  # points up to which leaky subspaces are weighed against other views
    max_all_metrics: int = 2500  # points beyond which the metric is chosen on a sample
    max_all_weightings: int = 50_000  # points beyond which the weighting is too
    score_temperature: float = 0.03  # difference in expected error that makes a count e times rarer


CLUSTERING = ClusteringParams()


@dataclass(frozen=True)
class GraphOptions:
    """How an adapter wants its vectors compared.

    With `signed`, opposite vectors are not alike. With `subspaces`, the groups may be linear
    subspaces. With `derive`, centred and whitened forms of the vectors are tried too. `centred`
    says that the columns were given mean 0, so that signs have a meaning. With `on_dask`, local
    vectors are sent to the Dask cluster for the search. `metric` tells the score what the
    correlations of the vectors stand for. With `doubts_count`, a given count is not taken for the
    true one, so that the same labels have the same expected error with and without it.
    """

    n_neighbors: int | None = None
    signed: bool = False
    subspaces: bool = True
    search: str = "auto"
    derive: bool = False
    centred: bool = False
    on_dask: bool = False
    metric: str = PLAIN
    doubts_count: bool = False

    def check(self, n_points: int) -> None:
        check_count("the number of neighbours (n_neighbors)", self.n_neighbors)
        if self.n_neighbors and self.n_neighbors >= n_points:
            raise ValueError(
                f"cannot keep {self.n_neighbors} neighbours of each of {n_points} distinct items"
            )


CLUMPS = GraphOptions(signed=True, subspaces=False)  # how embeddings are compared


def cluster_as_published(
    points: np.ndarray, constraint: CountConstraint, graph_options: GraphOptions
) -> Grouping:
    """Threshold, take the count from the eigengap, cluster spectrally."""
    n_neighbors = graph_options.n_neighbors or 0
    neighbors = find_neighbors(points, n_neighbors, graph_options.signed, graph_options.search)
    graph = published_graph(neighbors, n_neighbors)
    count = constraint.count
    scores = {}
    if count is None:
        gaps = dict(enumerate(eigengaps(graph).tolist(), 1))
        gaps = {k: gap for k, gap in gaps.items() if constraint.allows(k)}
        count = max(gaps, key=gaps.__getitem__, default=constraint.clamp(1))
        scores = ranked(gaps, count)
    labels = spectral_labels(graph, count, points)
    return replace(_grouping(labels, neighbors, graph, n_neighbors), count_scores=scores)


def cluster(
    points: np.ndarray,
    constraint: CountConstraint,
    graph_options: GraphOptions,
    neighbors: Neighbors | None = None,
) -> Grouping:
    """Group distinct unit rows, with near-duplicates counted once.

    A caller that needs the `neighbors` too takes them from `first_search`, and passes them in.
    """
    if len(points) < 2:
        return Grouping(np.zeros(len(points), int), np.ones(len(points)))
    neighbors = neighbors or first_search(points, graph_options)
    owner = near_duplicates(points, neighbors, graph_options.signed)
    if owner is None or not has_room(owner, constraint, graph_options):
        return _cluster_distinct(points, neighbors, constraint, graph_options)
    originals = merged_duplicates(points, owner, graph_options.signed)
    neighbors = first_search(originals, graph_options)
    grouping = _cluster_distinct(originals, neighbors, constraint, graph_options)
    return warned_if_one_group(grouping, len(points)).spread(owner, {})


def _cluster_distinct(
    points: np.ndarray, neighbors: Neighbors, constraint: CountConstraint, options: GraphOptions
) -> Grouping:
    """If the points plainly lie in subspaces, those are the groups. Otherwise the score chooses."""
    flats = subspaces_in(points, neighbors, constraint, options)
    if flats and are_settled(flats, points, neighbors, options):
        grouping = _grouping(flats.labels, neighbors, flats.graph, flats.n_neighbors)
        warnings = warnings_for(_leak(flats), [])
        return replace(grouping, count_scores=flats.count_scores, warnings=warnings)
    views = candidate_views(points, neighbors, constraint, options)
    pool = pool_of(points, views, constraint, flats.labels if flats else None)
    return _chosen(pool, views, constraint, options)


def has_room(owner: np.ndarray, constraint: CountConstraint, graph_options: GraphOptions) -> bool:
    """Tell whether the request can still be met when duplicates count as one."""
    fewest = constraint.count or constraint.minimum or 1
    return owner.max() >= max(2 * fewest, graph_options.n_neighbors or 1)


def _search(points: np.ndarray, metric: Metric, widest: int, options: GraphOptions) -> Neighbors:
    width = options.n_neighbors or max(1, min(widest, round(0.6 * len(points)), len(points) - 1))
    rows = points.mapped(metric.embed) if isinstance(points, RemoteRows) else metric.embed(points)
    searched = sent_to_dask(rows) if options.on_dask else rows
    return find_neighbors(searched, width + 1, metric.signed, options.search)


def first_search(points: np.ndarray, options: GraphOptions) -> Neighbors:
    """Step 1 of the paper, on the rows as they are."""
    return _search(points, Metric(options.metric, options.signed), CLUSTERING.n_neighbors, options)


def subspaces_in(
    points: np.ndarray, neighbors: Neighbors, constraint: CountConstraint, options: GraphOptions
) -> Flats | None:
    if not options.subspaces:
        return None
    return find_flats(points, neighbors, constraint, options.n_neighbors)


def _leak(flats: Flats) -> float:
    return normalized_cut(flats.graph, flats.labels) / (flats.labels.max() + 1)


def are_settled(
    flats: Flats, points: np.ndarray, neighbors: Neighbors, options: GraphOptions
) -> bool:
    """Tell whether the subspaces need no rival.

    Clumps pass for lines, but lie on one side of the origin. In centred data, the two sides of a
    line may be two groups. With very few features, two clumps often lie opposite each other too.
    """
    if points.shape[1] <= CLUSTERING.very_few_features:
        return False
    if options.centred or len(points) > CLUSTERING.max_doubted:
        return not options.centred
    apart = _leak(flats) < CLUSTERING.clean_leak
    if flats.labels.max() == 0:  # many subspaces that overlap pass for one of high dimension
        dimension = fit_subspace(points[subsample(np.arange(len(points)))]).basis.shape[1]
        apart = dimension <= points.shape[1] / 4
    return bool(apart and has_arbitrary_signs(points, neighbors))


def trial_of(
    points: np.ndarray, constraint: CountConstraint, options: GraphOptions
) -> tuple[np.ndarray, CountConstraint, GraphOptions]:
    """The arguments of `cluster` for a sample, on which the ways to compare points compete."""
    size = min(CLUSTERING.max_all_metrics, len(points))
    sample = points[np.linspace(0, len(points) - 1, size).astype(int)]
    has_few = (constraint.count or constraint.minimum or 1) <= size // 10
    local = replace(options, on_dask=False, search="auto")
    return sample, constraint if has_few else CountConstraint(), local


def candidate_views(
    points: np.ndarray, neighbors: Neighbors, constraint: CountConstraint, options: GraphOptions
) -> list[View]:
    """Every metric with every weighting; or for many points, those that win on a sample."""
    weightings = list(WEIGHTINGS)
    if options.n_neighbors:
        weightings = [replace(each, n_neighbors=options.n_neighbors) for each in weightings[:2]]
    metrics = [plain := Metric(options.metric, options.signed)]
    if options.derive and len(points) > 2 * CLUSTERING.n_neighbors:
        signs = options.signed or options.centred or not has_arbitrary_signs(points, neighbors)
        metrics += derived_metrics(points, options.signed, signs)

    def views(rows: np.ndarray, known: Neighbors | None, options: GraphOptions) -> list[View]:
        found = []
        for metric in metrics:
            lists = known if metric is plain else None
            lists = lists or _search(rows, metric, WEIGHTINGS[0].n_neighbors, options)
            found += views_of(metric, lists, weightings)
        return found

    if len(points) > CLUSTERING.max_all_metrics:
        sample, loosened, local = trial_of(points, constraint, options)
        trial = views(sample, None, local)
        pool = pool_of(sample, trial, loosened)
        winner = trial[ranked_choices(pool)[0].candidate.graph]
        metrics = [winner.metric]
        if len(points) > CLUSTERING.max_all_weightings:
            weightings = [winner.weighting]
    return views(points, neighbors, options)


def _chosen(
    pool: Pool, views: list[View], constraint: CountConstraint, options: GraphOptions
) -> Grouping:
    """The winner's grouping, with those of the runners-up as its alternatives."""
    choices = ranked_choices(pool)
    counts, errors = zip(*((c.candidate.count, c.expected_error) for c in choices), strict=True)
    odds = softmax(-np.maximum(errors, errors[0]) / CLUSTERING.score_temperature).tolist()
    scores = dict(zip(counts, odds, strict=True))

    def grouping(choice: Choice) -> Grouping:
        view = views[choice.candidate.graph]
        labels = choice.candidate.labels
        count = choice.candidate.count
        width = min(view.weighting.n_neighbors, max(1, view.neighbors.indices.shape[1] - 1))
        error = choice.expected_error
        if constraint.count and options.doubts_count:
            error = pool.error_without_count(choice.candidate)
        rivals = [other for other in counts if other != count and scores[other] > CLOSE * odds[0]]
        warnings = warnings_for(error, rivals, is_count_doubted=choice.expected_error < DOUBTFUL)
        return replace(
            _grouping(labels, view.neighbors, view.graph, width),
            metric=None if choice.candidate.method == SUBSPACES else view.metric,
            score=choice.expected_error,
            expected_error=error,
            warnings=() if count == len(labels) else warnings,
        )

    best, *others = map(grouping, choices)
    return replace(
        best, alternatives=tuple(others), count_scores={} if constraint.count else scores
    )


def _grouping(labels: np.ndarray, neighbors: Neighbors, graph: Graph, n_neighbors: int) -> Grouping:
    confidence = stay_probability(labels, neighbors)
    nodes = np.arange(len(labels))
    return Grouping(labels, confidence, {}, {}, graph, nodes, n_neighbors, neighbors.recall)
