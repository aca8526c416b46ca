import numpy as np
import pytest
from scipy.sparse.csgraph import laplacian

from tsc_vision.core.neighbors.exact import strongest_correlations
from tsc_vision.core.points import unit_rows
from tsc_vision.core.spectral import spectrum
from tsc_vision.core.spectral.graph import margin_graph
from tsc_vision.datasets import make_subspaces


@pytest.mark.parametrize("in_cache", [spectrum.EIGENSOLVER.cached_rows, 100])
def test_iterated_eigenpairs_are_those_of_the_dense_laplacian(monkeypatch, in_cache):
    monkeypatch.setattr(spectrum, "EIGENSOLVER", spectrum.EigensolverParams(cached_rows=in_cache))
    points = unit_rows(make_subspaces(5, 6, 30, 150, n_shared=3, noise=0.3)[0])
    graph = margin_graph(strongest_correlations(points, 11), 10)
    assert len(spectrum.components(graph)) == 1
    dense = laplacian(graph.toarray().astype(float), normed=True)
    found = spectrum.laplacian_spectrum(graph, 5)
    np.testing.assert_allclose(found.values, np.linalg.eigvalsh(dense)[:5], atol=1e-4)
    np.testing.assert_allclose(dense @ found.vectors, found.vectors * found.values, atol=1e-3)
    np.testing.assert_allclose(found.vectors.T @ found.vectors, np.eye(5), atol=1e-3)
