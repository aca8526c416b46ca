"""What the job for a video gives: its objects, masks and tracks, and the files made from them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ..core.grouping import Grouping
from ..core.threads import ahead
from ..io.exports.colmap import check_picture_folder, static_mask, write_pictures
from ..io.exports.objects import checked_formats, exporting, frame_name
from ..io.images.layout import Layout
from ..io.store.objects import (
    DETECTION_ROW,
    DETECTIONS,
    OBJECT_ROW,
    OBJECTS,
    TRACKED_ROW,
    object_rows,
    write_detections,
    write_label_image,
    writing_objects,
)
from ..io.tracks.files import writing_observations
from ..io.video.encoding import writing_video
from ..motion.tracks import Tracks
from ..pixels import shrunk
from ..progress import counted
from ..report.objects import ObjectList
from ..report.player import MOST_FRAMES, annotate, film_section, motion_player, overlay, still
from ..video.frames import BACKGROUND, Frame, enlarged, with_corners
from ..video.objects.measures import FrameObjects, ObjectMeasurer
from ..video.objects.tracked import moving_pixels
from ..video.objects.verdicts import MOVING
from ..video.pipeline import VideoSegmenter
from .exports import adding_to
from .footage import FirstPass, Record, objects_in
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
        if not self.first_pass.dense:
            return super().__repr__()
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
        return (image for _, image, _ in self.first_pass.labelled(self.grouping))

    def frame_objects(self) -> Iterator[FrameObjects]:
        """Yield the `tsc_vision.FrameObjects` of each frame."""
        measure = ObjectMeasurer()
        for record, image, _ in self.first_pass.labelled(self.grouping):
            yield objects_in(record, image, self.grouping.background, measure)

    def export(self, folder: File, formats: str | Iterable[str]) -> None:
        """Write the objects for other programs.

        Parameters
        ----------
        folder : path
            Where ``mot.txt``, ``coco.json`` and ``davis/`` go. A result that is there stays.
        formats : str or list of str
            "mot", "coco" or "davis".
        """
        chosen = checked_formats(formats)
        background = self.grouping.background
        with (
            adding_to(Path(folder), self.sources, self.summary) as draft,
            exporting(draft, chosen, background) as export,
        ):
            for objects, name in zip(self.frame_objects(), self.first_pass.names, strict=True):
                export(objects, name)

    def _static_pixels(self) -> Iterator[np.ndarray]:
        first_pass = self.first_pass
        options = first_pass.footage.job.options
        if (
            not first_pass.dense
            and max(options.n_clusters or 1, options.min_clusters or 1) == 1
            and options.max_clusters
        ):
            # Scenery at two depths may pass for two rigid motions, so the foreground model decides.
            segmenter = VideoSegmenter(first_pass.ignore)
            segmenter.read_ahead(first_pass.footage.again("Reading ahead"))
            frames = with_corners(first_pass.footage.again("Masking"), first_pass.ignore)
            for each in segmenter.segmented(frames):
                yield enlarged(each.image, first_pass.size, first_pass.ignore) == BACKGROUND
            return
        for record, image, _ in first_pass.labelled(self.grouping):
            if record.boxes is None:
                yield image == self.grouping.background
            else:
                yield (image >= 0) & ~moving_pixels(record.boxes, image, record.image is not None)

    def save_static_masks(self, folder: File) -> None:
        """Write to `folder` a mask per frame for COLMAP, which is white on the background alone."""
        check_picture_folder(Path(folder), self.sources, "--static-masks")
        footage = self.first_pass.footage

        def masks() -> Iterator[tuple[str, np.ndarray]]:
            for record, static in zip(
                self.first_pass.records(), self._static_pixels(), strict=True
            ):
                photo = Path(footage.source, record.name) if record.name else None
                layout = Layout.of(photo, footage.job.options.limits) if photo else None
                mask = static_mask(static, layout)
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
    columns = [
        span.start + span.step * found["index"],
        *found["box"].T,
        found["score"],
        found["kind"],
    ]
    columns += [np.where(found["label"] > 0, found["label"], -1), found["evidence"] >= MOVING]
    for name, values in zip(DETECTION_ROW.names or (), [*columns, found["evidence"]], strict=True):
        rows[name][found["row"]] = values
    return rows


Writer = Callable[[Record, FrameObjects, np.ndarray, np.ndarray], None]


def _writer(stack: ExitStack, first_pass: FirstPass, background: int | None, draft: Path) -> Writer:
    """A function that adds a frame to all the files, given its pictures with and without masks."""
    footage = first_pass.footage
    columns = TRACKED_ROW if first_pass.boxes else OBJECT_ROW
    write_tracks = stack.enter_context(writing_observations(draft / "tracks.csv"))
    write_objects = stack.enter_context(writing_objects(draft / OBJECTS, columns))
    export = stack.enter_context(exporting(draft, footage.job.options.export, background))
    add_masked, add_plain = (
        stack.enter_context(writing_video(draft / name, footage.header.pixel_aspect))
        for name in ("overlay.mp4", "boxes.mp4")
    )

    def write(record: Record, objects: FrameObjects, masked: np.ndarray, plain: np.ndarray) -> None:
        write_tracks(record.tracks, record.number, record.points)
        write_objects(objects)
        export(objects, record.name)
        for add, picture in ((add_masked, masked), (add_plain, plain)):
            annotate(picture, objects)
            add(Frame(picture, record.time))

    return write


def second_pass(first_pass: FirstPass, grouping: Grouping, draft: Path | None) -> str:
    """Decode again for the overlay, the masks and the exports. Return the report's part."""
    background = grouping.background
    every = -(-len(first_pass.spool) // MOST_FRAMES)
    stills = {}
    measure = ObjectMeasurer()
    listed = ObjectList()

    def painted(job: tuple[int, tuple[Record, np.ndarray, Frame]]) -> tuple[Any, ...]:
        index, (record, image, frame) = job
        plain = shrunk(frame.pixels, OVERLAY_SIDE).copy()
        masked = overlay(plain, image, background, OVERLAY_SIDE)
        if index % every == 0 and len(grouping.labels):
            stills[record.number] = still(masked)
        if draft and first_pass.footage.job.options.label_images:
            write_label_image(draft, record.number, image, first_pass.n_labels)
        return record, image, frame, masked, plain

    with ExitStack() as stack:
        write = draft and _writer(stack, first_pass, background, draft)
        jobs = enumerate(first_pass.labelled(grouping, with_frames=True))
        for record, image, frame, masked, plain in ahead(painted, jobs):
            objects = objects_in(record, image, background, measure)
            listed.add(objects, frame.pixels)
            if write:
                write(record, objects, masked, plain)
    if draft and first_pass.boxes:
        write_detections(draft / DETECTIONS, detection_rows(first_pass))
    numbers = list(islice(first_pass.footage.numbers(), len(first_pass.times)))
    section = (
        film_section(first_pass.times, numbers, listed.timeline()) if draft else listed.timeline()
    )
    section += listed.section()
    if stills:
        section += motion_player(
            first_pass.tracks(every), grouping.labels, background, stills, first_pass.size
        )
    return section
