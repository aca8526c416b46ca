"""The `movement` package loads our export. It is no dependency, so `.ci/run` names this file."""

import numpy as np
from movement.io import load_poses

from tests.video.test_identities import arena
from tsc_vision.workflows import segment_motion


def test_movement_loads_the_centres_of_each_individual(tmp_path):
    times = np.arange(25)
    frames, centres = arena(
        np.c_[40 + 4 * times, 50 + 0 * times], np.c_[250 - 2 * times, 130 + 0 * times]
    )
    segment_motion(frames, 3).export(tmp_path, "dlc")
    position = load_poses.from_dlc_file(tmp_path / "dlc.csv", fps=25).position.squeeze()
    np.testing.assert_allclose(position.transpose("time", ..., "space"), centres, atol=1.5)
