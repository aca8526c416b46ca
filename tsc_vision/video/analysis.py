"""What is measured in each frame as it arrives: flow, motion saliency and superpixels."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from ..core.threads import ahead
from .flow import FlowPair, WorkingFrame, flow_between
from .frames import Corners
from .motion_saliency import FlowStep, MotionSaliency, motion_saliency, step_to
from .superpixels import Adjacency, Superpixels, describe_superpixels, temporal_adjacency


@dataclass(frozen=True)
class AnalysedFrame:
    """A frame at the working size, with what was measured. That is None if cuts isolate it.

    `flow_back` leads to the frame before, and `flow_on` to the next. `detail` is a larger copy,
    if the refinement needs one.
    """

    picture: WorkingFrame
    time: float
    cut: bool = False
    corners: Corners = Corners()
    detail: np.ndarray | None = None
    flow_back: np.ndarray | None = None
    flow_on: np.ndarray | None = None
    saliency: MotionSaliency | None = None
    superpixels: Superpixels | None = None
    temporal: Adjacency | None = None


# Two frames in a row, or the start or the end; and their flow, unless a cut parts them.
Pair = tuple[AnalysedFrame | None, AnalysedFrame | None, FlowPair | None]


def _with_flow(frames: tuple[AnalysedFrame | None, AnalysedFrame | None]) -> Pair:
    before, after = frames
    if before is None or after is None or after.cut:
        return before, after, None
    return before, after, flow_between(before.picture, after.picture)


def _measured(
    into: Pair, onward: Pair, erased: np.ndarray | None
) -> tuple[AnalysedFrame, list[FlowStep]]:
    (before, frame, back), (_, after, on), steps = into, onward, []
    assert frame is not None
    if before and back:
        frame = replace(frame, flow_back=back.backward)
        steps.append(step_to(before.picture, back.backward, back.forward, forward=False))
    if after and on:
        frame = replace(frame, flow_on=on.forward)
        steps.append(step_to(after.picture, on.forward, on.backward, forward=True))
    if not steps:
        return frame, steps
    saliency = motion_saliency(frame.picture, steps, erased)
    return replace(
        frame, saliency=saliency, superpixels=describe_superpixels(frame.picture, saliency)
    ), steps


def analysed(frames: Iterable[AnalysedFrame], erased: np.ndarray | None) -> Iterator[AnalysedFrame]:
    """Measure each frame as soon as the flow to the next one is known."""
    pairs, earlier = ahead(_with_flow, pairwise(chain([None], frames, [None]))), None
    for frame, steps in ahead(lambda two: _measured(two[0], two[1], erased), pairwise(pairs)):
        if frame.flow_back is not None and earlier and frame.superpixels and frame.saliency:
            links = temporal_adjacency(frame.superpixels, earlier, steps[0], frame.saliency)
            frame = replace(frame, temporal=links)
        earlier = frame.superpixels
        yield frame
