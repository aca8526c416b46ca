"""Error on the six real matrices and on our face vectors, beside peers on the same rows.

    python -m benchmarks embeddings

This needs the `peers` extra. Every peer gets unit rows, and runs with its defaults.
"""

import warnings
from collections.abc import Callable

import numpy as np
from sklearn.cluster import HDBSCAN, KMeans, SpectralClustering
from sklearn.neighbors import kneighbors_graph

from training.panel import VECTORS, crops, matrix
from training.sets import FACES
from tsc_vision import TSC
from tsc_vision.cli.tables import print_table
from tsc_vision.core.points import unit_rows
from tsc_vision.metrics import clustering_error


def umap_then_hdbscan(rows: np.ndarray) -> np.ndarray:
    from umap import UMAP

    places = UMAP(n_components=5, min_dist=0, metric="cosine").fit_transform(rows)
    return HDBSCAN(copy=True).fit_predict(places)


def leiden(rows: np.ndarray) -> np.ndarray:
    import igraph
    import leidenalg

    edges = np.transpose(kneighbors_graph(rows, 15).nonzero())
    graph = igraph.Graph(len(rows), edges.tolist()).simplify()
    return np.array(
        leidenalg.find_partition(graph, leidenalg.ModularityVertexPartition, seed=0).membership
    )


METHODS: dict[str, Callable[[np.ndarray, int], np.ndarray]] = {
    "ours, given": lambda rows, k: TSC(k).fit_predict(rows),
    "KMeans": lambda rows, k: KMeans(k, random_state=0).fit_predict(rows),
    "Spectral": lambda rows, k: SpectralClustering(
        k, affinity="nearest_neighbors", random_state=0
    ).fit_predict(rows),
    "ours, found": lambda rows, _: TSC().fit_predict(rows),
    "UMAP+HDBSCAN": lambda rows, _: umap_then_hdbscan(rows),
    "Leiden": lambda rows, _: leiden(rows),
}


def errors(rows: np.ndarray, truth: np.ndarray) -> list[float]:
    return [
        clustering_error(truth, each(unit_rows(rows), len(set(truth)))) for each in METHODS.values()
    ]


def main() -> None:
    warnings.simplefilter("ignore")
    table = {name: errors(*matrix(name)) for name in VECTORS}
    table["mean"] = np.mean(list(table.values()), axis=0)
    for name in FACES:
        problem = crops(name, 0)
        table[f"{name}, our vectors"] = errors(problem.rows, problem.truth)
    print_table(
        ["Set", *METHODS], [[name, *(f"{x:.1%}" for x in own)] for name, own in table.items()]
    )
