"""The accuracy reached on the public motion sets. docs/benchmarks.md has the full figures."""

import numpy as np
import pytest
from scipy import io

from benchmarks import motion
from training.sets import sequences_of, single_motions
from tsc_vision.cli.benchmark.cases import count_found, count_given
from tsc_vision.metrics import clustering_error

pytestmark = pytest.mark.usefixtures("data")


def hopkins(start):
    """Every fourth sequence. The tests start at different ones, and so cover all of them."""
    return sequences_of("hopkins155")[start::4]


def test_cars1_from_its_file(run, data):
    path = data / "hopkins155/cars1/cars1_truth.mat"
    assert clustering_error(io.loadmat(path)["s"].ravel(), run("motion", path, "-k", 2).labels) == 0


def test_hopkins_with_the_count_given():
    assert motion.on_all_cores(motion.cases(hopkins(0)), count_given).mean <= 0.003


@pytest.mark.parametrize(("name", "most"), [("kt3dmoseg", 0.04), ("mtpv", 0.005)])
def test_tracks_with_the_count_given(name, most):
    assert motion.on_all_cores(motion.cases(sequences_of(name)), count_given).mean <= most


def test_counting_the_motions_of_hopkins():
    found = motion.on_all_cores(motion.cases(sequences_of("hopkins155")), count_found)
    assert found.count_right >= 0.95
    assert found.mean <= 0.013


def test_counting_the_motions_of_kt3dmoseg():
    assert motion.on_all_cores(motion.cases(sequences_of("kt3dmoseg")), count_found).mean <= 0.055


def test_a_single_motion_is_one_group():
    singles = single_motions(hopkins(1))
    assert motion.on_all_cores(motion.cases(singles), count_found).count_right >= 0.9


def test_hopkins_with_gaps():
    sequences = list(map(motion.with_gaps, hopkins(2)))
    assert motion.on_all_cores(motion.cases(sequences), count_given).mean <= 0.015


def test_random_walks_are_rejected():
    good, walks = np.mean(list(map(motion.rejected, hopkins(3))), axis=0)
    assert good <= 0.01
    assert walks >= 0.95


def test_the_videos_from_pixels():
    assert motion.matched_share() >= 0.9
    assert motion.on_all_cores(motion.video_cases(), count_found).mean <= 0.005
    # The truth of two clips leaves out the background, so their given count is one too few.
    assert motion.on_all_cores(motion.video_cases(), count_given).mean <= 0.068


def test_the_dense_tracks_of_kt3dmoseg(run, data):
    path = sorted((data / "kt3dmoseg").glob("*.mat"))[0]
    result = run("motion", path, "--variable", "yAll")
    assert len(result.items) == io.loadmat(path, simplify_cells=True)["Data"]["yAll"].shape[1]
    assert np.mean(result.labels == result.summary["background"]) > 0.5
