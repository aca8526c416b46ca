"""Long videos: overlapping windows, with labels carried from each to the next."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...core.grouping import CountConstraint, Grouping, reasons_for
from ...core.selection.splitting import ranked
from ...progress import tracked
from ..reasons import STRAYING, TOO_SHORT
from ..tracking.frozen import without_frozen
from ..tracks import Tracks
from .cost import RIGIDITY
from .segmentation import RigidOptions, frames_seen, segment_clip


@dataclass(frozen=True)
class WindowParams:
    """How a long video is divided, in frames."""

    longest_clip: int = 120  # frames that are still segmented at once
    length: int = 60  # frames in a window; most tracks last about this long
    overlap: int = 12  # frames shared by two windows, through which labels are matched


WINDOWS = WindowParams()


@dataclass(frozen=True)
class _Window:
    members: np.ndarray
    grouping: Grouping


def _spans(tracks: Tracks) -> list[tuple[int, int]]:
    """First and last frame of each window. None crosses a cut, where every track ends."""
    frames = np.unique(tracks.frame)
    first = np.full(len(tracks), frames[-1])
    last = np.full(len(tracks), frames[0])
    np.minimum.at(first, tracks.track, tracks.frame)
    np.maximum.at(last, tracks.track, tracks.frame)
    reach = np.zeros(len(frames), int)
    np.maximum.at(reach, np.searchsorted(frames, first), np.searchsorted(frames, last))
    ends = np.flatnonzero(np.maximum.accumulate(reach) <= np.arange(len(frames))) + 1
    spans = []
    for start, stop in pairwise([0, *ends]):
        length = stop - start
        count = round((length - WINDOWS.overlap) / (WINDOWS.length - WINDOWS.overlap))
        count = count if length > WINDOWS.longest_clip else 1
        edges = np.linspace(start, stop - WINDOWS.overlap, count + 1).round().astype(int)
        spans += [
            (frames[a], frames[b + WINDOWS.overlap - 1]) for a, b in pairwise(edges) if length > 1
        ]
    return spans


def carry_labels(labels: np.ndarray, earlier: np.ndarray, n_used: int) -> np.ndarray:
    """For each group the earlier label that most of its tracks had, or else an unused one."""
    both = (labels >= 0) & (earlier >= 0)
    shared = np.zeros((labels.max() + 1, n_used))
    np.add.at(shared, (labels[both], earlier[both]), 1)
    names = np.full(len(shared), -1)
    for group, name in zip(*linear_sum_assignment(-shared), strict=True):
        if shared[group, name] > 0:
            names[group] = name
    names[names < 0] = n_used + np.arange(np.sum(names < 0))
    return names


def _stitched(windows: list[_Window], n_tracks: int) -> tuple[np.ndarray, ...]:
    """Return all windows' votes as arrays of track, label and weight, and the labels'
    co-occurrence.
    """
    latest = np.full(n_tracks, -1)
    votes = []
    seen_together = []
    n_used = 1  # label 0 is the background, also after a cut
    for window in windows:
        labels = window.grouping.labels
        background = window.grouping.background
        earlier = latest[window.members]
        if not np.any(earlier[labels >= 0] >= 0):
            earlier = np.where(labels == background, 0, -1)
        names = carry_labels(labels, earlier, n_used)
        n_used = max(n_used, names.max() + 1)
        placed = window.members[labels >= 0]
        latest[placed] = names[labels[labels >= 0]]
        votes.append((placed, latest[placed], window.grouping.confidence[labels >= 0] + 1e-9))
        seen_together.append(names)
    meetings = np.zeros((n_used, n_used))
    for names in seen_together:
        meetings[np.ix_(names, names)] += 1
    return *map(np.concatenate, zip(*votes, strict=True)), meetings


def _folded(names: np.ndarray, meetings: np.ndarray, most: int) -> np.ndarray:
    """Reduce to `most` labels by merging the rarest into the one that it least often occurs
    with.
    """
    while len(alive := np.unique(names)) > most:
        sizes = np.bincount(names)[alive]
        gone = alive[sizes.argmin()]
        others = np.delete(alive, sizes.argmin())
        kept = others[np.lexsort((-np.delete(sizes, sizes.argmin()), meetings[gone, others]))[0]]
        meetings[kept] += meetings[gone]
        meetings[:, kept] += meetings[:, gone]
        names = np.where(names == gone, kept, names)
    return names


def _combined(windows: list[_Window], n_tracks: int, most: int | None) -> Grouping:
    tracks, names, weights, meetings = _stitched(windows, n_tracks)
    n_names = len(meetings)
    names = _folded(names, meetings, most or n_names)
    pairs, which = np.unique(tracks * n_names + names, return_inverse=True)
    support = np.bincount(which, weights)
    order = np.lexsort((support, pairs // n_names))
    winners = order[np.append(np.diff(pairs[order] // n_names) > 0, True)]
    labels = np.full(n_tracks, -1)
    confidence = np.zeros(n_tracks)
    placed = pairs[winners] // n_names
    labels[placed] = pairs[winners] % n_names
    confidence[placed] = np.minimum(support[winners] / np.bincount(tracks)[placed], 1)

    reasons = reasons_for(labels < 0, TOO_SHORT)
    backgrounds = []
    for window in windows:
        drifting_tracks = [item for item, why in window.grouping.reasons.items() if why == STRAYING]
        labels[window.members[drifting_tracks]] = -1
        confidence[window.members[drifting_tracks]] = 0
        reasons |= dict.fromkeys(window.members[drifting_tracks].tolist(), STRAYING)
        backgrounds.append(window.members[window.grouping.labels == window.grouping.background])
    still = labels[np.concatenate(backgrounds)]
    background = int(np.bincount(still[still >= 0]).argmax()) if (still >= 0).any() else None
    busiest = max(windows, key=lambda window: window.grouping.n_groups)
    nodes = np.full(n_tracks, -1)
    nodes[busiest.members] = busiest.grouping.nodes
    # The busiest window's evidence, shifted by the motions that other windows add.
    count = len(np.unique(labels[labels >= 0]))
    scores = busiest.grouping.count_scores
    scores = {k + count - busiest.grouping.n_groups: score for k, score in scores.items()}
    scores = ranked({k: score for k, score in scores.items() if k > 0}, count) if scores else {}
    graph = busiest.grouping.graph
    return Grouping(labels, confidence, reasons, scores, graph, nodes, background=background)


def _segment_windows(
    tracks: Tracks, spans: list[tuple[int, int]], settings: RigidOptions
) -> list[_Window]:
    windows = []
    least = max(RIGIDITY.min_tracks, settings.constraint.minimum or 1)
    for first, last in tracked(spans, "Segmenting windows", len(spans)):
        part = tracks.between(first, last)
        clip = part.to_array()
        if np.sum(frames_seen(clip) >= 2) >= least:
            windows.append(_Window(part.ids, segment_clip(clip, settings)))
    if not windows:
        raise ValueError(f"no stretch of frames holds {least} tracks that can be compared")
    return windows


def segment_tracks(tracks: Tracks, settings: RigidOptions) -> Grouping:
    """Group tracks by rigid motion, whatever the video's length."""
    tracks = without_frozen(tracks)
    spans = _spans(tracks) if len(tracks.frame) else []
    if len(spans) < 2:
        return segment_clip(tracks.to_array(), settings).largest_first()
    constraint = settings.constraint
    most = constraint.count or constraint.maximum
    fewest = constraint.count or constraint.minimum or 1
    # Not every motion need be present in every window, so the count is at first only a bound.
    for bounds in (CountConstraint(maximum=most), CountConstraint(minimum=fewest, maximum=most)):
        windows = _segment_windows(tracks, spans, replace(settings, constraint=bounds))
        if not any(window.grouping.n_groups for window in windows):
            nobody = np.full(len(tracks), -1)
            return windows[0].grouping.spread(nobody, reasons_for(nobody < 0, STRAYING))
        grouping = _combined(windows, len(tracks), most)
        if grouping.n_groups >= fewest:
            break
    scores = {k: score for k, score in grouping.count_scores.items() if constraint.clamp(k) == k}
    return replace(grouping, count_scores={} if constraint.count else scores).largest_first()
