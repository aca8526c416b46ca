import json
import subprocess
import sys

import numpy as np
import pytest

from tsc_vision import TSC
from tsc_vision.datasets import make_rigid_scene, make_subspaces
from tsc_vision.io import read_frames, read_image, read_tracks
from tsc_vision.metrics import clustering_error


@pytest.mark.parametrize(
    "command", [[], ["faces"], ["people"], ["motion"], ["cluster"], ["benchmark"]], ids=str
)
def test_help_loads_no_heavy_library(command):
    words = [sys.executable, "-X", "importtime", "-m", "tsc_vision", *command, "--help"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "usage: tsc-vision" in done.stdout
    assert "argparse" in imported
    assert not imported & {"numpy", "scipy", "sklearn", "cv2", "numba", "matplotlib"}


def test_cluster_gives_what_the_estimator_gives(run, tmp_path):
    data = make_subspaces(3, 4, 80, 50, n_outliers=9)[0]
    np.save(tmp_path / "m.npy", data)
    result = run("cluster", tmp_path / "m.npy", "--outliers")
    assert result.items == list(map(str, range(159)))
    np.testing.assert_array_equal(result.labels, TSC(outliers=True).fit_predict(data))
    assert (result.summary["dimensions"], len(result.summary["unassigned"])) == ([4, 4, 4], 9)
    published = run("cluster", tmp_path / "m.npy", "--published", "-q", 8)
    np.testing.assert_array_equal(published.labels, TSC.published(8).fit_predict(data))


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.ones((1, 4)), "at least 2 rows"),
        (np.ones(4), "no 2-D matrix"),
        ([[np.inf, 1], [1, 2]], "infinity"),
    ],
)
def test_a_bad_matrix_gets_one_line(run, tmp_path, array, cause):
    np.save(tmp_path / "m.npy", array)
    line = run.refusal("cluster", tmp_path / "m.npy")
    assert "m.npy: " in line
    assert cause in line


def test_motion_from_tracks(run, tmp_path):
    tracks, truth = make_rigid_scene(2)
    np.save(tmp_path / "t.npy", tracks)
    result = run("motion", tmp_path / "t.npy")
    assert clustering_error(truth, result.labels) < 0.01
    assert result.summary["background"] == 0


def test_motion_from_a_video_writes_tracks_overlay_and_label_images(run, video, video_file):
    result = run("motion", video_file, "--start", 2, "--stride", 2, "--label-images")
    tracks = read_tracks(run.out / "tracks.csv")
    assert tracks.ids.tolist() == result.items
    assert np.unique(tracks.frame).tolist() == list(range(2, 16, 2))
    assert len(list(read_frames(run.out / "overlay.mp4"))) == 7
    image = read_image(run.out / "masks/000008.png")
    assert clustering_error(video[1][8].ravel(), image.ravel()) < 0.04
    run("motion", video_file)
    assert not (run.out / "masks").exists()


def test_a_bad_video_gets_one_line(run, tmp_path, video_file):
    (tmp_path / "bad.mp4").write_bytes(np.random.default_rng(0).bytes(5000))
    assert "bad.mp4: it does not decode" in run.refusal("motion", tmp_path / "bad.mp4")
    assert "at least 2 frames" in run.refusal("motion", video_file, "--end", 1)


def test_the_demo_measures_its_errors_and_says_what_is_real(run):
    assert run.status("demo") == 0
    digits, *generated = json.loads((run.out / "summary.json").read_text())["results"]
    assert digits["Data"].startswith("real")
    assert 0 < float(digits["Error"][:-1]) < 13
    for row in generated:
        assert row["Data"].startswith("generated")
        assert float(row["Error"][:-1]) < 2.5
        assert row["Groups"] == row["True groups"]
        assert (run.out / row["Demo"] / "report.html").is_file()


def test_benchmark_paper_draws_its_figures(run, monkeypatch):
    for name, value in (
        ("DIMENSIONS", (3, 4)),
        ("RHOS", (4,)),
        ("PAPER_OUTLIER_ERRORS", {50: 0.017}),
    ):
        monkeypatch.setattr(f"tsc_vision.cli.benchmark.paper.{name}", value)
    assert run.status("benchmark", "paper", "--trials", 1) == 0
    summary = json.loads((run.out / "summary.json").read_text())
    assert summary["files"] == ["erasures.png", "errors.png", "intersections.png", "report.html"]
    assert float(summary["results"][0]["By the default"]) < float(
        summary["results"][0]["By its rule"]
    )


def test_benchmark_without_its_data_says_where_to_look(run, tmp_path):
    assert "datasets/att-faces.md" in run.refusal("benchmark", "att-faces", "--data", tmp_path)


def test_benchmark_paper_makes_one_figure_alone(run, monkeypatch):
    monkeypatch.setattr("tsc_vision.cli.benchmark.paper.SHARED", [0, 5])
    assert run.status("benchmark", "paper", "--trials", 1, "--figure", "intersections") == 0
    assert [path.name for path in run.out.glob("*.png")] == ["intersections.png"]
