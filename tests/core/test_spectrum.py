import numpy as np
import pytest
from scipy import sparse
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


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("crossing", [0.01, 0.2])
def test_a_contracted_start_loses_no_small_group(monkeypatch, crossing, seed):
    rng = np.random.default_rng(seed)
    sizes = np.array([6000, 2000, 300, 30, 12])
    truth = np.repeat(np.arange(5), sizes)
    rows = np.arange(len(truth)).repeat(10)
    own = truth[rows]
    within = (np.cumsum(sizes) - sizes)[own] + rng.integers(sizes[own])
    columns = np.where(rng.random(len(rows)) < crossing, rng.permutation(rows), within)
    columns[np.searchsorted(own, range(5))] = 1  # every group has a link to the first
    half = sparse.csr_array((rng.random(len(rows), np.float32), (rows, columns)), (len(truth),) * 2)
    expected = spectrum.laplacian_spectrum(half + half.T, 5).values
    monkeypatch.setattr(spectrum, "EIGENSOLVER", spectrum.EigensolverParams(cached_rows=100))
    found = spectrum.laplacian_spectrum(half + half.T, 5).values
    np.testing.assert_allclose(found, expected, atol=2e-3)
