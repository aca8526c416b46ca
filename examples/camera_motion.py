"""Keep only the background's tracks before estimating how the camera moved.

In these generated scenes, moving bodies hold most of the tracks. The measure is how far the true
background lies from the estimated epipolar lines, in pixels.
"""

import cv2
import numpy as np

from tsc_vision import MotionSegmenter
from tsc_vision.datasets import make_rigid_scene


def miss(used, background, method):
    matrix = cv2.findFundamentalMat(used[:, 0], used[:, -1], method, 1.0, 0.999)[0]
    lines = cv2.computeCorrespondEpilines(background[:, 0].copy(), 1, matrix).reshape(-1, 3)
    return np.abs((lines[:, :2] * background[:, -1]).sum(axis=1) + lines[:, 2]).mean()


misses = {"all tracks, least squares": [], "all tracks, RANSAC": [], "background tracks": []}
for seed in range(8):
    tracks, truth = make_rigid_scene(n_bodies=3, seed=seed)
    kept = (truth > 0) | (np.cumsum(truth == 0) <= 80)
    tracks, background = tracks[kept], tracks[truth == 0]

    model = MotionSegmenter().fit(tracks)
    static = tracks[model.labels_ == model.background_]

    misses["all tracks, least squares"].append(miss(tracks, background, cv2.FM_8POINT))
    misses["all tracks, RANSAC"].append(miss(tracks, background, cv2.FM_RANSAC))
    misses["background tracks"].append(miss(static, background, cv2.FM_8POINT))

for name, values in misses.items():
    print(f"{name}: {np.mean(values):.2f} pixels")
