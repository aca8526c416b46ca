"""Parting the movers of a window into objects, by cutting a graph of superpixels.

The core's Louvain method cuts the graph into many short, pure pieces. Pieces are then merged,
the most strongly linked first, unless they drift apart or lie apart at some time of the window.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import sparse
from scipy.ndimage import find_objects

from ..core.selection.louvain import partition
from ..core.spectral.graph import Graph, between_groups
from ..core.threads import in_parallel
from .silhouettes import cut_between_people
from .superpixels import Adjacency, Superpixels
from .track_labels import labels_under


@dataclass(frozen=True)
class SeparationParams:
    """The graph on the movers' superpixels. A size is the square root of an area."""

    colour_scale: float = 12  # Lab distance that halves a link
    velocity_scale: float = 0.3  # share of the movers' speed that halves a link
    between_bodies: float = 0.01  # what is left of a link between two blobs or two rigid bodies
    piece_size: int = 40  # superpixels, about, in a first piece
    max_drift: float = 1.2  # sizes by which the parts of one body may shift against each other
    max_overlap: float = 0.15  # sizes by which the boxes of two blobs that lie apart may overlap
    min_frames: int = 6  # in which they must lie apart; a post parts a body for fewer
    min_cut: float = 0.15  # share of the frames in which a silhouette must show two people
    stray: float = 0.3  # sizes from an object's main part beyond which a small part is not its own
    min_share: float = 0.35  # of a body's area; a smaller part, such as a foot, may go its own way


SEPARATION = SeparationParams()


@dataclass(frozen=True)
class _Piece:
    """For each frame of the window: the `sums` of 1, place and velocity over the piece's pixels.

    `blob` is the connected part of the movers that holds most of them, and `held` how many.
    """

    sums: np.ndarray
    blob: np.ndarray
    held: np.ndarray

    def __add__(self, other: "_Piece") -> "_Piece":
        held = np.where(
            self.blob == other.blob, self.held + other.held, np.maximum(self.held, other.held)
        )
        return _Piece(
            self.sums + other.sums, np.where(self.held >= other.held, self.blob, other.blob), held
        )


def _comparable(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.minimum(one, other) > SEPARATION.min_share * np.maximum(one, other)


def _gaps(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The distances between boxes, whose rows start with x, y, width and height."""
    return np.maximum(
        one[:, :2] - other[:, :2] - other[:, 2:4], other[:, :2] - one[:, :2] - one[:, 2:4]
    ).max(axis=1)


def _lie_apart(one: np.ndarray, other: np.ndarray) -> bool:
    """Judge two series of blobs, whose rows are x, y, width, height, area and silhouette."""
    sizes = np.sqrt(np.minimum(one[:, 4], other[:, 4]))
    distinct = (one != other).any(axis=1)
    wide = _gaps(one, other) > np.where(
        _comparable(one[:, 4], other[:, 4]),
        -SEPARATION.max_overlap * sizes,
        np.sqrt(np.maximum(one[:, 4], other[:, 4])) / 2,
    )
    # Two blobs that were cut from one silhouette count only if the cut lasts: raised arms make a
    # notch too, but not for long.
    touching = wide & distinct & (one[:, 5] == other[:, 5])
    lasting = touching.mean() > SEPARATION.min_cut
    return bool((wide & distinct & (lasting | ~touching)).sum() >= SEPARATION.min_frames)


def _drift_apart(one: np.ndarray, other: np.ndarray) -> bool:
    """Judge two series of sums. Both the flow and the centres must show the drift.

    The flow alone would part the two sides of a body that spins, and the centres alone those of a
    body that is partly hidden.
    """
    counted = _comparable(one[:, 0], other[:, 0])
    if counted.sum() < SEPARATION.min_frames:
        return False
    one, other = one[counted], other[counted]
    offset, slip = np.split(one[:, 1:] / one[:, :1] - other[:, 1:] / other[:, :1], 2, axis=1)
    size, flowed = np.sqrt(np.median(np.maximum(one[:, 0], other[:, 0]))), np.cumsum(slip, axis=0)
    spans = (each[:, None] - each for each in (offset[::3], flowed[::3]))
    return bool(
        np.max(np.sum(next(spans) * next(spans), axis=2)) > (SEPARATION.max_drift * size) ** 2
    )


def _are_two(one: _Piece, other: _Piece, blobs: np.ndarray) -> bool:
    both = np.flatnonzero((one.held > 0) & (other.held > 0))
    if len(both) < SEPARATION.min_frames:
        return False
    return _lie_apart(blobs[one.blob[both]], blobs[other.blob[both]]) or _drift_apart(
        one.sums[both], other.sums[both]
    )


def _merged(links: Graph, pieces: list[_Piece], blobs: np.ndarray) -> np.ndarray:
    """Merge by normalised cut, as the core does, but never two pieces that `_are_two`.

    The queue holds each piece's best link to an earlier piece. Its other links wait in `offers`.
    """
    volumes, home = links.sum(axis=1).tolist(), list(range(len(pieces)))
    weights: list[dict[int, float]] = [{} for _ in pieces]
    for one, other, weight in zip(*(each.tolist() for each in sparse.find(links)), strict=True):
        if one != other:
            weights[one][other] = weight

    def ranked(one: int) -> list[tuple[float, int, int]]:
        own = ((other, weight) for other, weight in weights[one].items() if other < one)
        costs = [(-w * (1 / volumes[one] + 1 / volumes[other]), one, other) for other, w in own]
        return sorted(costs, reverse=True)

    offers = list(map(ranked, home))
    queue = sorted(own.pop() for own in offers if own)
    while queue:
        _, one, other = heapq.heappop(queue)
        if home[one] != one:
            continue
        if home[other] == other and not _are_two(pieces[one], pieces[other], blobs):
            home[one] = home[other] = new = len(home)
            home.append(new)
            pieces.append(pieces[one] + pieces[other])
            volumes.append(volumes[one] + volumes[other])
            weights.append({})
            for third in (weights[one].keys() | weights[other].keys()) - {one, other}:
                joint = weights[third].pop(one, 0) + weights[third].pop(other, 0)
                weights[new][third] = weights[third][new] = joint
            offers.append(ranked(new))
            one = new
        if offers[one]:
            heapq.heappush(queue, offers[one].pop())
    for piece in reversed(range(len(home))):
        home[piece] = home[home[piece]]
    return np.unique(home, return_inverse=True)[1]


def _graph(
    frames: Sequence[Superpixels],
    temporal: Sequence[Adjacency | None],
    shares: np.ndarray,
    blobs: np.ndarray,
    bodies: np.ndarray,
) -> Graph:
    """Link superpixels that touch or flow into each other, by their colour and velocity.

    `shares`, `blobs` and `bodies` have an entry for each frame and superpixel. Links between two
    blobs or rigid bodies are weak, so that each is whole by the time that the two are compared.
    """
    nodes = np.where(shares > 0, np.cumsum(shares > 0).reshape(shares.shape) - 1, -1)
    speeds = [np.hypot(*each.velocity[own > 0].T) for each, own in zip(frames, shares, strict=True)]
    scale = SEPARATION.velocity_scale * max(np.mean(np.concatenate(speeds)), 0.5)
    parts = []
    for time, (own, back) in enumerate(zip(frames, temporal, strict=True)):
        for then, pairs in [(time, own.adjacent)] + ([(time - 1, back)] if time and back else []):
            share = shares[time, pairs.one] * shares[then, pairs.other]
            one, other, pixels = (
                each[share > 0] for each in (pairs.one, pairs.other, pairs.pixels * share)
            )
            colour = np.square(own.colour[one] - frames[then].colour[other]).sum(axis=1)
            slip = np.square(own.velocity[one] - frames[then].velocity[other]).sum(axis=1)
            alike = 1 / (1 + colour / SEPARATION.colour_scale**2) / (1 + slip / scale**2)
            ours, theirs = bodies[time, one], bodies[then, other]
            parted = (ours != theirs) & (ours > 0) & (theirs > 0)
            parted |= (then == time) & (blobs[time, one] != blobs[then, other])
            weight = np.where(parted, SEPARATION.between_bodies, 1)
            parts.append((weight * pixels * alike**2, nodes[time, one], nodes[then, other]))
    weights, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    half = Graph((weights.astype(np.float32), (rows, columns)), (nodes.max() + 1,) * 2)
    return half + half.T


def _blobs_in(superpixels: Superpixels, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cut, owners = cut_between_people(mask), np.zeros(len(superpixels.area), int)
    count, image, table, _ = cv2.connectedComponentsWithStats(cut.view(np.uint8))
    silhouettes = np.zeros(count, int)
    owners[superpixels.index[cut]] = image[cut]
    silhouettes[image[cut]] = cv2.connectedComponents(mask.view(np.uint8))[1][cut]
    return owners, np.column_stack([table, silhouettes])


def _blobs(
    frames: Sequence[Superpixels], movers: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the blob of each superpixel, and a row for each blob.

    That is its x, y, width, height and area, and the silhouette from which it was cut.
    """
    pairs = zip(frames, movers, strict=True)
    owners, tables = zip(*in_parallel(lambda pair: _blobs_in(*pair), pairs), strict=True)
    starts = np.cumsum([0, *map(len, tables[:-1])])
    return np.array(owners) + starts[:, None], np.vstack(tables)


def _pieces(
    frames: Sequence[Superpixels], shares: np.ndarray, labels: np.ndarray, blobs: np.ndarray
) -> list[_Piece]:
    times, own = np.nonzero(shares)
    rows = np.array([np.column_stack([f.area, f.place, f.velocity]) for f in frames])[times, own]
    area, shape = rows[:, 0] * shares[times, own], (labels.max() + 1, len(frames))
    sums, blob, order = np.zeros((*shape, 5)), np.zeros(shape, int), np.argsort(area)
    np.add.at(sums, (labels, times), np.column_stack([area, area[:, None] * rows[:, 1:]]))
    blob[labels[order], times[order]] = blobs[times, own][order]
    return list(map(_Piece, sums, blob, sums[..., 0]))


def _without_strays(numbers: np.ndarray) -> np.ndarray:
    """Give each small part that lies far from the rest of its object to the object that it touches.

    If it touches none, it is dropped.
    """
    for number, span in enumerate(find_objects(numbers), 1):
        if span is None:
            continue
        area = tuple(slice(max(each.start - 1, 0), each.stop + 1) for each in span)
        view = numbers[area]
        count, parts, table, _ = cv2.connectedComponentsWithStats((view == number).view(np.uint8))
        main = table[1 + table[1:, 4].argmax()]
        far = _gaps(table, main[None]) > SEPARATION.stray * np.sqrt(main[4])
        for part in np.flatnonzero(~_comparable(table[:, 4], main[4]) & (np.arange(count) > 0)):
            around = view[cv2.dilate((parts == part).view(np.uint8), np.ones((3, 3), np.uint8)) > 0]
            others = around[(around > 0) & (around != number)]
            if len(others) or far[part]:
                view[parts == part] = np.bincount(others, minlength=1).argmax()
    return numbers


def separate(
    frames: Sequence[Superpixels],
    temporal: Sequence[Adjacency | None],
    movers: Sequence[np.ndarray],
    bodies: Sequence[np.ndarray],
) -> list[np.ndarray]:
    """Number the `movers` of each frame from 1, so that an object has one number in all frames.

    `bodies` are label images of the rigid bodies that are known.
    """
    shares = np.array([each.mean(mask) for each, mask in zip(frames, movers, strict=True)])
    numbers = np.zeros(shares.shape, np.int32)
    if shares.any():
        owners, blobs = _blobs(frames, movers)
        rigid = [
            labels_under(each.place, image, image.shape[::-1])
            for each, image in zip(frames, bodies, strict=True)
        ]
        graph = _graph(frames, temporal, shares, owners, np.array(rigid))
        labels = partition(graph, graph.shape[0] / SEPARATION.piece_size)
        pieces = _pieces(frames, shares, labels, owners)
        numbers[shares > 0] = 1 + _merged(between_groups(graph, labels), pieces, blobs)[labels]
    images = (
        own[each.index] * mask for own, each, mask in zip(numbers, frames, movers, strict=True)
    )
    return list(in_parallel(_without_strays, images))
