"""The job for a video: a first pass finds objects and tracks, and a second one draws them."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core.grouping import CountConstraint, Grouping
from ..core.spectral.graph import compact
from ..core.threads import pools_only
from ..io.errors import blaming
from ..io.images.decoding import read_image
from ..io.video.containers import Header
from ..io.video.frames import probe
from ..motion.rigid.segmentation import RigidOptions
from ..motion.tracking.corners import check_followed
from ..motion.tracks import Tracks
from ..pixels import on_one_scale
from ..progress import tracked
from ..video.frames import BACKGROUND, Corners, Frame, erasure_of, with_corners
from ..video.pipeline import VideoSegmenter
from ..video.track_labels import TrackVotes
from ..video.watershed import label_image
from .footage import FirstPass, Footage
from .job import Job, is_path
from .options import MotionOptions
from .video_outcome import VideoOutcome, second_pass


def images_from_tracks(frames: Any, tracks: Tracks, grouping: Grouping) -> Iterator[np.ndarray]:
    """Label images for a video whose tracks came from elsewhere."""
    for number, frame in enumerate(tracked(on_one_scale(frames), "Drawing masks", len(frames))):
        rows = tracks.rows(number, number)
        labels = grouping.labels[tracks.track[rows]]
        yield label_image(frame, tracks.xy[rows], labels, grouping.background)


def _ignored(job: Job[MotionOptions]) -> Any:
    ignore = job.options.ignore
    if not is_path(ignore):
        return ignore
    picture = read_image(ignore, limits=job.options.limits)
    return ~picture.mask if np.ma.isMaskedArray(picture) else picture  # paint on a clear layer


def _noted_frames(first_pass: FirstPass) -> Iterator[Frame]:
    """Pass the frames on, and note their size, times and names."""
    job, ignore = first_pass.footage.job, first_pass.footage.job.options.ignore
    for frame in first_pass.footage.frames("Tracking", job.skipped):
        if not first_pass.times:
            first_pass.size = frame.size
            with blaming(ignore if is_path(ignore) else None):
                erasure_of(first_pass.ignore, frame.size)
        job.check_skipped()
        first_pass.times.append(frame.time)
        first_pass.names.append(frame.name)
        yield frame
    job.check_skipped()


def _tracked_frames(first_pass: FirstPass, waiting: deque[Corners]) -> Iterator[Frame]:
    """Pass the frames on, and leave the corners that were tracked in each in `waiting`."""
    for frame in with_corners(_noted_frames(first_pass), first_pass.ignore):
        waiting.append(frame.corners)
        yield frame


def _first_pass(first_pass: FirstPass, segmenter: VideoSegmenter) -> Grouping:
    """Go through the video. Without a count, tracks take the labels of their pixels."""
    job, votes = first_pass.footage.job, TrackVotes()
    waiting: deque[Corners] = deque()
    frames = _tracked_frames(first_pass, waiting)
    with pools_only():
        if first_pass.dense:
            segmenter.read_ahead(first_pass.footage.again("Reading ahead"))
        for image in segmenter.label_images(frames) if first_pass.dense else (None for _ in frames):
            ids, points = waiting.popleft()
            votes.add(ids, points, image, first_pass.size)
            first_pass.spool.append([ids, points] + ([] if image is None else [compact(image + 1)]))
    lasting = votes.totals() > 1
    check_followed(lasting)
    first_pass.rows = np.where(lasting, np.cumsum(lasting) - 1, -1)
    if not first_pass.dense:
        from ..motion.rigid.windows import segment_tracks  # slow to load

        options = RigidOptions(job.options.constraint, job.options.outliers)
        return segment_tracks(first_pass.tracks(), options)
    job.details |= {"camera": segmenter.statistics.camera, "n_objects": votes.n_objects}
    return replace(votes.grouping(lasting, job.options.outliers), background=BACKGROUND)


def segment_video(job: Job[MotionOptions], source: Any) -> VideoOutcome:
    """With a count or bounds on it, the groups are rigid motions. Otherwise they are objects."""
    options, dense = job.options, job.options.constraint == CountConstraint()
    if options.refine and not dense:
        raise ValueError("--refine finds objects, so it does not go with a number of rigid motions")
    header = probe(Path(source)) if is_path(source) else Header(n_frames=len(source))
    first_pass = FirstPass(Footage(job, source, header), _ignored(job), dense)
    segmenter = VideoSegmenter(first_pass.ignore, options.refine, options.device)
    with job.blaming_input():
        grouping = _first_pass(first_pass, segmenter)
    grouping.warn()
    job.details |= {
        "background": grouping.background,
        "n_frames": len(first_pass.spool),
        "refine_model": segmenter.refine_model,
        "frame_names": first_pass.names if any(first_pass.names) else None,
    }
    fields = job.fields(list(map(str, range(len(grouping.labels)))), grouping, "track")
    n_labels = 1 + job.details.get("n_objects", grouping.n_groups - 1)
    fields["summary"]["n_clusters"] = n_labels
    draw = partial(second_pass, first_pass, grouping, n_labels)
    return VideoOutcome(**fields, draw=draw, first_pass=first_pass)
