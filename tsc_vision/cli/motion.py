"""`tsc-vision motion`."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from ..io import InputError, read_frames, read_tracks, write_tracks
from ..io.images import write_png
from ..io.video import is_footage, probe, write_video
from ..motion.estimators import MotionSegmenter
from ..motion.masks.grown import label_image
from ..motion.tracking.corners import track_frames
from ..motion.tracks import Tracks
from ..progress import tracked
from ..report.pictures import overlay
from ..report.sections import motion_player, shown_frames, still
from .job import Job, running

OVERLAY_SIDE = 1280


def _frames(job: Job, stage: str, skipped: list[tuple[str, str]]) -> Iterator[np.ndarray]:
    span = job.given("start", "end", "stride")
    total = len(range(probe(job.options.path)[1] or 0)[slice(*span.values())])
    frames = read_frames(job.options.path, **span, limits=job.limits, skipped=skipped)
    return tracked(frames, stage, total or None)


def _from_footage(job: Job) -> Tracks:
    tracks = track_frames(_frames(job, "Tracking", job.skipped))
    job.check_skipped()
    return replace(tracks, frame=job.options.start + tracks.frame * job.options.stride)


def _from_file(job: Job) -> Tracks:
    options = job.options
    if options.start or options.end or options.stride > 1 or options.label_images:
        cause = "holds tracks; --start, --end, --stride and --label-images need a video"
        raise InputError(options.path, cause)
    reading = job.given(
        "variable", "axes", "flags", "columns", "min_likelihood", "encoding", "decimal"
    )
    return read_tracks(options.path, **reading, limits=job.limits)


def _draw(job: Job, draft: Path, tracks: Tracks, model: MotionSegmenter) -> str:
    """Decode a second time, for the overlay, the label images and the report's stills."""
    options, wanted, stills, sizes = job.options, set(shown_frames(tracks)), {}, set()

    def drawn() -> Iterator[np.ndarray]:
        numbers = count(options.start, options.stride)
        for frame, number in zip(_frames(job, "Drawing", []), numbers, strict=False):
            rows = tracks.rows(number, number)
            points, labels = tracks.xy[rows], model.labels_[tracks.track[rows]]
            sizes.add((frame.shape[1], frame.shape[0]))
            if number in wanted:
                stills[number] = still(frame)
            if options.label_images:
                depth = np.uint8 if model.n_clusters_ < 255 else np.uint16
                image = label_image(frame, points, labels, model.background_).astype(depth)
                write_png(draft / "masks" / f"{number:06d}.png", image)
            yield overlay(frame, points, labels, OVERLAY_SIDE)

    write_tracks(draft / "tracks.csv", tracks)
    write_video(draft / "overlay.mp4", drawn(), probe(options.path)[0] / options.stride)
    return motion_player(tracks, model.labels_, model.background_, stills, sizes.pop())


def run(options: Namespace) -> None:
    with running(options, [options.path]) as job:
        footage = is_footage(options.path)
        with job.blaming_input():
            tracks = _from_footage(job) if footage else _from_file(job)
            model = MotionSegmenter(**job.counts, outliers=options.outliers).fit(tracks)
        job.details |= {"background": model.background_, "n_frames": len(np.unique(tracks.frame))}

        def write_own(draft: Path) -> str:
            if footage:
                return _draw(job, draft, tracks, model)
            return motion_player(tracks, model.labels_, model.background_, {}, None)

        result = job.result(list(map(str, tracks.ids)), model._grouping)
        job.finish(result, model._grouping, "track", write_own)
