"""The job for a detector's boxes without their video."""

from dataclasses import dataclass, replace
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from ...core.grouping import Grouping, reasons_for
from ...core.threads import pools_only
from ...io.detections.files import read_without_video
from ...io.exports.objects import exporting
from ...io.store.individuals import writing_individuals
from ...io.store.objects import OBJECTS, UNJUDGED_ROW, object_rows, writing_objects
from ...progress import counted, tracked
from ...video.objects.measures import FrameObjects
from ...video.objects.tracked import objects_of, track_boxes
from ...video.objects.tracklets import HIDDEN_SECONDS
from ..job import Job, is_path
from ..options import MotionOptions
from ..outcome import Outcome
from .page import ObjectList

WITHOUT_VIDEO = {"detections", "rate", "detections_from", "detections_stride", "export"}
WITHOUT_VIDEO |= {"n_jobs", "limits"}
MOST_RATE = 10_000  # frames a second
FLICKER = "its track has too few sure boxes, or another box shows the same object"


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BoxesOutcome(Outcome):
    """Its items are the boxes in the order given, and `objects` has the rows of objects.csv."""

    objects: np.ndarray

    def __repr__(self) -> str:
        objects = counted(self.summary["n_objects"], "object")
        return f"{objects} in {counted(self.summary['n_frames'], 'frame')}"


def _check(options: MotionOptions) -> None:
    if not is_path(options.detections):
        raise ValueError("give a video, tracks or two photos; or a file as `detections`")
    if options.rate is None or not 0 < options.rate <= MOST_RATE:
        raise ValueError(f"give the video, or its frames a second as `rate`, up to {MOST_RATE:,}")
    for name, default in vars(MotionOptions()).items():
        given = getattr(options, name)
        if name not in WITHOUT_VIDEO and not np.array_equal(given, default):
            raise ValueError(f"`{name}` does not go with boxes alone; give the video too")
    if set(options.export) - {"mot", "dlc"}:
        raise ValueError("without the video's size, boxes can only be exported as mot or dlc")


def _frames_to_visit(frames: list[int], rate: float) -> list[int]:
    """Those with a box, and after each as many as an object may be hidden for."""
    numbers = np.unique(frames).tolist()
    longest = ceil(HIDDEN_SECONDS * rate) + 2
    stretches = zip(numbers, [*numbers[1:], numbers[-1] + 1], strict=True)
    return [each for start, stop in stretches for each in range(start, min(stop, start + longest))]


def track_without_video(job: Job[MotionOptions]) -> BoxesOutcome:
    """Nothing is known of the camera, so no box is told moving or parked."""
    options = job.options
    _check(options)
    rate = options.rate or 1
    job.inputs = [Path(options.detections)]
    given = read_without_video(
        job.inputs[0], options.detections_from, options.detections_stride, options.limits
    )
    numbers = _frames_to_visit([row.frame for row in given.rows], rate)
    with pools_only():
        visited = tracked(numbers, "Tracking", len(numbers))
        boxes = track_boxes((number / rate, given(number)) for number in visited)
    kept = boxes.labels(moving_only=False)
    frames: list[FrameObjects] = [
        replace(objects_of(rows, number, number / rate, (0, 0), None), moving=None)
        for number, rows in zip(numbers, boxes.by_frame(len(numbers), kept), strict=True)
    ]

    def draw(draft: Path | None) -> dict[str, Any]:
        listed = ObjectList()
        for objects in frames:
            listed.add(objects, None)
        if draft:
            with (
                writing_objects(draft / OBJECTS, UNJUDGED_ROW) as write,
                writing_individuals(draft) as note,
                exporting(draft, options.export, background=0) as export,
            ):
                for objects in frames:
                    write(objects)
                    note(objects)
                    export(objects, None)
        return {"objects": listed}

    found = boxes.rows[boxes.rows["row"] >= 0]
    found = found[np.argsort(found["row"])]
    labels = np.where(found["label"] > 0, found["label"], -1)
    confidence = np.nan_to_num(found["score"], nan=1).clip(0, 1) * (labels > 0)
    grouping = Grouping(labels, confidence, reasons_for(labels < 0, FLICKER))
    job.details |= {"background": None, "n_frames": numbers[-1] + 1, "n_objects": len(kept)}
    fields = job.fields(list(map(str, range(len(labels)))), grouping, "box")
    table = np.array([row for objects in frames for row in object_rows(objects)], UNJUDGED_ROW)
    return BoxesOutcome(**fields, draw=draw, objects=table)
