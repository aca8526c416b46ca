"""Segment a video at once, then frame by frame: python examples/video.py [VIDEO]

Without a file, a generated video is used.
"""

import sys

import numpy as np

from tsc_vision import MotionSegmenter, MotionStream, track_frames
from tsc_vision.datasets import make_video
from tsc_vision.io import read_frames


def frames():
    return read_frames(sys.argv[1]) if len(sys.argv) > 1 else make_video()[0]


model = MotionSegmenter().fit(track_frames(frames()))
sizes = np.bincount(model.labels_[model.labels_ >= 0])
print(f"tracks per motion: {sizes.tolist()}; the background is {model.background_}")

stream = MotionStream()
for number, frame in enumerate(frames()):  # or: while (frame := capture.read()[1]) is not None
    now = stream.push(frame)
    if number % 5 == 4:
        print(f"frame {number}: {len(now.points)} points, {now.moving.mean():.0%} of pixels move")
