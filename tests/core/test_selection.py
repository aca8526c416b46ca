"""The choice among candidate partitions, on rows like a network's embeddings."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

from tsc_vision import TSC
from tsc_vision.core.grouping import CountConstraint
from tsc_vision.core.selection.choice import candidate_pool, ranked_choices
from tsc_vision.core.selection.features import _Rivals
from tsc_vision.metrics import clustering_error
from tsc_vision.workflows import cluster_rows


def topics(sizes, width=128, spread=0.8, seed=0):
    """A direction for each group, and scatter whose spectrum falls."""
    rng = np.random.default_rng(seed)
    truth = np.repeat(np.arange(len(sizes)), sizes)
    rows = rng.normal(size=(len(sizes), width))[truth] + spread * rng.normal(
        size=(len(truth), width)
    )
    return rows / np.sqrt(np.arange(width) + 10) @ np.linalg.qr(rng.normal(size=(width, width)))[
        0
    ], truth


@pytest.fixture(scope="module")
def nested():
    """Three kinds, each of three sorts."""
    sorts, truth = topics([40] * 9, spread=1.3)
    kinds = topics([120] * 3, spread=0, seed=1)[0]
    return sorts + 2 * kinds, truth


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("count", [None, 2])
def test_two_groups_stay_two_when_the_columns_are_standardised(seed, count):
    rows, truth = topics([100, 100], seed=seed)
    assert clustering_error(truth, TSC(count).fit_predict((rows - rows.mean(0)) / rows.std(0))) == 0


@pytest.mark.parametrize("seed", range(3))
def test_rows_on_no_topic_are_outliers(seed):
    rows, truth = topics([80] * 8 + [1] * 100, 384, 1, seed)
    labels = TSC(outliers=True).fit_predict(rows)
    assert np.sum(labels[truth >= 8] < 0) >= 85
    assert clustering_error(truth[truth < 8], labels[truth < 8]) < 0.02


def test_an_id_after_the_index_is_no_feature(run, tmp_path):
    pandas = pytest.importorskip("pandas")
    rows, truth = topics([40] * 5, 64)
    table = pandas.DataFrame(rows).add_prefix("f")
    table.insert(0, "photo_id", np.random.default_rng(0).permutation(9000)[:200] + 1000)
    table.to_csv(tmp_path / "a.csv")
    assert clustering_error(truth, run("cluster", tmp_path / "a.csv").labels) == 0


def test_a_runner_up_is_taken_without_fitting_again(nested):
    rows, truth = nested
    model = TSC().fit(rows)
    for count, wanted in ((3, truth // 3), (9, truth)):
        assert clustering_error(wanted, model.use_alternative(count).labels_) < 0.03
        assert np.mean(model.predict(rows) == model.labels_) > 0.97
    with pytest.raises(ValueError, match="no grouping into 77 was kept"):
        model.use_alternative(77)


def test_an_outcome_saves_its_runners_up(nested, tmp_path):
    outcome = cluster_rows(nested[0]).with_alternative(3)
    outcome.save(tmp_path)
    assert outcome.summary["group_sizes"] == {"0": 120, "1": 120, "2": 120}
    assert "k=9" in (tmp_path / "alternatives.csv").read_text().partition("\n")[0].split(",")


def test_groups_that_overlap_warn_and_clear_ones_do_not(recwarn):
    assert TSC().fit(topics([60] * 6)[0]).expected_error_ < 0.05
    assert not recwarn
    with pytest.warns(UserWarning, match="not clear-cut"):
        TSC().fit(topics([60] * 6, spread=4)[0])


def test_the_same_labels_have_the_same_doubt_whether_their_count_is_given_or_not(nested):
    outcome = cluster_rows(nested[0])
    n_compared = 0
    for other in outcome.grouping.alternatives:
        given = cluster_rows(nested[0], other.n_groups)
        if clustering_error(other.labels, given.labels) == 0:
            n_compared += 1
            taken = outcome.with_alternative(other.n_groups).summary
            assert given.summary["expected_error"] == pytest.approx(
                taken["expected_error"], abs=0.01
            )
            if taken["expected_error"] > 0.3:
                assert all(
                    "not clear-cut" in each["warnings"][0] for each in (given.summary, taken)
                )
    assert n_compared


def test_a_warning_offers_only_counts_whose_bar_is_high():
    with pytest.warns(UserWarning, match="not clear-cut") as caught:
        scores = TSC().fit(topics([60] * 6, spread=4)[0]).count_scores_
    offered = re.findall(r"\d+", str(caught[0].message).partition(";")[2])
    high = [str(count) for count, score in scores.items() if score > max(scores.values()) / 2]
    assert len(high) < len(scores)
    assert offered == high[1:3]


def test_a_graph_alone_is_enough():
    rng = np.random.default_rng(0)
    truth = np.repeat(np.arange(4), [90, 50, 30, 30])
    chance = np.where(truth[:, None] == truth, 12 / np.bincount(truth)[truth], 0.001)
    edges = np.triu(rng.random(chance.shape) < chance, 1)
    graph = sparse.csr_array(edges | edges.T, dtype=np.float32)
    best = ranked_choices(candidate_pool([graph], CountConstraint()))[0]
    assert clustering_error(truth, best.candidate.labels) == 0


@given(st.integers(0, 999))
def test_the_rand_index_is_scikit_learns(seed):
    one, *others = np.random.default_rng(seed).integers(0, [[4], [7], [40]], (3, 50))
    expected = [adjusted_rand_score(one, each) for each in others]
    assert _Rivals(others).rand_indices(one) == pytest.approx(expected)
