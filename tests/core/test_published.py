"""`TSC.published` against the paper's steps written out with dense matrices."""

import numpy as np
import pytest
from sklearn.cluster import KMeans

from tsc_vision import TSC
from tsc_vision.datasets import make_subspaces
from tsc_vision.metrics import clustering_error


def dense_tsc(data, q):
    points = np.nan_to_num(data).astype(float)
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    correlations = np.abs(points @ points.T)
    np.fill_diagonal(correlations, 0)
    kept = np.where(correlations >= np.sort(correlations)[:, [-q]], correlations, 0)
    adjacency = kept + kept.T
    scale = adjacency.sum(axis=1) ** -0.5
    values, vectors = np.linalg.eigh(np.eye(len(data)) - scale[:, None] * adjacency * scale)
    count = np.diff(values).argmax() + 1
    rows = vectors[:, :count] / np.linalg.norm(vectors[:, :count], axis=1, keepdims=True)
    return adjacency, count, KMeans(count, n_init=10, random_state=0).fit_predict(rows)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", [{}, {"noise": 0.6}, {"n_erased": 10}, {"n_shared": 1}], ids=str)
def test_graph_count_and_groups_are_the_papers(model, seed):
    data = make_subspaces(5, 8, 50, 60, **model, seed=seed)[0]
    adjacency, count, labels = dense_tsc(data, 12)
    fitted = TSC.published(12).fit(data)
    np.testing.assert_allclose(fitted.affinity_matrix_.toarray(), adjacency, atol=1e-5)
    assert fitted.n_clusters_ == count
    assert clustering_error(labels, fitted.labels_) <= 0.01


def test_a_wrong_eigengap_is_reproduced_too():
    data = make_subspaces(3, 2, 20, 60)[0]
    assert TSC.published(3).fit(data).n_clusters_ == dense_tsc(data, 3)[1] > 3
