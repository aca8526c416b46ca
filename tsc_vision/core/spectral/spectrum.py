"""The low end of the normalised Laplacian's spectrum, one connected component at a time."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from ..neighbors.exact import blocks
from ..threads import in_parallel
from .graph import Edges, Graph, between_groups, edges_of, groups_of, subgraph


@dataclass(frozen=True)
class EigensolverParams:
    """Limits of the eigensolvers."""

    dense_limit: int = 200  # points below which LAPACK is quicker than iterating
    # points in the largest component whose every eigenvalue is computed
    full_spectrum_limit: int = 4000
    cached_rows: int = 1 << 15  # rows of a block of vectors that stay in the processor's cache
    closed_share: float = 0.7  # of its weight, from which a node is contracted no further
    max_kept_share: float = 0.75  # of the nodes, beyond which a contraction saves too little
    first_cutoff: float = 0.5  # the first round damps the adjacency's eigenvalues below this
    max_rounds: int = 30  # rounds of filtering, after which the best estimate is used
    # eigenvalues below this belong to groups that are as good as disconnected
    resolution: float = 1e-3
    # factor by which one filter may spread the block's scales before float32 loses them
    max_growth: float = 1e4


EIGENSOLVER = EigensolverParams()


@dataclass(frozen=True)
class Spectrum:
    """Ascending eigenvalues, and eigenvectors as columns."""

    values: np.ndarray
    vectors: np.ndarray


def components(graph: Graph) -> list[np.ndarray]:
    # On a symmetric graph the strong components are the components, found without a transpose.
    return groups_of(connected_components(graph, connection="strong")[1])


def _normalized(graph: Graph) -> Graph:
    degrees = graph.sum(axis=1)
    scale = (1 / np.sqrt(np.where(degrees > 0, degrees, 1))).astype(np.float32)
    weights = graph.data * scale[graph.indices] * np.repeat(scale, np.diff(graph.indptr))
    return Graph((weights, graph.indices, graph.indptr), graph.shape)


def laplacian_spectrum(
    graph: Graph, count: int, tolerance: float = 0.01, resolution: float = EIGENSOLVER.resolution
) -> Spectrum:
    """The `count` lowest eigenpairs of a connected graph.

    Eigenvalues below `resolution` need not be told apart: any mix of their vectors will do.
    """
    n_points = graph.shape[0]
    count = min(count, n_points)
    if n_points == 1:
        return Spectrum(np.zeros(1), np.ones((1, 1)))
    if n_points <= max(EIGENSOLVER.dense_limit, 8 * count):
        wanted = (n_points - count, n_points - 1)
        values, vectors = linalg.eigh(_normalized(graph).toarray(), subset_by_index=wanted)
        if len(values) < count:  # LAPACK's subset driver gives up on some repeated eigenvalues
            values, vectors = np.linalg.eigh(_normalized(graph).toarray())
        values = values[::-1]
        vectors = vectors[:, ::-1]
    elif n_points <= EIGENSOLVER.cached_rows:
        values, vectors = _from_random(graph, count, tolerance, resolution)
    else:
        values, vectors, _ = _coarse_to_fine(graph, count, tolerance, resolution)
    return Spectrum(np.maximum(1 - values[:count], 0), vectors[:, :count])


def _pieces(graph: Graph) -> np.ndarray:
    """Label the small trees that form when each node joins its strongest link to another.

    A contracted node that keeps most of its weight may be a whole group, so it stays alone.
    """
    n_nodes = graph.shape[0]
    is_closed = graph.diagonal() > EIGENSOLVER.closed_share * graph.sum(axis=1)
    partners = _strongest_links(edges_of(graph), is_closed)
    links = Graph((np.ones(n_nodes), partners, np.arange(n_nodes + 1)), graph.shape)
    return connected_components(links, directed=False)[1]


@njit(cache=True, nogil=True)
def _strongest_links(edges: Edges, is_closed: np.ndarray) -> np.ndarray:
    starts, columns, weights = edges
    partners = np.arange(len(starts) - 1)
    for node in np.flatnonzero(~is_closed):
        strongest = 0.0
        for edge in range(starts[node], starts[node + 1]):
            other = columns[edge]
            if weights[edge] > strongest and other != node and not is_closed[other]:
                strongest = weights[edge]
                partners[node] = other
    return partners


def _from_random(
    graph: Graph, count: int, tolerance: float, resolution: float
) -> tuple[np.ndarray, np.ndarray]:
    width = count + max(6, count // 4)
    block = np.random.default_rng(0).standard_normal((graph.shape[0], width), np.float32)
    cutoff = EIGENSOLVER.first_cutoff
    return _filtered_iteration(_normalized(graph), block, cutoff, count, tolerance, resolution)


def _coarse_to_fine(
    graph: Graph, count: int, tolerance: float, resolution: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Leading eigenvalues and vectors, and each node's place in an order that keeps links short.

    A large graph starts from the vectors of its contracted form, which saves most of the rounds.
    In that order, a product with the graph mostly reads from cache.
    """
    n_nodes = graph.shape[0]
    pieces = _pieces(graph) if n_nodes > EIGENSOLVER.cached_rows else None
    if pieces is None or not 8 * count < pieces.max() < EIGENSOLVER.max_kept_share * n_nodes:
        order = reverse_cuthill_mckee(graph, symmetric_mode=True)
        values, block = _from_random(graph[order][:, order], count, tolerance, resolution)
        places = np.argsort(order)
        return values, block[places], places
    coarse = between_groups(graph, pieces)
    values, block, places = _coarse_to_fine(coarse, count, tolerance, resolution)
    order = np.argsort(places[pieces], kind="stable")
    shares = graph.sum(axis=1) / coarse.sum(axis=1)[pieces]
    block = block[pieces[order]] * np.sqrt(shares, dtype=np.float32)[order, None]
    matrix = _normalized(graph[order][:, order])
    cutoff = float(np.clip(values[-1], -0.5, 1 - resolution))
    values, block = _filtered_iteration(matrix, block, cutoff, count, tolerance, resolution)
    places = np.argsort(order)
    return values, block[places], places


def _filtered_iteration(
    matrix: Graph, block: np.ndarray, cutoff: float, count: int, tolerance: float, resolution: float
) -> tuple[np.ndarray, np.ndarray]:
    """Leading eigenpairs by Chebyshev-filtered subspace iteration, from a first `block`.

    Well-separated groups give many nearly equal eigenvalues. Lanczos (ARPACK) finds those one
    by one, or misses some; a block finds them together.
    """
    for _ in range(EIGENSOLVER.max_rounds):
        block = _chebyshev(matrix, block, cutoff).astype(np.float64)
        scales, axes = np.linalg.eigh(block.T @ block)
        block = (block @ (axes / np.sqrt(np.maximum(scales, scales[-1] * 1e-14)))).astype("f4")
        image = matrix @ block
        values, rotation = np.linalg.eigh(block.T @ image)
        values = values[::-1]
        rotation = np.ascontiguousarray(rotation[:, ::-1])
        block = block @ rotation
        residual = image @ rotation[:, :count] - block[:, :count] * values[:count]
        cutoff = float(np.clip(values[-1], -0.5, 1 - resolution))
        if np.linalg.norm(residual, axis=0).max() < tolerance * (1 - cutoff):
            break
    return values, block


def _chebyshev(matrix: Graph, block: np.ndarray, cutoff: float) -> np.ndarray:
    """Damp the eigenvalues in [-1, cutoff] and amplify those above; overwrites `block`."""
    centre = (cutoff - 1) / 2
    radius = (cutoff + 1) / 2
    degree = int(
        np.clip(np.log(EIGENSOLVER.max_growth) / np.arccosh((1 - centre) / radius), 2, 200)
    )
    shift = sparse.eye_array(matrix.shape[0], dtype=np.float32, format="csr") * np.float32(centre)
    doubled = (matrix - shift) * np.float32(2 / radius)
    bands = [(rows, doubled[rows]) for rows in blocks(len(block), EIGENSOLVER.cached_rows)]
    previous = block
    current = doubled @ block / 2

    def advance(band: tuple[slice, Graph]) -> None:
        rows, weights = band
        np.subtract(weights @ current, previous[rows], out=previous[rows])

    for _ in range(degree - 1):
        list(in_parallel(advance, bands))
        previous, current = current, previous
    return current


def component_spectra(
    graph: Graph, parts: list[np.ndarray], count: int, tolerance: float
) -> list[Spectrum]:
    def solve(members: np.ndarray) -> Spectrum:
        return laplacian_spectrum(subgraph(graph, members), count, tolerance)

    return list(in_parallel(solve, parts))


def eigengaps(graph: Graph) -> np.ndarray:
    """Step 2 of the paper: entry i is the gap that speaks for i + 1 groups.

    If a component is too large for its full spectrum, only the low end is searched, and that is
    widened until the largest gap lies in its lower half.
    """
    parts = [subgraph(graph, members) for members in components(graph)]
    large = [part for part in parts if part.shape[0] > EIGENSOLVER.full_spectrum_limit]
    known = [
        1 - np.linalg.eigvalsh(_normalized(part).toarray()) if part.nnz else np.zeros(1)
        for part in parts
        if part.shape[0] <= EIGENSOLVER.full_spectrum_limit
    ]
    count = 64
    while True:
        lows = [laplacian_spectrum(part, count).values for part in large]
        values = np.sort(np.concatenate(known + lows))
        gaps = np.diff(values[values <= min((low[-1] for low in lows), default=np.inf)])
        is_widest = 16 * count > EIGENSOLVER.full_spectrum_limit
        if not large or is_widest or gaps.argmax() < len(gaps) / 2:
            return gaps
        count *= 2
