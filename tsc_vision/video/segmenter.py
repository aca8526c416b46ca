"""From frames to labelled objects, by one `push` for files, streams and events.

frames -> blocks -> views -> cues -> network -> detections -> tracker -> [SAM 2 -> tracker]
                                          the user's own ---^
"""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sized
from dataclasses import replace
from functools import partial
from itertools import count
from os import PathLike
from typing import Any

import cv2
import numpy as np

from ..core.threads import in_turn
from ..pixels import ImageLike, resized
from .blocks import N_OTHER_TIMES, Block, Blocks, Linked
from .cues.picture import work_size
from .diagnostics import VideoStatistics
from .frames import USUAL_RATE, Frame, at_rate, enlarged, erasure_of, of_one_size, with_detections
from .model import weights
from .objects.detections import detector_of
from .objects.tracker import Tracker
from .observation import Observed, Observer
from .views import prepared

LONGEST_STEP = 256  # frames between a stream's other times, so that it forgets the distant past


class VideoSegmenter:
    """Give `push` each frame, and call `finish` at the end. Both return the frames now decided.

    A `live` one decides each frame at once. `statistics` fills in as the frames pass.
    """

    def __init__(
        self,
        ignore: ImageLike | None = None,
        refine: bool | str | PathLike[str] = False,
        device: str | None = None,
        live: bool = False,
    ) -> None:
        weights()  # so that a damaged model is reported before the work
        self.ignore = ignore
        self.statistics = VideoStatistics()
        self.size = (0, 0)
        self._live = live
        self._ignored: np.ndarray | None = None
        self._other_times: list[Linked] = []
        self._step = 1
        self._n_frames = 0
        self._has_read_ahead = False
        self._blocks = Blocks(live)
        self._observer = Observer(live)
        self._tracker: Tracker[Observed] = Tracker(live)
        self._refiner = None
        if refine:
            from .refinement.refiner import Refiner

            self._refiner = Refiner(refine, device)
        self.refine_model = self._refiner and self._refiner.name

    def _prepared(self, frame: Frame) -> Linked:
        if self.size != frame.size:
            self.size = frame.size
            hidden = erasure_of(self.ignore, frame.size)
            if hidden is not None:
                covered = resized(hidden.astype(np.float32), work_size(*frame.size)) > 0
                # Resizing and compression smear what is ignored over its rim.
                self._ignored = cv2.dilate(covered.view(np.uint8), np.ones((5, 5), np.uint8)) > 0
        return prepared(frame, self._ignored, self._live)

    def _remember(self, prepare: Callable[[], Linked]) -> None:
        """Keep evenly spaced frames, which show what lies behind the objects that rest."""
        if self._n_frames % self._step == 0:
            self._other_times.append(prepare())
        self._n_frames += 1
        if self._live and self._step == LONGEST_STEP:
            del self._other_times[:-N_OTHER_TIMES]
        elif len(self._other_times) > N_OTHER_TIMES:
            del self._other_times[1::2]
            self._step *= 2

    def read_ahead(self, frames: Iterable[Frame]) -> int:
        """Learn the scene from these frames, and not from those that pass. Return their number."""
        for frame in frames:
            self._remember(partial(self._prepared, frame))
            self._has_read_ahead = True
        if self._has_read_ahead and (self._n_frames - 1) % self._step:
            self._other_times.append(self._prepared(frame))
        return self._n_frames

    def _decided(self, blocks: list[Block], is_last: bool) -> list[Observed]:
        decided = []
        for block in blocks:
            for seen in self._observer(block, self._other_times, self._ignored):
                self.statistics.add(seen)
                if self._refiner:
                    seen = self._refiner.prepared(seen)
                elif seen.detections.size[1] <= len(seen.colour) or seen.is_given:
                    # The larger copy of the frame is kept only to describe enlarged movers.
                    seen = replace(seen, detail=None)
                decided += self._tracker.push(
                    seen.detections, seen.colour, seen.time, seen.camera_shift, seen
                )
        decided += self._tracker.finish() if is_last else []
        labelled = [replace(seen, labels=labels) for seen, labels in decided]
        return self._refiner(labelled, is_last) if self._refiner else labelled

    def _pushed(self, linked: Linked) -> list[Observed]:
        decided = self._decided(self._blocks.push(linked), is_last=False)
        if not self._has_read_ahead:
            self._remember(lambda: linked)
        return decided

    def push(self, frame: Frame) -> list[Observed]:
        """A frame that carries detections has those tracked."""
        return self._pushed(self._prepared(frame))

    def finish(self) -> list[Observed]:
        return self._decided(self._blocks.finish(), is_last=True)

    def segmented(self, frames: Iterable[Frame]) -> Iterator[Observed]:
        for linked in in_turn(self._prepared, frames):
            yield from self._pushed(linked)
        yield from self.finish()

    def warn(self) -> None:
        for message in self.statistics.warnings("" if self._refiner else ", or try `refine`"):
            warnings.warn(message, stacklevel=2)


def motion_masks(
    frames: Iterable[ImageLike],
    *,
    ignore: ImageLike | None = None,
    rate: float = USUAL_RATE,
    refine: bool | str | PathLike[str] = False,
    device: str | None = None,
    detections: Any = None,
) -> Iterator[np.ndarray]:
    """Yield a label image for each frame: 0 for the background, and from 1 for what moves.

    Parameters
    ----------
    frames : iterable of images
        Arrays, PIL images or CPU tensors of one size. An iterator is read about 70 frames ahead,
        or 220 with `refine`, and no more are held. A list or an array is first read to its end,
        which also finds the objects that rest for long.
    ignore : image, optional
        A picture whose non-zero pixels are erased in every frame.
    rate : float
        Frames a second. An object keeps its label while it is hidden for up to two seconds.
    refine : bool, str or path
        Let SAM 2.1 complete and part the objects. This needs the ``models`` extra. A hub id or
        a folder names another SAM 2 than ``facebook/sam2.1-hiera-tiny``.
    device : str, optional
        Where PyTorch runs that model. By default a GPU is used if there is one.
    detections : sequence or callable, optional
        Your own ``supervision.Detections`` for each frame, or a function from an RGB frame to
        them. The labels are then those of their tracks, whether they move or not.

    Returns
    -------
    iterator of ndarray of shape (height, width)
        Captions, letterbox bars and ignored pixels are -1.

    Examples
    --------
    >>> from tsc_vision.datasets import make_video
    >>> images = list(motion_masks(make_video(n_frames=12)[0]))
    >>> len(images), images[5].shape, int(images[5].max())
    (12, (300, 400), 2)
    """
    if not rate > 0:
        raise ValueError(f"rate must be above 0, not {rate}")
    segmenter = VideoSegmenter(ignore, refine, device)
    detect = None if detections is None else detector_of(detections)

    def images() -> Iterator[np.ndarray]:
        if isinstance(frames, Sized):
            segmenter.read_ahead(of_one_size(at_rate(frames, rate)))
        checked = of_one_size(at_rate(frames, rate))
        for each in segmenter.segmented(with_detections(checked, detect, count())):
            yield enlarged(each.image, segmenter.size, ignore)
        segmenter.warn()

    return images()
