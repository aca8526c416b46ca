"""Approximate-search libraries beside ours. Each gets x and -x, since both signs count."""

import numpy as np
import pytest

from benchmarks.workloads import standard
from tsc_vision.core.neighbors.approximate import approximate_correlations
from tsc_vision.core.neighbors.exact import strongest_among
from tsc_vision.core.points import unit_rows

Q = 21


def test_approximate_libraries(side_by_side, note):
    faiss = pytest.importorskip("faiss")
    usearch = pytest.importorskip("usearch.index")
    descent = pytest.importorskip("pynndescent").NNDescent
    points = unit_rows(standard(200_000)[0])
    both = np.vstack([points, -points])
    descent(both[:5000], "dot", n_neighbors=Q + 1)  # compiled before it is timed
    approximate_correlations(points[:5000], Q, False)

    def with_faiss(graph_options, setting):
        index = faiss.index_factory(128, graph_options, faiss.METRIC_INNER_PRODUCT)
        index.train(both[:: len(both) // 52_000])
        index.add(both)
        faiss.ParameterSpace().set_index_parameters(index, setting)
        return index.search(points, Q + 1)[1]

    def with_usearch():
        index = usearch.Index(ndim=128, metric="ip", expansion_add=32, expansion_search=32)
        index.add(np.arange(len(both)), both)
        return index.search(points, Q + 1).keys.astype(int)

    found = side_by_side(
        1,
        ours=lambda: approximate_correlations(points, Q, False).indices,
        faiss_ivf=lambda: with_faiss("IVF1300,Flat", "nprobe=6"),
        faiss_hnsw=lambda: with_faiss("HNSW16", "efSearch=24"),
        usearch=with_usearch,
        pynndescent=lambda: descent(both, "dot", n_neighbors=Q + 1).neighbor_graph[0],
    )
    sample = np.arange(0, len(points), 200)
    exact = strongest_among(points[sample], points, Q, own_rows=sample).indices
    recalls = {
        name: round(
            float((exact[..., None] == indices[sample, None] % len(points)).any(2).mean()), 2
        )
        for name, indices in found.items()
    }
    note(f"recall {recalls}")
    assert recalls["ours"] >= 0.85
