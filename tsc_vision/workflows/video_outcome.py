"""What the job for a video gives: its objects, masks and tracks, and the files made from them."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..core.grouping import Grouping
from ..core.threads import ahead
from ..io.exports.colmap import check_picture_folder, static_mask, write_pictures
from ..io.exports.objects import checked_formats, exporting, frame_name
from ..io.images.layout import Layout
from ..io.store.objects import OBJECT_ROW, OBJECTS, object_rows, write_label_image, writing_objects
from ..io.tracks.files import writing_observations
from ..io.video.containers import write_timed_video
from ..motion.tracks import Tracks
from ..progress import counted
from ..report.objects import ObjectList
from ..report.player import MOST_FRAMES, motion_player, overlay, still
from ..video.frames import Frame
from ..video.objects import FrameObjects, ObjectMeasurer
from .exports import adding_to
from .footage import FirstPass, Record
from .options import File
from .outcome import Outcome

OVERLAY_SIDE = 1280


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class VideoOutcome(Outcome):
    """The outcome for a video. Its items are corners that were tracked through it.

    Attributes
    ----------
    objects : structured ndarray
        The rows of ``objects.csv``. ``pandas.DataFrame(outcome.objects)`` makes a table of them.
    tracks : Tracks
        The tracks whose labels are in ``labels``.

    Examples
    --------
    >>> from tsc_vision.datasets import make_video
    >>> from tsc_vision.workflows import segment_motion
    >>> outcome = segment_motion(make_video(n_frames=8)[0])
    >>> outcome, outcome.objects["label"][:4].tolist()
    (2 moving objects in 8 frames, [1, 2, 1, 2])
    """

    first_pass: FirstPass

    def __repr__(self) -> str:
        if not self.first_pass.dense:
            return super().__repr__()
        objects = counted(self.summary["n_objects"], "moving object")
        return f"{objects} in {counted(self.summary['n_frames'], 'frame')}"

    @property
    def tracks(self) -> Tracks:
        return self.first_pass.tracks()

    @cached_property
    def objects(self) -> np.ndarray:
        rows = [row for each in self.frame_objects() for row in object_rows(each)]
        return np.array(rows, OBJECT_ROW)

    def label_images(self) -> Iterator[np.ndarray]:
        """Yield for each frame a label per pixel, as in ``labels``; -1 is none."""
        return (image for _, image, _ in self.first_pass.labelled(self.grouping, False))

    def frame_objects(self) -> Iterator[FrameObjects]:
        """Yield the `tsc_vision.FrameObjects` of each frame."""
        measure = ObjectMeasurer()
        for record, image, _ in self.first_pass.labelled(self.grouping, False):
            yield measure(record.number, record.time, image, self.grouping.background)

    def export(self, folder: File, formats: str | Iterable[str]) -> None:
        """Write the objects for other programs.

        Parameters
        ----------
        folder : path
            Where ``mot.txt``, ``coco.json`` and ``davis/`` go. A result that is there stays.
        formats : str or list of str
            "mot", "coco" or "davis".
        """
        chosen, background = checked_formats(formats), self.grouping.background
        with (
            adding_to(Path(folder), self.sources, self.summary) as draft,
            exporting(draft, chosen, background) as export,
        ):
            for objects, name in zip(self.frame_objects(), self.first_pass.names, strict=True):
                export(objects, name)

    def save_static_masks(self, folder: File) -> None:
        """Write to `folder` a mask per frame for COLMAP, which is white on the background alone."""
        check_picture_folder(Path(folder), self.sources, "--static-masks")
        footage = self.first_pass.footage

        def masks() -> Iterator[tuple[str, np.ndarray]]:
            for record, image, _ in self.first_pass.labelled(self.grouping, False):
                photo = Path(footage.source, record.name) if record.name else None
                layout = Layout.of(photo, footage.job.options.limits) if photo else None
                mask = static_mask(image == self.grouping.background, layout)
                yield f"{frame_name(record.name, record.number)}.png", mask

        write_pictures(Path(folder), masks())

    def save_frames(self, folder: File) -> None:
        """Write to `folder` the frames of a video, named as the masks and exports expect them."""
        check_picture_folder(Path(folder), self.sources, "--save-frames")
        if any(self.first_pass.names):
            raise ValueError("the input already has a file for each frame")
        pairs = zip(
            self.first_pass.records(), self.first_pass.footage.again("Saving"), strict=False
        )
        write_pictures(Path(folder), ((frame_name(None, r.number), f.pixels) for r, f in pairs))


def second_pass(
    first_pass: FirstPass, grouping: Grouping, n_labels: int, draft: Path | None
) -> str:
    """Decode again for the overlay, the masks and the exports. Return the report's part."""
    options, background = first_pass.footage.job.options, grouping.background
    every, stills = -(-len(first_pass.spool) // MOST_FRAMES), {}
    measure, listed = ObjectMeasurer(), ObjectList()

    def painted(job: tuple[int, tuple[Record, np.ndarray, Frame]]) -> tuple[Any, ...]:
        index, (record, image, frame) = job
        picture = overlay(frame.pixels, image, background, OVERLAY_SIDE)
        if index % every == 0:
            stills[record.number] = still(picture)
        if draft and options.label_images:
            write_label_image(draft, record.number, image, n_labels)
        return record, image, frame, picture

    def drawn(stack: ExitStack) -> Iterator[Frame]:
        if draft:
            write_tracks = stack.enter_context(writing_observations(draft / "tracks.csv"))
            write_objects = stack.enter_context(writing_objects(draft / OBJECTS))
            export = stack.enter_context(exporting(draft, options.export, background))
        jobs = enumerate(first_pass.labelled(grouping, True))
        for record, image, frame, picture in ahead(painted, jobs):
            objects = measure(record.number, record.time, image, background)
            listed.add(objects, frame.pixels)
            if draft:
                write_tracks(record.tracks, record.number, record.points)
                write_objects(objects)
                export(objects, record.name)
            yield Frame(picture, record.time)

    with ExitStack() as stack:
        if draft:
            aspect = first_pass.footage.header.pixel_aspect
            write_timed_video(draft / "overlay.mp4", drawn(stack), aspect)
        else:
            deque(drawn(stack), maxlen=0)
    shown = first_pass.tracks(every)
    return (
        motion_player(shown, grouping.labels, background, stills, first_pass.size)
        + listed.section()
    )
