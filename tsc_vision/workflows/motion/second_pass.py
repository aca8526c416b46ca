"""The second pass over a video, which writes its files and gathers what the page shows."""

from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.grouping import Grouping
from ...core.threads import ahead, in_turn
from ...io.exports.objects import exporting
from ...io.store.individuals import writing_individuals
from ...io.store.objects import (
    DETECTION_ROW,
    DETECTIONS,
    OBJECT_ROW,
    OBJECTS,
    TRACKED_ROW,
    write_detections,
    write_label_image,
    writing_objects,
)
from ...io.tracks.files import writing_observations
from ...io.video.encoding import writing_video
from ...pixels import shrunk
from ...video.frames import BACKGROUND, Frame
from ...video.objects.measures import FrameObjects
from ...video.objects.verdicts import MOVING
from .colours import shades_for
from .footage import FirstPass, Record
from .overlay import annotate, overlay
from .page import MOST_FRAMES, ObjectList, still, track_player

OVERLAY_SIDE = 1280


def detection_rows(first_pass: FirstPass) -> np.ndarray:
    """A row for each given detection, in the order given. The label -1 is no object."""
    if first_pass.boxes is None:
        return np.zeros(0, DETECTION_ROW)
    found = first_pass.boxes.rows[first_pass.boxes.rows["row"] >= 0]
    listed = first_pass.given.rows if first_pass.given else []
    rows = np.zeros(len(listed) or len(found), DETECTION_ROW)
    # Those in frames that were not used stay as they are here.
    rows[: len(listed)] = [(r.frame, *r.box, r.score, r.kind, -1, False, np.nan) for r in listed]
    span = first_pass.footage.span
    frames = span.start + span.step * found["index"]
    columns = [frames, *found["box"].T, found["score"], found["kind"]]
    columns += [np.where(found["label"] > 0, found["label"], -1), found["evidence"] >= MOVING]
    for name, values in zip(DETECTION_ROW.names or (), [*columns, found["evidence"]], strict=True):
        rows[name][found["row"]] = values
    return rows


class Drawn(NamedTuple):
    """A frame's `pixels`, and smaller copies that show its objects with and without masks."""

    record: Record
    objects: FrameObjects
    pixels: np.ndarray
    masked: np.ndarray
    plain: np.ndarray


def _writer(stack: ExitStack, first_pass: FirstPass, draft: Path) -> Callable[[Drawn], None]:
    """A function that adds a frame to all the files."""
    footage = first_pass.footage
    columns = TRACKED_ROW if first_pass.boxes else OBJECT_ROW
    write_tracks = stack.enter_context(writing_observations(draft / "tracks.csv"))
    write_objects = stack.enter_context(writing_objects(draft / OBJECTS, columns))
    note_individuals = stack.enter_context(
        writing_individuals(draft, footage.job.details.get("swaps"))
    )
    export = stack.enter_context(exporting(draft, footage.job.options.export, BACKGROUND))
    add_masked, add_plain = (
        stack.enter_context(writing_video(draft / name, footage.header.pixel_aspect))
        for name in ("overlay.mp4", "boxes.mp4")
    )

    def write(drawn: Drawn) -> None:
        record, objects, _, masked, plain = drawn
        write_tracks(record.tracks, record.number, record.points)
        write_objects(objects)
        note_individuals(objects)
        export(objects, record.name)
        add_masked(Frame(masked, record.time))
        add_plain(Frame(plain, record.time))

    return write


def second_pass(first_pass: FirstPass, grouping: Grouping, draft: Path | None) -> dict[str, Any]:
    """Decode again for the overlay, the masks and the exports. Return the page's values."""
    every = -(-len(first_pass.spool) // MOST_FRAMES)
    stills = {}
    shades = shades_for(first_pass)
    listed = ObjectList(shades)

    def painted(job: tuple[int, tuple[Record, FrameObjects], Frame]) -> Drawn:
        index, (record, objects), frame = job
        plain = shrunk(frame.pixels, OVERLAY_SIDE).copy()
        masked = overlay(plain, objects.label_image, shades)
        if index % every == 0 and len(grouping.labels):
            stills[record.number] = still(masked)
        if draft and first_pass.footage.job.options.label_images:
            write_label_image(draft, record.number, objects.label_image, first_pass.n_labels)
        if draft:
            annotate((masked, plain), objects, shades)
        return Drawn(record, objects, frame.pixels, masked, plain)

    def add(drawn: Drawn) -> None:
        listed.add(drawn.objects, drawn.pixels)
        if write:
            write(drawn)

    with ExitStack() as stack:
        write = _writer(stack, first_pass, draft) if draft else None
        jobs = zip(count(), first_pass.objects(), first_pass.footage.again("Drawing"), strict=False)
        deque(in_turn(add, ahead(painted, jobs)), maxlen=0)
    if draft and first_pass.boxes:
        write_detections(draft / DETECTIONS, detection_rows(first_pass))
    values: dict[str, Any] = {"objects": listed}
    if draft:
        times = [round(time - first_pass.times[0], 5) for time in first_pass.times]
        numbers = list(islice(first_pass.footage.numbers(), len(times)))
        values["film"] = {"times": times, "numbers": numbers, "start": first_pass.times[0]}
    if stills:
        tracks = first_pass.tracks(every)
        values["player"] = track_player(tracks, grouping.labels, stills, first_pass.size)
        values["player"]["shades"] = shades
    return values
