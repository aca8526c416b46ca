"""`tsc-vision cluster` on a table with empty cells."""

import numpy as np
import pytest
from sklearn.datasets import load_wine

from tsc_vision.metrics import clustering_error


@pytest.fixture
def wine(tmp_path):
    """Writes the table with a share of its cells replaced by a mark."""

    def write(share=0, mark="", **more_columns):
        table = load_wine(as_frame=True).data.assign(**more_columns)
        holes = np.random.default_rng(0).random(table.shape) < share
        table.mask(holes).to_csv(tmp_path / "wine.csv", index=False, na_rep=mark)
        return tmp_path / "wine.csv"

    return write


def test_empty_cells_give_about_the_groups_of_the_full_table_and_are_counted(run, wine):
    full = run("cluster", wine())
    assert full.summary["missing"]["n_entries"] == 0
    assert "missing value" not in run.said
    result = run("cluster", wine(0.1))
    assert clustering_error(full.labels, result.labels) < 0.08
    holes = np.random.default_rng(0).random((178, 13)) < 0.1
    assert result.summary["missing"] == {
        "n_entries": holes.sum(),
        "share": pytest.approx(holes.mean()),
        "n_rows": holes.any(axis=1).sum(),
        "empty_columns": [],
    }
    for text in (run.said, (run.out / "report.html").read_text("utf-8")):
        assert f"{holes.sum()} missing values" in text


def test_an_empty_column_is_named_as_in_the_header(run, wine):
    full = run("cluster", wine())
    result = run("cluster", wine(**{"<b>Sugar": np.nan}))
    np.testing.assert_array_equal(result.labels, full.labels)
    assert result.summary["missing"]["empty_columns"] == ["<b>Sugar"]
    assert "left out: &#39;&lt;b&gt;Sugar" in (run.out / "report.html").read_text("utf-8")


def test_the_advice_on_a_code_gives_the_result_of_empty_cells(run, wine):
    empty = run("cluster", wine(0.03))
    [advice] = [
        each for each in run("cluster", wine(0.03, "-9999")).summary["warnings"] if "-9999" in each
    ]
    assert "--missing" in advice
    result = run("cluster", wine(0.03, "-9999"), "--missing=-9999")
    np.testing.assert_array_equal(result.labels, empty.labels)
    assert advice not in result.summary["warnings"]
