"""Wrong matches and false tracks on the public sets."""

import json

import numpy as np
import pytest
from PIL import Image

from benchmarks import outliers
from training.sets import sequences_of
from tsc_vision import MotionSegmenter
from tsc_vision.datasets.public import load_pairs

pytestmark = [pytest.mark.usefixtures("data"), pytest.mark.filterwarnings("ignore:.*close call")]


def test_adelaidermf_beside_repeated_magsac(run, data):
    assert run.status("benchmark", "adelaidermf", "--data", data) == 0
    rows = json.loads((run.out / "summary.json").read_text())["results"]
    ours, peer = (float(row["Error"][:-1]) for row in rows)
    assert ours <= min(1.5, peer / 2)


def test_true_matches_alone_are_kept():
    models = (MotionSegmenter(outliers=True).fit(p.matches[p.labels >= 0]) for p in load_pairs())
    assert np.mean([np.mean(model.labels_ < 0) for model in models]) <= 0.01


def test_two_photos_of_different_sizes(run, tmp_path):
    [pair] = [each for each in load_pairs() if each.name == "cubebreadtoychips"]
    Image.fromarray(pair.photos[0]).save(tmp_path / "a.jpg", quality=95)
    Image.fromarray(pair.photos[1]).resize((896, 672)).save(tmp_path / "b.png")
    summary = run("motion", tmp_path / "a.jpg", tmp_path / "b.png").summary
    assert summary["n_clusters"] == len(summary["motions"]) == 4
    assert summary["n_unassigned"] > 20


@pytest.mark.parametrize("share", [0.1, 0.8])
def test_hopkins_among_false_tracks(share):
    sample = sequences_of("hopkins155")[::12]
    assert np.mean([outliers.among_false_tracks(each, share) for each in sample]) < 0.05


def test_hopkins_without_false_tracks_keeps_its_tracks():
    def rejected(each):
        model = MotionSegmenter(each.labels.max() + 1, outliers=True)
        return np.mean(model.fit_predict(each.tracks) < 0)

    assert np.mean(list(map(rejected, sequences_of("hopkins155")[::4]))) <= 0.01
