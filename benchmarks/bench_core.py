import numpy as np
import pytest
from sklearn.cluster import SpectralClustering

from benchmarks.ssc_omp import SSCOMP
from benchmarks.workloads import peak_megabytes, standard
from tsc_vision import TSC, PhotoClusterer
from tsc_vision.core.neighbors.exact import blocks, multiply, strongest_correlations, triangle
from tsc_vision.core.points import unit_rows
from tsc_vision.core.threads import in_parallel
from tsc_vision.datasets import make_subspaces
from tsc_vision.datasets.public import load_coil20
from tsc_vision.metrics import clustering_error, pairwise_f_score

pytestmark = pytest.mark.filterwarnings("ignore")


def test_neighbour_search(side_by_side):
    faiss = pytest.importorskip("faiss")
    points = unit_rows(standard(40_000)[0])
    parts = blocks(40_000)

    def product(pair):
        multiply(points[parts[pair[0]]], points[parts[pair[1]]])

    def over_both_signs():
        index = faiss.IndexFlatIP(128)
        index.add(np.vstack([points, -points]))
        return index.search(points, 11)[0][:, 1:]

    found = side_by_side(
        ours=lambda: strongest_correlations(points, 10).correlations,
        multiplications=lambda: list(in_parallel(product, triangle(len(parts)))),
        faiss=over_both_signs,
    )
    np.testing.assert_allclose(found["ours"], found["faiss"], atol=1e-5)


@pytest.mark.parametrize("n_points", [10_000, 50_000])
def test_whole_fit(side_by_side, note, n_points):
    data, truth = standard(n_points)
    models = {"ours": TSC(20), "count_not_given": TSC()}
    models["spectral"] = SpectralClustering(20, affinity="nearest_neighbors", random_state=0)
    if n_points == 10_000:
        models["matching_pursuit"] = SSCOMP(8, 20)
    found = side_by_side(
        3 if n_points == 10_000 else 1,
        **{name: lambda model=model: model.fit_predict(data) for name, model in models.items()},
    )
    errors = {name: clustering_error(truth, labels) for name, labels in found.items()}
    note(f"errors {errors}")
    assert errors["ours"] == min(errors.values())


@pytest.mark.parametrize("n_points", [10_000, 14_000, 16_000, 20_000, 25_000, 40_000])
def test_the_two_searches(side_by_side, note, n_points):
    data, truth = standard(n_points)
    ways = ("auto", "exact", "approximate")
    found = side_by_side(2, **{w: lambda w=w: TSC(20, search=w).fit_predict(data) for w in ways})
    assert clustering_error(truth, found["auto"]) <= clustering_error(truth, found["exact"]) + 0.001


def test_counting_on_coil20(side_by_side):
    rows, truth = load_coil20()
    found = side_by_side(given=lambda: TSC(20).fit(rows), not_given=lambda: TSC().fit(rows))
    assert clustering_error(truth, found["not_given"].labels_) < 0.05


def test_a_million_points(side_by_side, note):
    small = standard(110_000)[0]
    large, truth = standard(1_100_000)
    found = side_by_side(
        million=lambda: TSC(20).fit(large),
        count_not_given=lambda: TSC().fit(large),
        tenth=lambda: TSC(20).fit(small),
    )
    errors = [
        clustering_error(truth, found[name].labels_) for name in ("million", "count_not_given")
    ]
    note(f"errors {errors}, recall {found['million'].recall_:.2f}")
    assert max(errors) <= 0.005


def test_a_million_points_in_one_piece(side_by_side, note):
    small, (large, truth) = (
        make_subspaces(20, 8, 128, size, noise=0.3, n_shared=4) for size in (5500, 55_000)
    )
    found = side_by_side(1, million=lambda: TSC(20).fit(large), tenth=lambda: TSC(20).fit(small[0]))
    error = clustering_error(truth, found["million"].labels_)
    note(f"error {error}")
    assert error <= 0.005


def test_five_hundred_subspaces(side_by_side, note):
    data, truth = standard(100_000, 500)
    found = side_by_side(
        1,
        given=lambda: TSC(500).fit_predict(data),
        not_given=lambda: TSC().fit_predict(data),
        exact=lambda: TSC(search="exact").fit_predict(data),
    )
    errors = [clustering_error(truth, labels) for labels in found.values()]
    note(f"errors {errors}")
    assert max(errors) <= 0.02


@pytest.mark.parametrize(("n_points", "limit"), [(100_000, 1024), (1_000_000, 4096)])
def test_peak_memory(note, n_points, limit):
    code = "from benchmarks.workloads import standard; from tsc_vision import TSC\n"
    peak = peak_megabytes(code + f"TSC(20).fit(standard({n_points})[0])")
    note(f"{peak:.0f} MB, the data included")
    assert peak < limit


def test_grouping_100_000_faces(side_by_side, note):
    rng = np.random.default_rng(0)
    sizes = np.r_[np.maximum(2, np.exp(rng.normal(2.2, 1.2, 4400))).astype(int), [1] * 22_000]
    truth = np.repeat(np.arange(len(sizes)), sizes)[-100_000:]
    rows = np.float32(
        rng.normal(size=(len(sizes), 128))[truth] + rng.normal(0, 0.8, (len(truth), 128))
    )
    found = side_by_side(
        1, core=lambda: TSC().fit_predict(rows), faces=lambda: PhotoClusterer().fit_predict(rows)
    )
    note(f"{len(rows)} faces, F {pairwise_f_score(truth, found['faces']):.3f}")
    assert pairwise_f_score(truth, found["faces"]) > 0.99
