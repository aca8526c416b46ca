"""IDF1 and time on boxes without video, beside other trackers: python -m benchmarks boxes

All keep their defaults, and the peers' gaps of up to 20 frames are filled.
It needs TSC_VISION_DATA, and the peers extra.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.video_scores import idf1
from training.box_sets import Boxes, sequences_of_boxes
from tsc_vision.boxes import iou
from tsc_vision.cli.tables import print_table
from tsc_vision.core.threads import thread_limit
from tsc_vision.video.objects.continuation import log_odds, odds_of_boxes
from tsc_vision.video.objects.tracked import track_boxes

PEERS = ("ByteTrackTracker", "CBIoUTracker")
LONGEST_FILLED = 20  # frames
OFFSET = np.array([0, 0, 10_000, 10_000, 0, 0])  # so that no picture cuts the boxes


def ours(given: Boxes, fits: Path | None = None) -> np.ndarray:
    """Rows of frame, label and box. With `fits`, the measure has not seen this kind of scene."""
    measure: Callable = log_odds
    if fits:
        layers = list(np.load(fits / f"without-{given.kind}.npz").values())
        measure = partial(odds_of_boxes, layers=layers)
    rows = track_boxes(given.by_frame(), measure).rows
    rows = rows[rows["label"] > 0]
    return np.column_stack([rows["index"], rows["label"], rows["box"]])


def _filled(track: np.ndarray) -> np.ndarray:
    frames = np.arange(track[0, 0], track[-1, 0] + 1)
    before, after = (np.searchsorted(track[:, 0], frames, side) for side in ("right", "left"))
    frames = frames[track[after, 0] - track[before - 1, 0] <= LONGEST_FILLED + 1]
    return np.column_stack([np.interp(frames, track[:, 0], column) for column in track.T])


def theirs(name: str, given: Boxes) -> np.ndarray:
    import supervision as sv
    import trackers

    tracker = getattr(trackers, name)(frame_rate=given.rate)
    parts = []
    for frame, (_, found) in enumerate(given.by_frame()):
        corners = np.hstack([found.boxes[:, :2], found.boxes[:, :2] + found.boxes[:, 2:]])
        seen = tracker.update(sv.Detections(corners, confidence=found.scores))
        starts, ends = np.hsplit(seen.xyxy, 2)
        parts.append(np.c_[np.full(len(seen), frame), seen.tracker_id, starts, ends - starts])
    rows = np.vstack(parts)
    return np.vstack([_filled(rows[rows[:, 1] == each]) for each in set(rows[:, 1]) - {-1}])


def _is_scored(row: np.ndarray, given: Boxes) -> bool:
    """A box on no true object does not count if it lies mostly in a region that is ignored."""
    true, ignored = (table[table[:, 0] == row[0], 2:] for table in (given.truth, given.ignored))
    ends = np.minimum(ignored[:, :2] + ignored[:, 2:], row[2:4] + row[4:])
    shared = (ends - np.maximum(ignored[:, :2], row[2:4])).clip(0).prod(axis=1)
    return not (shared >= row[4:].prod() / 2).any() or (iou(true, row[2:]) >= 0.5).any()


def figure(found: np.ndarray, given: Boxes) -> float:
    scored = found[[_is_scored(row, given) for row in found]] if len(given.ignored) else found
    return idf1(scored + OFFSET, given.truth + OFFSET, (10**6, 10**6))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--left-out", type=Path, metavar="WORK", help="of training.fit_tracker")
    fits = parser.parse_args().left_out
    methods: dict[str, Callable] = {"tsc-vision": ours}
    methods |= {"tsc-vision, kind left out": partial(ours, fits=fits)} if fits else {}
    methods |= {name: partial(theirs, name) for name in PEERS}
    sequences = sequences_of_boxes()
    kinds, places = np.unique([each.kind for each in sequences], return_inverse=True)
    table = []
    for name, method in methods.items():
        started = time.perf_counter()
        with thread_limit(1):
            found = list(map(method, sequences))
        seconds = time.perf_counter() - started
        figures = list(map(figure, found, sequences))
        means = [*np.bincount(places, figures) / np.bincount(places), np.mean(figures)]
        table.append([name, *(f"{each:.3f}" for each in means), f"{seconds:.0f}"])
    print_table(["IDF1", *kinds, "Mean", "Seconds"], table)
