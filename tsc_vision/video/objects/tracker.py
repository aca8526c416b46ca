"""The one tracker: the core chains detections to tracklets, and those over ever longer gaps."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from ...boxes import iou
from ...core.selection.constrained import chains
from .appearance import histograms_of
from .continuation import Pairs, log_odds
from .detections import Detections, relative_scores
from .tracklets import HIDDEN_SECONDS, HISTORY, Observations, ends_of, pairs_in_reach

Note = TypeVar("Note")
Measure = Callable[[Pairs], np.ndarray]


@dataclass(frozen=True)
class TrackerParams:
    """Which links are made when, and how long a frame waits for its labels."""

    safe_odds: float = 4  # log-odds from which a link to the frame before is final
    # The longest gap in frames and the least log-odds of each further round. Short gaps are closed
    # first, because a longer tracklet shows its velocity better.
    rounds: tuple[tuple[float, float], ...] = ((1, 2), (2, 1), (4, 0), (8, -1), (np.inf, -0.5))
    lookahead: int = 24  # frames that are seen before a frame is decided
    min_count: int = 4  # detections of an object; anything briefer is flicker
    same_box: float = 0.8  # IoU from which a detector has boxed one object twice
    faint: float = 1 / 3  # share of a rival's score below which less is asked
    faint_box: float = 0.1  # IoU that is then asked
    high_score: float = 0.9  # quantile of the recent scores that counts as a full score


TRACKER = TrackerParams()


def _linked(
    seen: Observations, undecided: int, measure: Measure, longest_gap: float, least_odds: float
) -> np.ndarray:
    """Each observation's track after one round. Only those from the frame `undecided` may join.

    The observations are in the order of their frames.
    """
    tracks, firsts, places, counts = np.unique(
        seen.track, return_index=True, return_inverse=True, return_counts=True
    )
    free = np.flatnonzero(seen.frame[firsts] >= undecided)
    if not len(free):
        return seen.track
    by_track = seen[np.argsort(places, kind="stable")]
    stops = counts.cumsum()
    finishes, last_colours = ends_of(by_track, stops - 1, counts, inward=-1)
    starts, first_colours = ends_of(by_track, (stops - counts)[free], counts[free], inward=1)
    ones, others, misses = pairs_in_reach(finishes, starts, longest_gap)
    if not len(ones):
        return seen.track
    likeness = np.einsum("pb,pb->p", last_colours[ones], first_colours[others])
    pairs = Pairs(finishes[ones], starts[others], misses, likeness if last_colours.size else None)
    heads = chains(len(tracks), ones, free[others], measure(pairs) - least_odds)
    return tracks[heads][places]


def _lasting(seen: Observations, min_count: int) -> np.ndarray:
    """The tracks with enough clear detections that follow the one before at once, or lie near it.

    Specks of rain may be chained too, but only by leaps in both time and place.
    """
    own = seen[np.argsort(seen.track, kind="stable")]
    shifts = np.hypot(*np.diff(own.centre, axis=0).T)
    is_near = shifts < np.sqrt(own.sides[1:].prod(axis=1))
    is_leap = (np.diff(own.track) == 0) & (np.diff(own.frame) > 1) & ~is_near
    counted = own.track[~own.is_faint & ~np.append(False, is_leap)[: len(own.track)]]
    tracks, counts = np.unique(counted, return_counts=True)
    return tracks[counts >= min_count]


def _distinct(found: Detections) -> np.ndarray:
    """The rows from left to right, after non-maximum suppression of boxes without masks."""
    scores = np.nan_to_num(found.scores)
    order = np.lexsort((scores, found.classes, *found.boxes.T[::-1]))
    if found.outlines is not None:
        return order
    boxes = found.boxes[order]
    ranks = np.argsort(np.argsort(scores[order], kind="stable"))
    known, kinds = found.scores[order].clip(0), np.array(found.classes)[order]
    is_faint = (known[:, None] < TRACKER.faint * known) & (kinds[:, None] == kinds)
    least = np.where(is_faint, TRACKER.faint_box, TRACKER.same_box)
    is_repeat = (iou(boxes, boxes[:, None]) > least) & (ranks > ranks[:, None])
    return order[~is_repeat.any(axis=1)]


class Tracker(Generic[Note]):
    """Give `push` each frame, and call `finish` at the end.

    Both return the frames that are now decided: the note that came with each, and a label for each
    of its detections. Labels count from 1, and flicker gets 0. A `live` tracker decides at once,
    and any other a `batch` of frames at a time.
    """

    def __init__(self, live: bool = False, measure: Measure = log_odds, batch: int = 16) -> None:
        self._batch = batch
        self._live = live
        self._measure = measure
        self._seen: list[Observations] = []
        self._waiting: deque[tuple[Note, int, np.ndarray]] = deque()
        self._hinted: dict[object, int] = {}  # each hint's row in the last frame, from the end
        self._labels: dict[int, int] = {}
        self._camera = np.zeros(2)
        self._n_frames = 0
        self._n_seen = 0
        self._n_labels = 0

    def push(
        self,
        found: Detections,
        colour: np.ndarray | None,
        time: float,
        shift: np.ndarray,
        note: Note,
    ) -> list[tuple[Note, np.ndarray]]:
        """`colour` is the picture if there is one, in whose pixels the scenery slid by `shift`."""
        self._camera = self._camera + shift
        rows = _distinct(found) if len(found) else np.empty(0, int)
        self._seen.append(self._observed(found, rows, colour, time))
        self._waiting.append((note, len(found), rows))
        self._n_frames += 1
        if self._live:
            return self._decide(1)
        is_due = len(self._waiting) == TRACKER.lookahead + self._batch
        return self._decide(self._batch) if is_due else []

    def finish(self) -> list[tuple[Note, np.ndarray]]:
        return self._decide(len(self._waiting)) if self._waiting else []

    def _observed(
        self, found: Detections, rows: np.ndarray, colour: np.ndarray | None, time: float
    ) -> Observations:
        """Each starts a tracklet, unless its hint is that of one in the frame before."""
        boxes = found.boxes if colour is None else found.boxes_at(colour.shape[1::-1])
        histograms = np.empty((len(found), 0)) if colour is None else histograms_of(found, colour)
        tracks = self._n_seen + np.arange(len(rows))
        self._n_seen += len(rows)
        hints = [found.hints[row] for row in rows] if found.hints else []
        for place, hint in enumerate(hints):
            if hint in self._hinted:
                tracks[place] = self._seen[-1].track[self._hinted[hint]]
        self._hinted = {hint: place - len(hints) for place, hint in enumerate(hints)}
        sides = np.maximum(boxes[rows, 2:], 1)
        return Observations(
            frame=np.full(len(rows), self._n_frames),
            time=np.full(len(rows), time),
            centre=(boxes[rows, :2] + sides / 2 - self._camera).astype(np.float32),
            sides=sides.astype(np.float32),
            score=found.scores[rows],
            kind=np.array(found.classes, str)[rows],
            histogram=histograms[rows],
            is_faint=np.zeros(len(rows), bool) if found.is_faint is None else found.is_faint[rows],
            track=tracks,
        )

    def _decide(self, n_frames: int) -> list[tuple[Note, np.ndarray]]:
        """Fix the track of each tracklet that starts in the oldest frames."""
        first = self._n_frames - len(self._waiting)
        stop = first + n_frames
        seen = Observations.stacked(self._seen)
        trial = replace(seen, score=relative_scores(seen.score, TRACKER.high_score))
        seen.track = trial.track = _linked(trial, first, self._measure, 1, TRACKER.safe_odds)
        for longest_gap, least_odds in TRACKER.rounds:
            trial.track = _linked(trial, first, self._measure, longest_gap, least_odds)
        is_decided = np.isin(seen.track, seen.track[seen.frame < stop])
        seen.track = np.where(is_decided, trial.track, seen.track)

        min_count = 1 if self._live else min(TRACKER.min_count, self._n_frames)
        for track in np.intersect1d(_lasting(trial, min_count), seen.track[is_decided]).tolist():
            if track not in self._labels:
                self._n_labels += 1
                self._labels[track] = self._n_labels
        decided = [self._labelled(seen.track[seen.frame == frame]) for frame in range(first, stop)]
        self._forget(seen, stop)
        return decided

    def _labelled(self, tracks: np.ndarray) -> tuple[Note, np.ndarray]:
        note, n_detections, rows = self._waiting.popleft()
        labels = np.zeros(n_detections, int)
        labels[rows] = [self._labels.get(track, 0) for track in tracks.tolist()]
        return note, labels

    def _forget(self, seen: Observations, stop: int) -> None:
        """Of the frames before `stop`, keep the finish of each track that may yet go on."""
        is_past = seen.frame < stop
        oldest = seen.time[is_past].max(initial=0) - HIDDEN_SECONDS
        alive = np.unique(seen.track[(seen.time >= oldest) | (seen.frame >= stop - 2)])
        past = np.flatnonzero(is_past & np.isin(seen.track, alive))
        past = past[np.argsort(seen.track[past], kind="stable")]
        depths = np.searchsorted(seen.track[past], seen.track[past], "right") - np.arange(len(past))
        self._seen = [seen[np.union1d(past[depths <= HISTORY], np.flatnonzero(~is_past))]]
        self._labels = {each: self._labels[each] for each in self._labels.keys() & alive.tolist()}
