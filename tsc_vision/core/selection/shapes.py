"""What the groups look like: flat subspaces, curved chains, or many clumps in one lump."""

import numpy as np

from ..neighbors.duplicates import distances
from ..neighbors.exact import Neighbors
from ..neighbors.search import find_neighbors
from ..points import unit_rows
from ..spectral.graph import margin_graph, normalized_cut
from ..spectral.labels import assign_labels
from ..spectral.spectrum import components, laplacian_spectrum
from ..subspaces.bases import has_noise_floor, subsample
from ..threads import in_parallel

CHAIN_DIMENSION = 3.4  # below it, the nearest few neighbours say far more than the rest
N_JUDGED = 9  # groups or neighbourhoods that speak for all
N_PIECES = 12


def are_flat(points: np.ndarray, groups: list[np.ndarray]) -> bool:
    """Whether most of the largest groups are subspaces with noise, as the paper has them."""
    largest = sorted(groups, key=len, reverse=True)[:N_JUDGED]
    samples = [points[subsample(each, 300)] for each in largest]
    return bool(np.mean(list(in_parallel(has_noise_floor, samples))) > 0.5)


def local_dimension(neighbors: Neighbors) -> float:
    """In d dimensions, twice as many neighbours lie within 2 ** (1 / d) times the distance."""
    if neighbors.indices.shape[1] < 16:
        return np.inf
    apart = distances(neighbors.correlations[subsample(np.arange(len(neighbors.indices)))])
    growth = np.median(apart[:, [3, 7]] / apart[:, [1, 3]], axis=0).min()
    return float(1 / max(np.log2(growth), 1e-9))


def are_chains(points: np.ndarray, neighbors: Neighbors) -> bool:
    """Whether the points lie along curves, as the views of a turning object do."""
    around = list(subsample(neighbors.indices, N_JUDGED))
    return local_dimension(neighbors) < CHAIN_DIMENSION and not are_flat(points, around)


def _cut_into_pieces(points: np.ndarray, signed: bool) -> float:
    n_neighbors, n_pieces = min(20, len(points) // 2), int(np.clip(len(points) // 12, 2, N_PIECES))
    graph = margin_graph(find_neighbors(points, n_neighbors + 1, signed), n_neighbors, power=2)
    if len(components(graph)) > 1:
        return 0
    return normalized_cut(graph, assign_labels(laplacian_spectrum(graph, n_pieces, 0.2).vectors))


def cohesion(points: np.ndarray, signed: bool) -> float:
    """A group's cut into pieces, against that of a Gaussian cloud of its mean and spread."""
    mean = points.mean(axis=0)
    mixes = np.random.default_rng(0).standard_normal((len(points),) * 2, np.float32)
    cloud = unit_rows(mean + mixes @ (points - mean) / len(points) ** 0.5)
    return _cut_into_pieces(points, signed) / max(_cut_into_pieces(cloud, signed), 1e-9)
