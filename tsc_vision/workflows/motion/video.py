"""The job for a video: a first pass finds objects and tracks, and a second one draws them."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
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
from ...motion.tracking.corners import check_followed
from ...motion.tracks import Tracks
from ...pixels import on_one_scale
from ...progress import announce, tracked
from ...video.frames import BACKGROUND, Corners, Frame, erasure_of, with_corners, with_detections
from ...video.objects.detections import Detector, detector_of
from ...video.objects.tracked import TrackedBoxes
from ...video.pipeline import VideoSegmenter
from ...video.track_labels import TrackVotes
from ...video.watershed import label_image
from ..job import Job, ignored_pixels, is_path, running
from ..options import MotionOptions
from .footage import FirstPass, footage_of
from .outcome import VideoOutcome
from .second_pass import second_pass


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
        frames = with_corners(frames, first_pass.ignore)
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


def _rigid_motions(first_pass: FirstPass) -> Grouping:
    from ...motion.rigid.segmentation import RigidOptions
    from ...motion.rigid.windows import segment_tracks  # slow to load

    votes = TrackVotes()
    for frame in with_corners(_noted_frames(first_pass), first_pass.ignore):
        votes.add(*frame.corners, None, first_pass.size)
        first_pass.spool.append(frame.corners)
    lasting = votes.totals() > 1
    check_followed(lasting)
    first_pass.keep_tracks(lasting)
    options = first_pass.footage.job.options
    return segment_tracks(first_pass.tracks(), RigidOptions(options.constraint, options.outliers))


def _objects(first_pass: FirstPass, segmenter: VideoSegmenter) -> Grouping:
    """Find the objects. Tracks take the labels of their pixels."""
    job = first_pass.footage.job
    n_used = segmenter.read_ahead(_checked(first_pass, first_pass.footage.again("Reading ahead")))
    detect = _detector(first_pass, n_used)
    votes = TrackVotes()
    waiting: deque[Corners] = deque()
    for each in segmenter.segmented(_ready_frames(first_pass, detect, waiting)):
        corners = waiting.popleft()
        image = each.image
        votes.add(*corners, image, first_pass.size)
        has_masks = each.detections.outlines is not None
        first_pass.spool.append([*corners, compact(image + 1)] if has_masks else corners)
        if first_pass.boxes and each.labels is not None:
            first_pass.boxes.add(each.detections, each.labels, each.evidence)
            job.details["has_masks"] = has_masks or job.details.get("has_masks", False)
    segmenter.warn()
    lasting = votes.totals() > 1
    first_pass.keep_tracks(lasting)
    grouping = replace(votes.grouping(lasting, job.options.outliers), background=BACKGROUND)
    first_pass.n_labels = 1 + votes.n_objects
    job.details |= {"camera": segmenter.statistics.camera, "n_objects": votes.n_objects}
    return _with_verdicts(first_pass, first_pass.boxes, grouping) if first_pass.boxes else grouping


def _with_verdicts(first_pass: FirstPass, boxes: TrackedBoxes, grouping: Grouping) -> Grouping:
    job = first_pass.footage.job
    boxes.finish(first_pass.times)
    kept = boxes.labels(job.options.moving_only)
    first_pass.n_labels = 1 + int(kept.max(initial=0))
    job.details |= {"n_objects": len(kept), "n_moving": len(boxes.labels(moving_only=True))}
    is_dropped = (grouping.labels > 0) & ~np.isin(grouping.labels, kept)
    return replace(grouping, labels=np.where(is_dropped, BACKGROUND, grouping.labels))


def _check(options: MotionOptions) -> None:
    for_objects = {
        "`refine`": options.refine,
        "`detections`": options.detections is not None,
        "`tracks=False`": not options.tracks,
    }
    for name, is_given in for_objects.items():
        if is_given and options.constraint != CountConstraint():
            raise ValueError(f"{name} is for objects, and goes with no number of rigid motions")


def _without_bound(job: Job[MotionOptions], source: Any) -> VideoOutcome:
    announce("Scenery at two depths may pass for two rigid motions, so movers are now searched for")
    unbounded = replace(job.options, n_clusters=None, min_clusters=None, max_clusters=None)
    with running(job.command, job.inputs, unbounded) as again:
        return segment_video(again, source)


def segment_video(job: Job[MotionOptions], source: Any) -> VideoOutcome:
    """With a count or bounds on it, the groups are rigid motions. Otherwise they are objects."""
    options = job.options
    _check(options)
    dense = options.constraint == CountConstraint()
    ignore = ignored_pixels(options.ignore, options.limits)
    first_pass = FirstPass(footage_of(job, source), ignore, dense)
    segmenter = VideoSegmenter(first_pass.ignore, options.refine, options.device)
    with job.blaming_input(), pools_only():
        grouping = _objects(first_pass, segmenter) if dense else _rigid_motions(first_pass)
    grouping.warn()
    job.details |= {
        "background": grouping.background,
        "n_frames": len(first_pass.spool),
        "frame_size": list(first_pass.size),
        "first_frame": first_pass.footage.span.start,
        "refine_model": segmenter.refine_model,
        "frame_names": first_pass.names if any(first_pass.names) else None,
    }
    fields = job.fields(list(map(str, range(len(grouping.labels)))), grouping, "track")
    first_pass.n_labels = first_pass.n_labels or grouping.n_groups
    fields["summary"]["n_clusters"] = 1 + job.details.get("n_objects", grouping.n_groups - 1)
    draw = partial(second_pass, first_pass, grouping)
    may_be_still = options.max_clusters and options.constraint.allows(1)
    movers = partial(_without_bound, job, source) if may_be_still else None
    return VideoOutcome(**fields, draw=draw, first_pass=first_pass, movers=movers)
