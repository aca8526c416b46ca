"""The job for motion: a video, given tracks, or two views."""

from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..io.errors import DEFAULT_LIMITS, InputError, Limits
from ..io.frames import is_footage
from ..io.tracks import read_tracks
from ..motion.tracks import Tracks, as_tracks
from ..report.player import motion_player
from .job import Job, paths_in, running
from .outcome import Outcome

READING = {"variable": None, "axes": None, "flags": None, "columns": None}
FOR_VIDEO = {"start": 0, "end": None, "stride": 1, "label_images": False}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TracksOutcome(Outcome):
    """Has the `tracks` whose labels these are."""

    tracks: Tracks


def _holds_pictures(source: Any) -> bool:
    """A picture is wider than the 2 numbers of a place."""
    if isinstance(source, Tracks) or hasattr(source, "columns"):
        return False
    if not isinstance(source, Sized):
        raise ValueError("frames are read twice, so give a list, or stream them to motion_masks")
    shape = np.shape(source[0]) if len(source) else ()  # type: ignore[index]
    return len(shape) == 3 or (len(shape) == 2 and shape[1] > 3)


def _refuse_video_settings(job: Job, cause: str) -> None:
    if job.given(*FOR_VIDEO) != FOR_VIDEO or job.settings["ignore"] is not None:
        cause += "; --start, --end, --stride, --ignore and --label-images need a video"
        raise InputError(job.inputs[0], cause) if job.inputs else ValueError(f"the input {cause}")


def _of_tracks(job: Job, tracks: Tracks) -> Outcome:
    from ..motion.grouping.segment import Settings
    from ..motion.grouping.windows import segment_tracks

    with job.blaming_input():
        grouping = segment_tracks(tracks, Settings(job.wanted, job.settings["outliers"]))
    grouping.warn()
    job.details |= {"background": grouping.background, "n_frames": len(np.unique(tracks.frame))}
    return TracksOutcome(
        **job.fields(list(map(str, tracks.ids)), grouping, "track"),
        draw=lambda _: motion_player(tracks, grouping.labels, grouping.background),
        tracks=tracks,
    )


def segment_motion(
    source: Any,
    n_clusters: int | None = None,
    *,
    min_clusters: int | None = None,
    max_clusters: int | None = None,
    outliers: bool = False,
    start: int = 0,
    end: int | None = None,
    stride: int = 1,
    ignore: Any = None,
    label_images: bool = False,
    strict: bool = False,
    n_jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **reading: Any,
) -> Outcome:
    """What `tsc-vision motion` does. The arguments are its flags; `reading` is for `read_tracks`.

    `source` is a video, a folder or a sequence of frames; a file of tracks, or anything that
    `MotionSegmenter` takes; or a tuple of two photos, as paths or arrays. The outcome has
    `tracks`, and for a video also `label_images()` and `save_static_masks(folder)`.

    Examples
    --------
    >>> from tsc_vision.datasets import make_rigid_scene
    >>> segment_motion(make_rigid_scene(n_bodies=2)[0])
    320 tracks in 3 groups (count found)
    """
    settings = {k: v for k, v in locals().items() if k not in ("source", "reading")}
    paths = paths_in(source)
    with running("motion", paths, settings | READING | reading) as job:
        if is_footage(paths[0]) if paths else _holds_pictures(source):
            from .video import segment_video

            return segment_video(job, paths[0] if paths else source)
        _refuse_video_settings(job, "holds tracks")
        tracks = read_tracks(paths[0], **reading, limits=limits) if paths else as_tracks(source)
        return _of_tracks(job, tracks)
