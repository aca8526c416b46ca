"""The job for motion: a video, given tracks, or two views."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..io.errors import DEFAULT_LIMITS, InputError, Limits
from ..io.images.decoding import read_image
from ..io.tracks.files import read_tracks, write_tracks
from ..io.video.frames import holds_frames
from ..motion.tracks import Tracks, are_two_views, as_tracks
from ..motion.two_view.matching import match_photos
from ..pixels import ImageLike
from ..report.pair import pair_section
from ..report.player import motion_player
from .job import Job, paths_in, running
from .options import File, MotionOptions
from .outcome import Outcome


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TracksOutcome(Outcome):
    """Has the `tracks` whose labels these are."""

    tracks: Tracks


def _holds_pictures(source: Any) -> bool:
    """A picture is wider than the 2 numbers of a place."""
    if isinstance(source, Tracks) or hasattr(source, "columns") or are_two_views(source):
        return False
    if not isinstance(source, Sized):
        raise ValueError("frames are read twice, so give a list, or stream them to motion_masks")
    shape = np.shape(source[0]) if len(source) else ()  # type: ignore[index]
    return len(shape) == 3 or (len(shape) == 2 and shape[1] > 3)


def _refuse_video_settings(job: Job[MotionOptions], cause: str) -> None:
    options = job.options
    if options.span != MotionOptions().span or options.label_images or options.ignore is not None:
        cause += "; --start, --end, --stride, --ignore and --label-images need a video"
        raise InputError(job.inputs[0], cause) if job.inputs else ValueError(f"the input {cause}")


def _describe_motions(job: Job[MotionOptions], tracks: Tracks, labels: np.ndarray) -> None:
    from ..motion.two_view.fundamental import NOTES, fundamentals

    job.details["motions"] = [
        {
            "label": label,
            "kind": each.kind,
            "note": NOTES[each.kind],
            "fundamental_matrix": None if each.matrix is None else each.matrix.tolist(),
        }
        for label, each in enumerate(fundamentals(tracks.to_array(), labels))
    ]


def _of_tracks(job: Job[MotionOptions], tracks: Tracks, photos: Any = None) -> dict[str, Any]:
    """The fields of the outcome. `photos` are the two that the tracks were matched in."""
    # Slow to load, and a video does not need them.
    from ..motion.rigid.segmentation import RigidOptions
    from ..motion.rigid.windows import segment_tracks

    with job.blaming_input():
        grouping = segment_tracks(
            tracks, RigidOptions(job.options.constraint, job.options.outliers)
        )
    grouping.warn()
    job.details |= {"background": grouping.background, "n_frames": tracks.n_frames}
    if tracks.n_frames == 2:
        _describe_motions(job, tracks, grouping.labels)

    def draw(draft: Path | None) -> str:
        if photos is None:
            return motion_player(tracks, grouping.labels, grouping.background)
        if draft is not None:
            write_tracks(draft / "tracks.csv", tracks)
        return pair_section(photos, tracks.to_array(), grouping.labels)

    noun = "match" if tracks.n_frames == 2 else "track"
    return job.fields(list(map(str, tracks.ids)), grouping, noun) | {"draw": draw, "tracks": tracks}


def _of_photos(job: Job[MotionOptions], source: Any) -> dict[str, Any]:
    if len(source) != 2:
        raise ValueError(
            f"give one video, folder or file of tracks, or two photos, not {len(source)} paths"
        )
    _refuse_video_settings(job, "is a photo")
    photos = [read_image(path, limits=job.options.limits) for path in job.inputs] or source
    job.options = replace(job.options, outliers=True)
    with job.blaming_input():
        return _of_tracks(job, Tracks.from_array(match_photos(*photos)), photos)


def segment_motion(
    source: File | Sequence[File] | Sequence[ImageLike] | ArrayLike | Tracks,
    n_clusters: int | None = None,
    *,
    min_clusters: int | None = None,
    max_clusters: int | None = None,
    outliers: bool = False,
    start: int = 0,
    end: int | None = None,
    stride: int = 1,
    ignore: File | ImageLike | None = None,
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
    options = MotionOptions(
        n_clusters=n_clusters,
        min_clusters=min_clusters,
        max_clusters=max_clusters,
        outliers=outliers,
        n_jobs=n_jobs,
        limits=limits,
        start=start,
        end=end,
        stride=stride,
        ignore=ignore,
        label_images=label_images,
        strict=strict,
        reading=reading,
    )
    paths = paths_in(source)
    with running("motion", paths, options) as job:
        pictures = holds_frames(paths[0]) if paths else _holds_pictures(source)
        if len(paths) > 1 or (pictures and isinstance(source, tuple) and len(source) == 2):
            return TracksOutcome(**_of_photos(job, source))
        if pictures:
            from .video import segment_video

            return segment_video(job, paths[0] if paths else source)
        _refuse_video_settings(job, "holds tracks")
        tracks = read_tracks(paths[0], **reading, limits=limits) if paths else as_tracks(source)
        return TracksOutcome(**_of_tracks(job, tracks))
