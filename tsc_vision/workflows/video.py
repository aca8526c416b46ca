"""The job for a video. What each frame showed waits on disk, so that memory stays fixed."""

import warnings
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count, islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..core.grouping import CountConstraint, Grouping
from ..core.spectral.graph import compact
from ..core.threads import ahead, pools_only
from ..io.errors import blaming
from ..io.exports.masks import check_static_folder, write_label_image, write_static_masks
from ..io.images.decoding import read_image
from ..io.tracks.files import writing_observations
from ..io.video.containers import Header, write_video
from ..io.video.frames import named_frames, probe
from ..io.video.spool import Spool
from ..motion.tracking.corners import Tracker, check_followed
from ..motion.tracks import Tracks
from ..pixels import on_one_scale
from ..progress import tracked
from ..report.player import MOST_FRAMES, motion_player, overlay, still
from ..video.pipeline import VideoSegmenter, enlarged, erasure_of, of_one_size
from ..video.track_labels import TrackVotes
from ..video.watershed import label_image
from .job import Job, is_path
from .options import MotionOptions
from .outcome import Outcome

OVERLAY_SIDE = 1280


@dataclass
class FrameSource:
    """The chosen frames of a path or a sequence, which can be gone through again."""

    job: Job[MotionOptions]
    source: Any
    header: Header
    size: tuple[int, int] = (0, 0)

    def numbers(self) -> Iterator[int]:
        return count(self.job.options.start, self.job.options.stride)

    def named(self, skipped: list[tuple[str, str]]) -> Iterator[tuple[str | None, np.ndarray]]:
        span = self.job.options.start, self.job.options.end, self.job.options.stride
        if is_path(self.source):
            return islice(named_frames(Path(self.source), self.job.options.limits, skipped), *span)
        return islice(((None, frame) for frame in on_one_scale(self.source)), *span)

    def frames(self, stage: str, skipped: list[tuple[str, str]]) -> Iterator[np.ndarray]:
        total = len(range(self.header.n_frames or 0)[self.job.options.span])
        for frame in tracked(of_one_size(f for _, f in self.named(skipped)), stage, total or None):
            self.size = frame.shape[1], frame.shape[0]
            yield frame


@dataclass
class FirstPass:
    """Per frame in `spool`: the tracker's ids, their places, and with `dense` its labels plus 1.

    `numbers` gives each id its row in the result, or -1 if it was seen only once.
    """

    frame_source: FrameSource
    ignore: Any
    dense: bool
    spool: Spool = field(default_factory=Spool)
    numbers: np.ndarray = field(default_factory=lambda: np.empty(0, int))

    def observations(self) -> Iterator[tuple[int, np.ndarray, np.ndarray, list[np.ndarray]]]:
        for number, (ids, points, *image) in zip(
            self.frame_source.numbers(), self.spool, strict=False
        ):
            kept = self.numbers[ids] >= 0
            yield number, self.numbers[ids[kept]], points[kept], image

    def tracks(self, every: int = 1) -> Tracks:
        parts = [
            (ids, np.full(len(ids), number, np.int32), points)
            for number, ids, points, _ in islice(self.observations(), 0, None, every)
        ]
        return Tracks(
            np.arange(self.numbers.max() + 1), *map(np.concatenate, zip(*parts, strict=True))
        )

    def labelled(self, grouping: Grouping) -> Iterator[tuple[Any, ...]]:
        """Each frame again, with its number, its tracks, their places and its label image."""

        def label(job: tuple[np.ndarray, tuple[Any, ...]]) -> tuple[Any, ...]:
            frame, (number, ids, points, stored) = job
            if stored:
                image = stored[0].astype(np.int32) - 1
            else:
                image = label_image(frame, points, grouping.labels[ids], grouping.background)
            return frame, number, ids, points, enlarged(image, self.frame_source.size, self.ignore)

        frames = _quietly(self.frame_source.frames("Drawing", []))
        return ahead(label, zip(frames, self.observations(), strict=False))


def _quietly(frames: Iterator[Any]) -> Iterator[Any]:
    """A second reading has nothing new to warn of."""
    while True:
        with warnings.catch_warnings(action="ignore"):
            frame = next(frames, None)
        if frame is None:
            return
        yield frame


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class VideoOutcome(Outcome):
    """Its items are corners that were tracked through the video."""

    first_pass: FirstPass

    @property
    def tracks(self) -> Tracks:
        return self.first_pass.tracks()

    def label_images(self) -> Iterator[np.ndarray]:
        """For each frame a label per pixel, as in `labels`; -1 is none."""
        return (each[-1] for each in self.first_pass.labelled(self.grouping))

    def save_static_masks(self, folder: str | PathLike[str]) -> None:
        """Write a mask per frame, white on the background alone, named as COLMAP expects."""
        check_static_folder(Path(folder), self.sources)
        frame_source, background = self.first_pass.frame_source, self.summary["background"]
        numbered = zip(_quietly(frame_source.named([])), frame_source.numbers(), strict=False)
        names = (name or f"{number:06d}.png" for (name, _), number in numbered)
        masks = (image == background for image in self.label_images())
        write_static_masks(Path(folder), zip(names, masks, strict=False))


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


def _tracked_frames(
    first_pass: FirstPass, waiting: deque[tuple[np.ndarray, ...]]
) -> Iterator[np.ndarray]:
    job, tracker = first_pass.frame_source.job, None
    for frame in first_pass.frame_source.frames("Tracking", job.skipped):
        if tracker is None:
            ignore = job.options.ignore
            with blaming(ignore if is_path(ignore) else None):
                tracker = Tracker(erasure_of(first_pass.ignore, first_pass.frame_source.size))
        job.check_skipped()
        points = tracker.push(frame)
        waiting.append((tracker.ids, points))
        yield frame
    job.check_skipped()


def _first_pass(job: Job[MotionOptions], first_pass: FirstPass) -> Grouping:
    """Go through the video once. Without a count, tracks take the labels of their pixels."""
    waiting: deque[tuple[np.ndarray, ...]] = deque()
    frames, votes = _tracked_frames(first_pass, waiting), TrackVotes()
    segmenter = VideoSegmenter(
        first_pass.ignore, first_pass.frame_source.header.rate / job.options.stride
    )
    with pools_only():
        for image in segmenter.label_images(frames) if first_pass.dense else (None for _ in frames):
            ids, points = waiting.popleft()
            votes.add(ids, points, image, first_pass.frame_source.size)
            first_pass.spool.append([ids, points] + ([] if image is None else [compact(image + 1)]))
    lasting = votes.totals() > 1
    check_followed(lasting)
    first_pass.numbers = np.where(lasting, np.cumsum(lasting) - 1, -1)
    if not first_pass.dense:
        from ..motion.rigid.segmentation import RigidOptions
        from ..motion.rigid.windows import segment_tracks

        return segment_tracks(
            first_pass.tracks(), RigidOptions(job.options.constraint, job.options.outliers)
        )
    still_camera = segmenter.statistics.n_still > segmenter.statistics.n_frames / 2
    job.details |= {"camera": "still" if still_camera else "moving", "n_objects": votes.n_objects}
    return replace(votes.grouping(lasting, job.options.outliers), background=0)


def _second_pass(first_pass: FirstPass, grouping: Grouping, draft: Path | None) -> str:
    """Decode a second time, for the overlay, the label images and the report's stills."""
    frame_source, stills, background = first_pass.frame_source, {}, grouping.background
    options, every = frame_source.job.options, -(-len(first_pass.spool) // MOST_FRAMES)
    n_labels = 1 + frame_source.job.details.get("n_objects", grouping.labels.max())

    def painted(job: tuple[int, tuple[Any, ...]]) -> tuple[Any, ...]:
        index, (frame, number, ids, points, image) = job
        picture = overlay(frame, image, background, OVERLAY_SIDE)
        if index % every == 0:
            stills[number] = still(picture)
        if draft and options.label_images:
            write_label_image(draft / "masks" / f"{number:06d}.png", image, n_labels)
        return number, ids, points, picture

    def drawn(write_rows: Any) -> Iterator[np.ndarray]:
        for number, ids, points, picture in ahead(
            painted, enumerate(first_pass.labelled(grouping))
        ):
            write_rows(ids, number, points)
            yield picture

    if draft is None:
        deque(drawn(lambda *_: None), maxlen=0)
    else:
        rate, aspect = (
            frame_source.header.rate / options.stride,
            frame_source.header.pixel_aspect,
        )
        with writing_observations(draft / "tracks.csv") as write_rows:
            write_video(draft / "overlay.mp4", drawn(write_rows), rate, aspect)
    shown = first_pass.tracks(every)
    return motion_player(shown, grouping.labels, background, stills, frame_source.size)


def segment_video(job: Job[MotionOptions], source: Any) -> Outcome:
    """With a count or bounds on it, groups are rigid motions; otherwise they are objects."""
    header = probe(Path(source)) if is_path(source) else Header(n_frames=len(source))
    first_pass = FirstPass(
        FrameSource(job, source, header),
        _ignored(job),
        dense=job.options.constraint == CountConstraint(),
    )
    with job.blaming_input():
        grouping = _first_pass(job, first_pass)
    grouping.warn()
    job.details |= {"background": grouping.background, "n_frames": len(first_pass.spool)}
    fields = job.fields(list(map(str, range(len(grouping.labels)))), grouping, "track")
    fields["summary"]["n_clusters"] = 1 + job.details.get("n_objects", grouping.n_groups - 1)
    return VideoOutcome(
        **fields,
        draw=lambda draft: _second_pass(first_pass, grouping, draft),
        first_pass=first_pass,
    )
