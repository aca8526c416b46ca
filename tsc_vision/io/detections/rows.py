"""The rows of a file of detections, and the checks that they fit the video."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...boxes import area_of, clipped
from ...video.objects.detections import Detections, misfit
from ..errors import DEFAULT_LIMITS, InputError, Limits

Mask = Callable[[], np.ndarray]  # masks are decoded only for the frame in hand


@dataclass(frozen=True)
class Video:
    """What the detections must fit. `names` are those of its frames' files, if it has any.

    `pictures` gives its frames anew. `counted_from` and `stride` are what the user said of the
    detections' numbers: that of the first frame, and the frames from one number to the next.
    """

    size: tuple[int, int]
    n_frames: int | None
    names: Sequence[str] = ()
    pictures: Callable[[], Iterable[np.ndarray]] = tuple
    counted_from: int | None = None
    stride: int | None = None
    limits: Limits = DEFAULT_LIMITS


@dataclass(frozen=True)
class Row:
    """A detection in a `frame` from 0. Its `box` is in pixels from 0; its `place` is for errors."""

    file: Path
    place: str
    frame: int
    box: Sequence[float]
    score: float = np.nan
    kind: str = ""
    mask: Mask | None = None

    def error(self, cause: str) -> InputError:
        return InputError(self.file, f"{self.place} {cause}")


@dataclass(frozen=True)
class DetectionFile:
    """Call it with a frame's number. The `rows` are in the order given."""

    rows: list[Row]
    video: Video

    def __post_init__(self) -> None:
        if problem := misfit(self.boxes, self.video.size):
            raise self.rows[problem[0]].error(problem[1])
        count = self.video.n_frames
        for row in self.rows:
            if count is not None and row.frame >= count:
                raise row.error(
                    f"is in a frame after the last of the video's {count}: the detections may be"
                    " from another video, or count its frames in another way"
                )

    @cached_property
    def boxes(self) -> np.ndarray:
        return np.reshape([row.box for row in self.rows], (-1, 4)).astype(float)

    @cached_property
    def _by_frame(self) -> dict[int, list[int]]:
        places: dict[int, list[int]] = {}
        for place, row in enumerate(self.rows):
            places.setdefault(row.frame, []).append(place)
        return places

    def _mask(self, row: Row) -> np.ndarray:
        if row.mask is None:
            mask = np.zeros(self.video.size[::-1], bool)
            mask[area_of(clipped(np.array([row.box]), self.video.size)[0])] = True
            return mask
        try:
            return row.mask()
        except (ValueError, TypeError, KeyError, IndexError, OverflowError) as error:
            raise row.error(f"has a mask that cannot be decoded: {error}") from error

    def __call__(self, number: int, _pixels: object = None) -> Detections:
        places = np.array(self._by_frame.get(number, []), int)
        rows = [self.rows[place] for place in places]
        scores = np.array([row.score for row in rows], float)
        scores[np.isinf(scores)] = np.nan
        kinds = [row.kind for row in rows]
        found = Detections(self.boxes[places], self.video.size, scores, kinds, rows=places)
        if any(row.mask for row in rows):
            return found.with_masks(map(self._mask, rows))
        return found
