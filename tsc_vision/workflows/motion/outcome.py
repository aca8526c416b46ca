"""What the job for a video gives: its objects, masks and tracks, and the files made from them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...io.exports.colmap import check_picture_folder, static_mask, write_pictures
from ...io.exports.objects import checked_formats, exporting, frame_name
from ...io.images.layout import Layout
from ...io.store.objects import OBJECT_ROW, TRACKED_ROW, object_rows
from ...motion.tracks import Tracks
from ...progress import counted
from ...video.objects.measures import FrameObjects, moving_pixels
from ..exports import adding_to
from ..options import File
from ..outcome import Outcome
from .footage import FirstPass
from .second_pass import detection_rows


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class VideoOutcome(Outcome):
    """The outcome for a video. Its items are corners that were tracked through it.

    Attributes
    ----------
    objects : structured ndarray
        The rows of ``objects.csv``. ``pandas.DataFrame(outcome.objects)`` makes a table of them.
    detections : structured ndarray
        The rows of ``detections.csv``, one for each of your own detections.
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
        objects = counted(self.summary["n_objects"], "moving object")
        if self.first_pass.boxes:
            all_objects = counted(self.summary["n_objects"], "object")
            objects = f"{all_objects}, {self.summary['n_moving']:,} of them moving,"
        return f"{objects} in {counted(self.summary['n_frames'], 'frame')}"

    @property
    def tracks(self) -> Tracks:
        return self.first_pass.tracks()

    @cached_property
    def objects(self) -> np.ndarray:
        rows = [row for each in self.frame_objects() for row in object_rows(each)]
        return np.array(rows, TRACKED_ROW if self.first_pass.boxes else OBJECT_ROW)

    @cached_property
    def detections(self) -> np.ndarray:
        return detection_rows(self.first_pass)

    def label_images(self) -> Iterator[np.ndarray]:
        """Yield for each frame a label per pixel, as in ``labels``; -1 is none."""
        return (each.label_image for each in self.frame_objects())

    def frame_objects(self) -> Iterator[FrameObjects]:
        """Yield the `tsc_vision.FrameObjects` of each frame."""
        return (objects for _, objects in self.first_pass.objects())

    def export(self, folder: File, formats: str | Iterable[str]) -> None:
        """Write the objects for other programs.

        Parameters
        ----------
        folder : path
            Where ``mot.txt``, ``coco.json``, ``davis/`` and ``dlc.csv`` go. A result there stays.
        formats : str or list of str
            "mot", "coco", "davis" or "dlc".
        """
        chosen = checked_formats(formats)
        background = self.grouping.background
        with (
            adding_to(Path(folder), self.sources, self.summary) as draft,
            exporting(draft, chosen, background) as export,
        ):
            for objects, name in zip(self.frame_objects(), self.first_pass.names, strict=True):
                export(objects, name)

    def _static_masks(self) -> Iterator[tuple[str, np.ndarray]]:
        footage = self.first_pass.footage
        for record, objects in self.first_pass.objects():
            static = (objects.label_image >= 0) & ~moving_pixels(objects)
            photo = Path(footage.source, record.name) if record.name else None
            layout = Layout.of(photo, footage.job.options.limits) if photo else None
            yield f"{frame_name(record.name, record.number)}.png", static_mask(static, layout)

    def save_static_masks(self, folder: File) -> None:
        """Write to `folder` a mask per frame for COLMAP, which is white on the background alone."""
        check_picture_folder(Path(folder), self.sources)
        write_pictures(Path(folder), self._static_masks())

    def save_frames(self, folder: File) -> None:
        """Write to `folder` the frames of a video, named as the masks and exports expect them."""
        check_picture_folder(Path(folder), self.sources)
        if any(self.first_pass.names):
            raise ValueError("the input already has a file for each frame")
        footage = self.first_pass.footage
        pairs = zip(footage.numbers(), footage.again("Saving"), strict=False)
        write_pictures(Path(folder), ((frame_name(None, n), each.pixels) for n, each in pairs))
