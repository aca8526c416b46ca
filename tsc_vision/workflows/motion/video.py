"""The job for a video: a first pass finds objects and tracks, and a second one draws them."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from functools import partial
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np

from ...core.grouping import CountConstraint, Grouping
from ...core.spectral.graph import compact
from ...core.threads import pools_only
from ...io.detections.files import read_detections
from ...io.detections.rows import Video
from ...io.errors import blaming
from ...io.images.decoding import is_image
from ...io.video.frames import frame_names
from ...io.video.spool import Spool
from ...motion.tracking.corners import CORNERS
from ...motion.tracks import Tracks
from ...motion.watershed import label_image
from ...pixels import on_one_scale
from ...progress import tracked
from ...video.frames import (
    BACKGROUND,
    ERASED,
    Corners,
    Frame,
    erasure_of,
    with_corners,
    with_detections,
)
from ...video.identities.recording import Recording
from ...video.objects.detections import Detector, detector_of
from ...video.objects.tracked import TrackedBoxes
from ...video.observation import Observed
from ...video.segmenter import VideoSegmenter
from ...video.track_labels import TrackVotes
from ..job import Job, ignored_pixels, is_path
from ..options import MotionOptions
from .footage import FirstPass, footage_of
from .outcome import VideoOutcome
from .second_pass import second_pass

MOST_CORNERS = 1200  # in a frame; enough where they only take the labels of their pixels
MIN_BODY_TRACKS = 15  # for each mover, from which rigid motions can be told
BORNE_OUT = 0.2  # share of a rigid motion's corners that must lie on movers
Frames = Iterable[tuple[Corners, Observed]]
Labelled = Iterator[tuple[Corners, np.ndarray, bool]]  # with a label image, and if it has masks


def images_from_tracks(frames: Any, tracks: Tracks, grouping: Grouping) -> Iterator[np.ndarray]:
    """Label images for a video whose tracks came from elsewhere."""
    for number, frame in enumerate(tracked(on_one_scale(frames), "Drawing masks", len(frames))):
        rows = tracks.rows(number, number)
        labels = grouping.labels[tracks.track[rows]]
        yield label_image(frame, tracks.xy[rows], labels, grouping.background)


def _checked(first_pass: FirstPass, frames: Iterator[Frame]) -> Iterator[Frame]:
    """Pass the frames on, once the mask to ignore is known to fit them."""
    ignore = first_pass.footage.job.options.ignore
    first = next(frames)
    first_pass.size = first.size
    with blaming(ignore if is_path(ignore) else None):
        erasure_of(first_pass.ignore, first.size)
    yield first
    yield from frames


def _noted_frames(first_pass: FirstPass) -> Iterator[Frame]:
    """Pass the frames on, and note their times and names."""
    job = first_pass.footage.job
    for frame in _checked(first_pass, first_pass.footage.frames("Tracking", job.skipped)):
        job.check_skipped()
        first_pass.times.append(frame.time)
        first_pass.names.append(frame.name)
        yield frame
    job.check_skipped()


def _ready_frames(
    first_pass: FirstPass, detect: Detector | None, waiting: deque[Corners]
) -> Iterator[Frame]:
    """Add detections and corners to the frames, and leave each one's corners in `waiting`."""
    frames = with_detections(_noted_frames(first_pass), detect, first_pass.footage.numbers())
    if first_pass.footage.job.options.tracks:
        most = CORNERS.max_points if first_pass.footage.job.options.n_clusters else MOST_CORNERS
        frames = with_corners(frames, first_pass.ignore, most)
    for frame in frames:
        waiting.append(frame.corners)
        yield frame


def _detector(first_pass: FirstPass, n_used: int) -> Detector | None:
    footage = first_pass.footage
    given = footage.job.options.detections
    if given is None:
        return None
    first_pass.boxes = TrackedBoxes()
    n_frames = n_used if footage.job.options.uses_every_frame else None
    if not is_path(given):
        detect = detector_of(given)
        if n_frames and not callable(given) and len(given) != n_frames:
            raise ValueError(f"it has {n_frames} frames, and there are detections for {len(given)}")
        return detect
    names = []
    if is_path(footage.source) and (folder := Path(footage.source)).is_dir():
        names = [name for name in frame_names(folder) if is_image(folder / name)]
    options = footage.job.options
    video = Video(
        first_pass.size,
        n_frames or len(names) or footage.n_in_all(),
        names,
        lambda: (frame.pixels for frame in footage.whole().again("Matching the detections")),
        options.detections_from,
        options.detections_stride,
        options.limits,
    )
    first_pass.given = read_detections(Path(given), video)
    return first_pass.given


def _by_rigid_motions(first_pass: FirstPass, by_pixels: Grouping, count: int) -> Grouping:
    """The corners' rigid motions under the movers' labels, if they bear the masks out.

    They also hold the slow parts of a textured body, and part two that touch throughout.
    """
    from scipy.optimize import linear_sum_assignment

    from ...motion.rigid.segmentation import RigidOptions
    from ...motion.rigid.windows import WINDOWS, segment_tracks  # slow to load

    n_on_movers = np.count_nonzero(by_pixels.labels > 0)
    if len(first_pass.spool) > WINDOWS.longest_clip or n_on_movers < MIN_BODY_TRACKS * (count - 1):
        return by_pixels
    options = first_pass.footage.job.options
    rigid = segment_tracks(first_pass.tracks(), RigidOptions(options.constraint, options.outliers))
    known = (rigid.labels >= 0) & (by_pixels.labels >= 0)
    table = np.zeros((count, count))
    np.add.at(table, (rigid.labels[known], by_pixels.labels[known]), 1)
    is_moving = table[:, 1:].sum(axis=1) > BORNE_OUT * table.sum(axis=1)
    if np.flatnonzero(~is_moving).tolist() != [rigid.background]:
        return by_pixels
    table[rigid.background, BACKGROUND] += len(known)
    names = np.append(linear_sum_assignment(table, maximize=True)[1], -1)
    return Grouping(names[rigid.labels], rigid.confidence, rigid.reasons, background=BACKGROUND)


def _individuals(first_pass: FirstPass, segmenter: VideoSegmenter, frames: Frames) -> Labelled:
    """The label images wait on disk until the whole recording has shown who is who."""
    job, boxes = first_pass.footage.job, first_pass.boxes
    recording = Recording()
    corners, images = Spool(), Spool()
    has_masks = []
    for points, seen in frames:
        recording.add(seen)
        corners.append(points)
        images.append([compact(seen.image + 1)])
        has_masks.append(seen.detections.outlines is not None)
        if boxes:
            boxes.add(seen.detections, seen.labels, seen.evidence)
    tracks = (image.astype(np.int32) - 1 for [image] in images)
    if boxes:
        boxes.finish(first_pass.times)
        table = recording.joined(boxes.labels(moving_only=False))
        boxes.relabel(table)
        identified: Iterator[np.ndarray] = map(np.append(table, ERASED).take, tracks)
    else:
        is_still = segmenter.statistics.camera == "still"
        identified = recording.identified(tracks, job.options.constraint, is_still)
    yield from zip(starmap(Corners, corners), identified, has_masks, strict=True)
    job.details |= (
        {"has_masks": any(has_masks)} if boxes else {"swaps": list(map(asdict, recording.swaps))}
    )


def _objects(first_pass: FirstPass, segmenter: VideoSegmenter) -> Grouping:
    """Find the objects. Tracks take the labels of their pixels."""
    job = first_pass.footage.job
    n_used = segmenter.read_ahead(_checked(first_pass, first_pass.footage.again("Reading ahead")))
    detect = _detector(first_pass, n_used)
    waiting: deque[Corners] = deque()
    observed = segmenter.segmented(_ready_frames(first_pass, detect, waiting))
    frames = ((waiting.popleft(), seen) for seen in observed)
    votes = TrackVotes()
    for corners, image, has_masks in _individuals(first_pass, segmenter, frames):
        votes.add(*corners, image, first_pass.size)
        first_pass.spool.append([*corners, compact(image + 1)] if has_masks else corners)
    segmenter.warn()
    lasting = votes.totals() > 1
    first_pass.keep_tracks(lasting)
    grouping = replace(votes.grouping(lasting, job.options.outliers), background=BACKGROUND)
    if job.options.n_clusters and job.options.n_clusters > 1:
        grouping = _by_rigid_motions(first_pass, grouping, job.options.n_clusters)
    first_pass.n_labels = 1 + max(votes.n_objects, int(grouping.labels.max(initial=0)))
    job.details |= {"camera": segmenter.statistics.camera, "n_objects": votes.n_objects}
    boxes = first_pass.boxes
    return _with_verdicts(first_pass, boxes, grouping) if boxes else grouping


def _with_verdicts(first_pass: FirstPass, boxes: TrackedBoxes, grouping: Grouping) -> Grouping:
    job = first_pass.footage.job
    kept = boxes.labels(job.options.moving_only)
    first_pass.n_labels = 1 + int(kept.max(initial=0))
    job.details |= {"n_objects": len(kept), "n_moving": len(boxes.labels(moving_only=True))}
    is_dropped = (grouping.labels > 0) & ~np.isin(grouping.labels, kept)
    return replace(grouping, labels=np.where(is_dropped, BACKGROUND, grouping.labels))


def segment_video(job: Job[MotionOptions], source: Any) -> VideoOutcome:
    options = job.options
    if options.detections is not None and options.constraint != CountConstraint():
        raise ValueError("`detections` are the objects, so they go with no number of groups")
    first_pass = FirstPass(footage_of(job, source), ignored_pixels(options.ignore, options.limits))
    segmenter = VideoSegmenter(first_pass.ignore, options.refine, options.device)
    with job.blaming_input(), pools_only():
        grouping = _objects(first_pass, segmenter)
    job.details |= {
        "background": grouping.background,
        "n_frames": len(first_pass.spool),
        "frame_size": list(first_pass.size),
        "first_frame": first_pass.footage.span.start,
        "refine_model": segmenter.refine_model,
        "frame_names": first_pass.names if any(first_pass.names) else None,
    }
    fields = job.fields(list(map(str, range(len(grouping.labels)))), grouping, "track")
    fields["summary"]["n_clusters"] = 1 + job.details["n_objects"]
    return VideoOutcome(
        **fields, draw=partial(second_pass, first_pass, grouping), first_pass=first_pass
    )
