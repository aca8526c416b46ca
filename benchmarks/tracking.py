"""Our tracker beside those of the `trackers` package: python -m benchmarks tracking

All get the same boxes, and keep their defaults. It needs TSC_VISION_DATA and the peers extra.
"""

import numpy as np
import supervision as sv
import trackers

from benchmarks.video import Run, clips_of, measure
from benchmarks.video_scores import idf1
from tsc_vision.cli.tables import print_table

PEERS = [name for name in dir(trackers) if name.endswith("Tracker") and name != "BaseTracker"]


def their_figure(name: str, run: Run) -> float:
    frames = run.frames()
    given = run.boxes(".det.txt", frames)
    tracker = getattr(trackers, name)()
    rows = []
    for number, frame in enumerate(frames):
        own = given[given[:, 0] == number]
        corners = np.c_[own[:, 2:4], own[:, 2:4] + own[:, 4:6]]
        found = sv.Detections(corners, confidence=own[:, 6], class_id=np.zeros(len(own), int))
        tracked = tracker.update(found, frame[..., ::-1].copy())
        for id_, (left, top, right, bottom) in zip(tracked.tracker_id, tracked.xyxy, strict=True):
            if id_ >= 0:
                rows.append((number, id_, left, top, right - left, bottom - top))
    return idf1(np.array(rows), run.boxes(".txt", frames), frames.shape[2:0:-1])


def main() -> None:
    runs = [Run("tracked", clip) for clip in clips_of("tracked")]
    figures = {name: [their_figure(name, run) for run in runs] for name in PEERS}
    figures["tsc-vision"] = [measure(run)[0] for run in runs]
    table = [
        [name, *(f"{each:.2f}" for each in [*own, np.mean(own)])] for name, own in figures.items()
    ]
    print_table(["IDF1", *(run.clip.stem for run in runs), "Mean"], table)
