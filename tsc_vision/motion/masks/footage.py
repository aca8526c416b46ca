"""Frames to a label for every pixel, a window at a time, so that memory stays fixed."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import Any

import cv2
import numpy as np

from ...core.subspaces import thinned
from ...core.threads import ahead, in_parallel
from ...pixels import as_rgb, on_one_scale, resized
from ..tracking.flow import Link, Picture, length, link_between, picture_of
from .backdrop import N_SAMPLES, Backdrop, Sample, differing, empty_scene, one_view
from .burnt_in import HALO, bars, fixed_marks
from .consensus import LEVEL, SLOWEST, mover_scores
from .evidence import Evidence, Step, step_to, weigh_motion
from .objects import Moment, Objects
from .pieces import Contacts, Pieces, carried_over, cut_into_pieces

WINDOW, CONTEXT = 64, 8  # frames decided at once, and frames on either side that have a say
DELAY = 24  # frames for which an object's label stays open
MOST_MOVERS = 0.6  # of the picture; beyond it, what was taken for the background is not one
USUAL_RATE = 25.0


@dataclass(frozen=True)
class Shot:
    """One frame with its evidence. Without any, it stands alone between cuts or blank frames."""

    picture: Picture
    flow_back: np.ndarray | None
    evidence: Evidence | None
    pieces: Pieces | None
    carried: Contacts | None = None


@dataclass(frozen=True)
class Crossing:
    """Two frames in a row, or the start or the end; and their flow, unless a cut parts them."""

    before: Picture | None
    after: Picture | None
    link: Link | None


@dataclass
class Findings:
    """What was learnt about a video as a whole."""

    n_frames: int = 0
    n_still: int = 0
    n_unknown: int = 0
    size: tuple[int, int] = (0, 0)


def erasure_of(ignore: Any, size: tuple[int, int]) -> np.ndarray | None:
    """The non-zero pixels of `ignore`, which must be as wide and high as `size` says."""
    if ignore is None:
        return None
    erased = np.asarray(ignore) != 0
    erased = erased.any(axis=2) if erased.ndim == 3 else erased
    if erased.shape[::-1] != size:
        given = "x".join(map(str, erased.shape[::-1]))
        raise ValueError(f"the mask to ignore is {given}, but the frames are {size[0]}x{size[1]}")
    if erased.all():
        raise ValueError("the mask to ignore covers every pixel; non-zero pixels are ignored")
    return erased


def of_one_size(frames: Iterable[Any]) -> Iterator[np.ndarray]:
    """The frames as RGB arrays; an error if they differ in size or are fewer than 2."""
    shape, count = (0, 0), 0
    for count, frame in enumerate(map(as_rgb, on_one_scale(frames)), 1):
        if count > 1 and frame.shape[:2] != shape:
            raise ValueError(
                f"frame {count - 1} is {frame.shape[1]}x{frame.shape[0]}, but the frames"
                f" before it are {shape[1]}x{shape[0]}"
            )
        shape = frame.shape[:2]
        yield frame
    if count < 2:
        raise ValueError(f"motion needs at least 2 frames, and there {['are none', 'is 1'][count]}")


@dataclass
class MoverFinder:
    """`label_images` gives labels at the working size; `findings` fills in as it runs."""

    ignore: Any = None
    rate: float = USUAL_RATE
    findings: Findings = field(default_factory=Findings)
    _erased: np.ndarray | None = None
    _last: Backdrop | None = None
    _samples: list[Sample] = field(default_factory=list)

    def label_images(self, frames: Iterable[Any]) -> Iterator[np.ndarray]:
        objects = Objects(self.rate, DELAY)
        for shots, decided in _windows(self._shots(self._pictures(frames))):
            for moment in self._moments(shots, decided):
                yield from objects.add(moment)
        yield from objects.finish()
        if self.findings.n_unknown > self.findings.n_frames / 4:
            warnings.warn(
                f"no background could be told in {self.findings.n_unknown} of"
                f" {self.findings.n_frames} frames, and nothing is marked in them: they are blank,"
                " unrelated or too far apart, or movers fill them; try a smaller stride",
                stacklevel=2,
            )

    def _pictures(self, frames: Iterable[Any]) -> Iterator[Picture]:
        hidden = None
        for frame in of_one_size(frames):
            if not self.findings.n_frames:
                self.findings.size = frame.shape[1], frame.shape[0]
                hidden = erasure_of(self.ignore, self.findings.size)
            picture = picture_of(
                frame if hidden is None else np.where(hidden[..., None], 128, frame)
            )
            if hidden is not None and self._erased is None:
                self._erased = resized(hidden.astype(np.float32), picture.gray.shape[::-1]) > 0
            self.findings.n_frames += 1
            yield picture

    def _shots(self, pictures: Iterator[Picture]) -> Iterator[Shot]:
        """Each frame is weighed once the flow to the frame after it is known."""
        crossings = ahead(_crossing, pairwise(chain([None], pictures, [None])))
        weighed = ahead(lambda pair: self._weighed(*pair), pairwise(crossings))
        earlier = None
        for shot, steps in weighed:
            yield (earlier := _with_contacts(shot, earlier, steps))

    def _weighed(self, into: Crossing, onward: Crossing) -> tuple[Shot, list[Step]]:
        picture, steps = into.after, []
        assert picture is not None
        if into.link and into.before:
            steps.append(step_to(into.before, into.link.backward, into.link.forward, forward=False))
        if onward.link and onward.after:
            steps.append(
                step_to(onward.after, onward.link.forward, onward.link.backward, forward=True)
            )
        if not steps:
            return Shot(picture, None, None, None), steps
        evidence = weigh_motion(picture, steps, self._erased)
        back = into.link.backward if into.link else None
        return Shot(picture, back, evidence, cut_into_pieces(picture, evidence)), steps

    def _moments(self, shots: list[Shot], decided: slice) -> Iterator[Moment]:
        pictures, evidence = [s.picture for s in shots], [s.evidence for s in shots if s.evidence]
        nothing = np.zeros(pictures[0].gray.shape, bool)
        given = nothing if self._erased is None else self._erased
        if not evidence:
            self.findings.n_unknown += 1
            yield Moment(pictures[0].colour, nothing, given, np.zeros((*nothing.shape, 2)), None)
            return
        grays = [picture.gray for picture in pictures]
        seems_to_pan = np.mean([each.panning for each in evidence]) > 0.9
        still = one_view(pictures, 2 if seems_to_pan else 0.5 if self._last else 1)
        if not still:
            self._samples, self._last = [], None
        marks = bars(grays[::4])
        if not still:
            fixed = fixed_marks(grays, [each.unexplained for each in evidence])
            marks |= fixed & (cv2.dilate(given.astype(np.uint8), HALO, iterations=2) == 0)
        erased = marks | given
        masks = _by_consensus(shots, erased)
        if still:
            backdrop = self._backdrop(pictures, evidence, masks)
            pairs = list(zip(pictures, masks, strict=True))[decided]
            masks[decided] = list(
                in_parallel(lambda pair: differing(pair[0], backdrop, pair[1]), pairs)
            )
            self.findings.n_still += len(pairs)
        for shot, own, movers in zip(
            shots[decided], evidence[decided], masks[decided], strict=True
        ):
            if movers.mean() > MOST_MOVERS:
                self.findings.n_unknown += 1
                movers = nothing
            yield Moment(
                shot.picture.colour, movers & ~erased, erased, own.velocity, shot.flow_back
            )

    def _backdrop(
        self, pictures: list[Picture], evidence: list[Evidence], masks: list[np.ndarray]
    ) -> Backdrop:
        def sample(index: int) -> Sample:
            busy = (evidence[index].unexplained > 4) & (length(evidence[index].velocity) > SLOWEST)
            busy = cv2.morphologyEx(busy.astype(np.uint8), cv2.MORPH_CLOSE, np.ones((15, 15), "u1"))
            if self._last is not None:
                busy |= differing(pictures[index], self._last, busy > 1)
            return Sample(
                pictures[index], cv2.dilate(busy, np.ones((5, 5), np.uint8)) == 0, masks[index]
            )

        if self._samples and not one_view([self._samples[-1].picture, pictures[-1]], 0.5):
            self._samples, self._last = [], None
        fresh = [sample(index) for index in thinned(np.arange(len(pictures)), N_SAMPLES // 3)]
        backdrop = self._last = empty_scene(self._samples + fresh)
        self._samples = (self._samples + fresh[:10])[-N_SAMPLES * 2 // 3 :]
        return backdrop


def _crossing(pair: tuple[Picture | None, Picture | None]) -> Crossing:
    before, after = pair
    return Crossing(before, after, link_between(before, after) if before and after else None)


def _with_contacts(shot: Shot, earlier: Shot | None, steps: list[Step]) -> Shot:
    if shot.flow_back is None or not (earlier and earlier.pieces and shot.pieces and shot.evidence):
        return shot
    carried = carried_over(shot.pieces, earlier.pieces, steps[0], shot.evidence)
    return Shot(shot.picture, shot.flow_back, shot.evidence, shot.pieces, carried)


def _windows(shots: Iterable[Shot]) -> Iterator[tuple[list[Shot], slice]]:
    """Runs of frames that cross no cut, and the part of each that is to be decided."""
    held: list[Shot] = []
    start = 0
    for shot in shots:
        if held and shot.flow_back is None:
            yield held, slice(start, None)
            held, start = [], 0
        held.append(shot)
        if len(held) == WINDOW + 2 * CONTEXT:
            yield held, slice(start, len(held) - CONTEXT)
            held, start = held[-2 * CONTEXT :], CONTEXT
    yield held, slice(start, None)


def _by_consensus(shots: list[Shot], erased: np.ndarray) -> list[np.ndarray]:
    pieces = [shot.pieces for shot in shots if shot.pieces]
    evidence = [shot.evidence for shot in shots if shot.evidence]
    clear = cv2.dilate(erased.astype(np.uint8), HALO) == 0
    speeds = np.array([p.mean(e.speed * clear) for p, e in zip(pieces, evidence, strict=True)])
    misfits = [each.misfit for each in evidence]
    scores = mover_scores(pieces, [shot.carried for shot in shots], speeds, misfits)

    def movers(index: int) -> np.ndarray:
        image = np.minimum(scores[index], 2 * LEVEL).astype(np.float32)[pieces[index].index]
        return cv2.blur(image, (3, 3)) > LEVEL

    return list(in_parallel(movers, range(len(shots))))


def enlarged(labels: np.ndarray, size: tuple[int, int], ignore: Any = None) -> np.ndarray:
    """Labels of the working size at the frame's, with smooth outlines."""
    if labels.shape[::-1] != size:
        values = labels.astype(np.float32)
        inside = cv2.resize((labels > 0).astype(np.uint8) * 255, size) > 127
        spread = np.where(labels > 0, values, cv2.dilate(values, np.ones((3, 3), np.uint8)))
        outside = cv2.resize(np.minimum(values, 0), size, interpolation=cv2.INTER_NEAREST_EXACT)
        nearest = cv2.resize(spread, size, interpolation=cv2.INTER_NEAREST_EXACT)
        labels = cv2.copyTo(nearest, inside.view(np.uint8), outside).astype(np.int32)
    erased = erasure_of(ignore, size)
    return labels if erased is None else np.where(erased, np.int32(-1), labels)


def motion_masks(
    frames: Iterable[Any], *, ignore: Any = None, rate: float = USUAL_RATE
) -> Iterator[np.ndarray]:
    """Yield a label image for each frame: 0 for the background, and from 1 for what moves.

    Frames are arrays, PIL images or CPU tensors of one size. They are read up to about 110 ahead
    of the image that is yielded, and no more are held, however long the video. An object keeps
    its label while hidden for up to two seconds at `rate` frames a second. Captions, bars and
    the non-zero pixels of the picture `ignore` are -1.

    Examples
    --------
    >>> from tsc_vision.datasets import make_video
    >>> images = list(motion_masks(make_video(n_frames=12)[0]))
    >>> len(images), images[5].shape, int(images[5].max())
    (12, (300, 400), 2)
    """
    if not rate > 0:
        raise ValueError(f"rate must be above 0, not {rate}")
    finder = MoverFinder(ignore, rate)
    return (enlarged(image, finder.findings.size, ignore) for image in finder.label_images(frames))
