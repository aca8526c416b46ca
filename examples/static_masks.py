"""Mask what moves before estimating how the camera moved, as --static-masks does for COLMAP.

In this drawn street the camera slides 2 pixels a frame. The measure is how far the shift that is
fitted to tracked corners lies from that, in pixels a frame.
"""

import cv2
import numpy as np

from tsc_vision import motion_masks
from tsc_vision.datasets.street import make_street

frames = make_street(20, pan=2)[0]
grays = [cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY) for frame in frames]


def miss(before, after, mask):
    inner = np.pad(mask[12:-12, 12:-12], 12)  # corners at the edge leave the picture
    corners = cv2.goodFeaturesToTrack(before, 150, 0.01, 4, mask=inner)
    moved = cv2.calcOpticalFlowPyrLK(before, after, corners, None, winSize=(11, 11), maxLevel=1)[0]
    return np.linalg.norm((moved - corners).mean(axis=(0, 1)) - [-2, 0])


misses = {"whole frames": [], "static pixels only": []}
for before, after, labels in zip(grays, grays[1:], motion_masks(frames), strict=False):
    static = cv2.erode((labels == 0).astype(np.uint8), np.ones((13, 13), np.uint8))
    misses["whole frames"].append(miss(before, after, np.ones_like(static)))
    misses["static pixels only"].append(miss(before, after, static))

for name, values in misses.items():
    print(f"{name}: {np.mean(values):.3f} pixels")
