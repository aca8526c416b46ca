"""Parting the movers of a window, by cutting a graph of their small cells.

The core's Louvain method cuts the graph into many short, pure pieces. Pieces are then merged, the
most strongly linked first, unless they drift apart or lie apart at some time of the window.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np
from scipy.ndimage import find_objects

from ...boxes import gaps
from ...core.selection.constrained import merge_unless
from ...core.selection.louvain import partition
from ...core.spectral.graph import Graph, between_groups
from ...core.threads import in_parallel
from ...pixels import resized
from ..foreground.observation import Observed
from .regions import STRAY, blobs_in, comparable


@dataclass(frozen=True)
class SeparationParams:
    """The graph on the movers' cells. A size is the square root of an area."""

    cell: int = 4  # pixels of the working size
    colour_scale: float = 16  # Lab distance that halves a link
    velocity_scale: float = 0.3  # share of the movers' speed that halves a link
    between_bodies: float = 0.01  # what is left of a link between two blobs or two rigid bodies
    piece_size: int = 120  # cells, about, in a first piece
    max_drift: float = 1.2  # sizes by which the parts of one body may shift against each other
    max_overlap: float = 0.3  # sizes by which the boxes of two blobs that lie apart may overlap
    min_frames: int = 6  # in which they must lie apart; a post parts a body for fewer


SEPARATION = SeparationParams()
AREA = cv2.CC_STAT_AREA


@dataclass(frozen=True)
class _Cells:
    """A frame's cells that hold moving pixels. `index` is the grid of their rows, or of -1.

    Places and flows are in cells. `blob_table` has the box and the area of each blob, in cells too.
    """

    index: np.ndarray
    share: np.ndarray
    place: np.ndarray
    colour: np.ndarray
    velocity: np.ndarray
    flow_back: np.ndarray | None
    blob: np.ndarray
    body: np.ndarray
    blob_table: np.ndarray


def _cells(seen: Observed, mask: np.ndarray, bodies: np.ndarray) -> _Cells:
    cell = SEPARATION.cell
    size = (mask.shape[1] // cell, mask.shape[0] // cell)
    share = resized(mask.astype(np.float32), size)
    inside = share > 0
    blobs, table = blobs_in(mask, seen.contact)
    blob = cv2.dilate(blobs.astype(np.uint16), np.ones((cell, cell)), anchor=(0, 0))[::cell, ::cell]
    colour = cv2.cvtColor(resized(seen.frame.picture.colour, size), cv2.COLOR_RGB2Lab)

    def in_cells(flow: np.ndarray) -> np.ndarray:
        return resized(flow, size)[inside] * (2 / cell)

    return _Cells(
        index=np.where(inside, np.cumsum(inside).reshape(inside.shape) - 1, -1),
        share=share[inside],
        place=np.argwhere(inside)[:, ::-1],
        colour=colour[inside] * np.array([100 / 255, 1, 1], np.float32),
        velocity=in_cells(seen.velocity),
        flow_back=None if seen.flow_back is None else in_cells(seen.flow_back),
        blob=blob[inside].astype(int),
        body=bodies[cell // 2 :: cell, cell // 2 :: cell][inside],
        blob_table=table / [cell, cell, cell, cell, cell**2],
    )


def _links(
    own: _Cells, other: _Cells, places: np.ndarray, speed: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Link each of our cells to the other's cell at its one of `places`, if that cell moves."""
    x, y = places.clip(-1, other.index.shape[::-1]).T
    partners = np.pad(other.index, (0, 1), constant_values=-1)[y, x]
    ours = np.flatnonzero(partners >= 0)
    theirs = partners[ours]
    colour = np.square(own.colour[ours] - other.colour[theirs]).sum(axis=1)
    slip = np.square(own.velocity[ours] - other.velocity[theirs]).sum(axis=1)
    alike = 1 / (1 + colour / SEPARATION.colour_scale**2)
    alike /= 1 + slip / (SEPARATION.velocity_scale * speed) ** 2
    on_bodies = (own.body[ours] > 0) & (other.body[theirs] > 0)
    parted = on_bodies & (own.body[ours] != other.body[theirs])
    if own is other:
        parted |= own.blob[ours] != own.blob[theirs]
    else:
        # A jerk or a blur changes a rigid body's velocity and colour, but must not split it.
        alike[on_bodies & ~parted] = 1
    weights = own.share[ours] * other.share[theirs] * alike**2
    return weights * np.where(parted, SEPARATION.between_bodies, 1), ours, theirs


def _edges(frames: Sequence[_Cells], starts: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    speeds = np.concatenate([np.hypot(*each.velocity.T) for each in frames])
    speed = max(float(speeds.mean()), 0.5 / SEPARATION.cell)
    for time, own in enumerate(frames):
        for step in ((1, 0), (0, 1)):
            weights, ours, theirs = _links(own, own, own.place + step, speed)
            yield weights, ours + starts[time], theirs + starts[time]
        if time and own.flow_back is not None:
            # A link is shared among four cells, or a slow mover would seem to stay in place.
            exact = own.place + own.flow_back
            for corner in np.ndindex(2, 2):
                places = np.floor(exact).astype(int) + corner
                weights, ours, theirs = _links(own, frames[time - 1], places, speed)
                weights *= 2 * np.prod(1 - np.abs(exact - places), axis=1)[ours]
                yield weights, ours + starts[time], theirs + starts[time - 1]


@dataclass(frozen=True)
class _Piece:
    """For each frame of the window: the `sums` of 1, place and velocity over the piece's cells.

    `blob` is the blob that holds most of them, and `held` how many.
    """

    sums: np.ndarray
    blob: np.ndarray
    held: np.ndarray


def _joined(one: _Piece, other: _Piece) -> _Piece:
    held = np.where(one.blob == other.blob, one.held + other.held, np.maximum(one.held, other.held))
    return _Piece(
        one.sums + other.sums, np.where(one.held >= other.held, one.blob, other.blob), held
    )


def _pieces(frames: Sequence[_Cells], labels: np.ndarray) -> list[_Piece]:
    """Blobs are numbered through the window, and a frame's 0, which is no blob, becomes -1."""
    times = np.repeat(np.arange(len(frames)), [len(each.share) for each in frames])
    rows = np.vstack(
        [np.c_[np.ones(len(each.share)), each.place, each.velocity] for each in frames]
    )
    share = np.concatenate([each.share for each in frames])
    starts = np.cumsum([0, *(len(each.blob_table) for each in frames)])
    blobs = np.concatenate([each.blob for each in frames])
    shape = (labels.max() + 1, len(frames))
    slots = labels.astype(int) * len(frames) + times
    sums = np.transpose([np.bincount(slots, share * each, np.prod(shape)) for each in rows.T])
    pairs, counts = np.unique((slots << 16 | blobs)[blobs > 0], return_counts=True)
    pairs = pairs[np.argsort(counts, kind="stable")]
    blob = np.full(len(sums), -1)
    blob[pairs >> 16] = (pairs & 0xFFFF) + starts[(pairs >> 16) % len(frames)]
    held = sums[:, 0] * (blob >= 0)
    return list(map(_Piece, sums.reshape(*shape, -1), blob.reshape(shape), held.reshape(shape)))


def _lie_apart(one: np.ndarray, other: np.ndarray) -> bool:
    """Judge two series of distinct blobs. A small one must lie far from a large one."""
    smaller, larger = np.sqrt(np.sort([one[:, AREA], other[:, AREA]], axis=0))
    are_bodies = comparable(one[:, AREA], other[:, AREA])
    least = np.where(are_bodies, -SEPARATION.max_overlap * smaller, larger / 2)
    return bool((gaps(one, other) > least).sum() >= SEPARATION.min_frames)


def _drift_apart(one: np.ndarray, other: np.ndarray) -> bool:
    """Judge two series of sums. Both the flow and the centres must show the drift.

    The flow alone would part the two sides of a body that spins, and the centres alone those of a
    body that is partly hidden.
    """
    counted = comparable(one[:, 0], other[:, 0])
    if counted.sum() < SEPARATION.min_frames:
        return False
    one = one[counted]
    other = other[counted]
    offset, slip = np.split(one[:, 1:] / one[:, :1] - other[:, 1:] / other[:, :1], 2, axis=1)
    by_centres = offset[::3]
    by_flow = np.cumsum(slip, axis=0)[::3]
    agreed = np.sum((by_centres[:, None] - by_centres) * (by_flow[:, None] - by_flow), axis=2)
    area = np.median(np.maximum(one[:, 0], other[:, 0]))
    return bool(agreed.max() > SEPARATION.max_drift**2 * area)


def _are_two(blobs: np.ndarray, one: _Piece, other: _Piece) -> bool:
    both = np.flatnonzero((one.held > 0) & (other.held > 0))
    if len(both) < SEPARATION.min_frames:
        return False
    parted = both[one.blob[both] != other.blob[both]]
    if len(parted) and _lie_apart(blobs[one.blob[parted]], blobs[other.blob[parted]]):
        return True
    return _drift_apart(one.sums[both], other.sums[both])


def _without_strays(numbers: np.ndarray) -> np.ndarray:
    """Give each small part that lies apart from its object to the object that it touches.

    If it touches none and lies far away, it is dropped.
    """
    for number, span in enumerate(find_objects(numbers), 1):
        if span is None:
            continue
        view = numbers[tuple(slice(max(each.start - 1, 0), each.stop + 1) for each in span)]
        _, parts, table, _ = cv2.connectedComponentsWithStats((view == number).view(np.uint8))
        main = table[1 + table[1:, AREA].argmax()]
        far = gaps(table, main[None]) > STRAY * np.sqrt(main[AREA])
        for part in 1 + np.flatnonzero(~comparable(table[1:, AREA], main[AREA])):
            around = view[cv2.dilate((parts == part).view(np.uint8), np.ones((3, 3), np.uint8)) > 0]
            others = around[(around > 0) & (around != number)]
            if len(others) or far[part]:
                view[parts == part] = np.bincount(others, minlength=1).argmax()
    return numbers


def separate(
    frames: Sequence[Observed], movers: Sequence[np.ndarray], bodies: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """Number the `movers` of each frame from 1, so that a mover has one number in all frames.

    `bodies` are label images of the rigid bodies that are known.
    """
    if not any(each.any() for each in movers):
        return [each.astype(np.int32) for each in movers]
    cells = list(in_parallel(lambda own: _cells(*own), zip(frames, movers, bodies, strict=True)))
    starts = np.cumsum([0, *(len(each.share) for each in cells)])
    weights, rows, columns = map(np.concatenate, zip(*_edges(cells, starts), strict=True))
    one_way = Graph((weights.astype(np.float32), (rows, columns)), (starts[-1], starts[-1]))
    graph = one_way + one_way.T
    labels = partition(graph, max(starts[-1] / SEPARATION.piece_size, 1))
    are_two = partial(_are_two, np.vstack([each.blob_table for each in cells]))
    groups = merge_unless(between_groups(graph, labels), _pieces(cells, labels), _joined, are_two)
    numbers = np.split(1 + groups[labels].astype(np.int32), starts[1:-1])

    def image(time: int) -> np.ndarray:
        grid = np.append(numbers[time], np.int32(0))[cells[time].index]
        enlarged = grid.repeat(SEPARATION.cell, axis=0).repeat(SEPARATION.cell, axis=1)
        return _without_strays(enlarged * movers[time])

    return list(in_parallel(image, range(len(frames))))
