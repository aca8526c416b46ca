"""The one tracker: detections become safe tracklets, and the core chains those to objects."""

from bisect import insort
from collections import deque
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from ...core.selection.constrained import chains
from .appearance import histograms_of
from .detections import Detections
from .tracklets import MEASURE, Observation, Tracklet, log_odds

Note = TypeVar("Note")


@dataclass(frozen=True)
class TrackerParams:
    """When a link is safe, and how long a frame waits for its labels."""

    safe_odds: float = 2  # log-odds from which a detection may continue one of the frame before
    safe_lead: float = 4  # by which those must exceed every rival's
    long: int = 6  # detections from which a tracklet shows its velocity
    # The longest gap in frames and the least log-odds of each round. Short gaps are closed first,
    # because a longer tracklet shows its velocity better.
    rounds: tuple[tuple[float, float], ...] = ((2, 2), (8, 1), (np.inf, 0))
    lookahead: int = 24  # frames that are seen before a frame is decided
    batch: int = 8  # frames that are decided at once
    min_count: int = 4  # detections of an object; anything briefer is flicker


TRACKER = TrackerParams()


def _safe_links(earlier: list[Tracklet], later: list[Tracklet]) -> dict[int, Tracklet]:
    """For places in `later`, the tracklet of the frame before that each continues beyond doubt.

    A hidden object is a rival too, since a detector's box may slide from one object to another.
    """
    before = later[0].first[0].frame - 1 if later else 0
    hinted = {each.hint: each for each in earlier if each.last[-1].frame == before}
    hinted.pop(None, None)
    links = {place: hinted[each.hint] for place, each in enumerate(later) if each.hint in hinted}
    taken = set(links.values())
    free = (each for each in earlier if each not in taken)
    earlier = [each for each in free if each.last[-1].frame == before or each.count >= TRACKER.long]
    places = [place for place in range(len(later)) if place not in links]
    odds = log_odds(earlier, [later[place] for place in places])
    for row, column in np.argwhere(odds > TRACKER.safe_odds):
        least = odds[row, column] - TRACKER.safe_lead
        is_alone = (odds[row] >= least).sum() == (odds[:, column] >= least).sum() == 1
        if is_alone and earlier[row].last[-1].frame == before:
            links[places[column]] = earlier[row]
    return links


Group = list[Tracklet]  # in the order of time


def _joined(group: Group) -> Tracklet:
    if len(group) == 1:
        return group[0]
    whole = replace(group[0])
    for part in group[1:]:
        whole.extend(part)
    return whole


def _chained(
    groups: list[Group], decided: set[Tracklet], longest_gap: float, least_odds: float
) -> list[Group]:
    """One round of linking. A `decided` tracklet has its predecessor already."""
    if len(groups) < 2:
        return groups
    joined = list(map(_joined, groups))
    free = [place for place, group in enumerate(groups) if group[0] not in decided]
    gains = np.zeros((len(groups), len(groups)))
    gains[:, free] = log_odds(joined, [joined[place] for place in free], longest_gap) - least_odds
    return [[each for place in chain for each in groups[place]] for chain in chains(gains)]


def _fill_gaps(groups: list[Group], short: list[Tracklet]) -> list[Tracklet]:
    """Put short tracklets into the gaps of the groups that they fit. Return the rest."""
    gaps = [(group, place) for group in groups for place in range(1, len(group))]
    before = log_odds([_joined(group[:place]) for group, place in gaps], short)
    after = log_odds(short, [_joined(group[place:]) for group, place in gaps])
    odds = (before + after.T) / 2
    rest = dict(enumerate(short))
    for gap, place in np.argwhere(odds > 0)[np.argsort(-odds[odds > 0], kind="stable")]:
        group = gaps[gap][0]
        if place in rest and not any(each.is_seen_with(short[place]) for each in group):
            insort(group, rest.pop(place), key=lambda each: each.first[0].frame)
    return list(rest.values())


def _objects(tracklets: list[Tracklet], decided: set[Tracklet]) -> list[Group]:
    """Long tracklets are chained first, since only they show where an object is heading."""
    groups = [[each] for each in tracklets if each.count >= TRACKER.long or each in decided]
    short = [each for each in tracklets if each.count < TRACKER.long and each not in decided]
    groups = _chained(groups, decided, np.inf, TRACKER.safe_odds)
    groups += [[each] for each in _fill_gaps(groups, short)]
    for longest_gap, least_odds in TRACKER.rounds:
        groups = _chained(groups, decided, longest_gap, least_odds)
    return groups


class Tracker(Generic[Note]):
    """Give `push` each frame, and call `finish` at the end.

    Both return the frames that are now decided: the note that came with each, and a label for each
    of its detections. Labels count from 1, and flicker gets 0. A `live` tracker decides at once.
    """

    def __init__(self, live: bool = False) -> None:
        self._live = live
        self._tracklets: list[Tracklet] = []
        self._decided: set[Tracklet] = set()
        self._waiting: deque[tuple[Note, list[Tracklet]]] = deque()
        self._camera = np.zeros(2)
        self._n_frames = 0
        self._n_labels = 0

    def push(
        self, found: Detections, colour: np.ndarray, time: float, shift: np.ndarray, note: Note
    ) -> list[tuple[Note, np.ndarray]]:
        """`colour` is the picture, in whose pixels the scenery has slid by `shift`."""
        self._camera = self._camera + shift
        self._waiting.append((note, self._continued(found, colour, time)))
        self._n_frames += 1
        if self._live:
            return self._decide(1)
        is_due = len(self._waiting) == TRACKER.lookahead + TRACKER.batch
        return self._decide(TRACKER.batch) if is_due else []

    def finish(self) -> list[tuple[Note, np.ndarray]]:
        return self._decide(len(self._waiting)) if self._waiting else []

    def _continued(self, found: Detections, colour: np.ndarray, time: float) -> list[Tracklet]:
        """Return each detection's tracklet. They are taken from the left, in any given order."""
        boxes = found.boxes_at(colour.shape[1::-1])
        histograms = histograms_of(found, colour)
        order = np.lexsort((found.classes, *boxes.T[::-1])) if len(found) else np.empty(0, int)
        fresh = []
        for row in order:
            sides = np.maximum(boxes[row, 2:], 1)
            centre = boxes[row, :2] + sides / 2 - self._camera
            kind = found.classes[row]
            seen = [Observation(self._n_frames, time, centre, sides, histograms[row], kind)]
            fresh.append(Tracklet(seen, seen, hint=found.hints and found.hints[row]))
        links = _safe_links(self._tracklets, fresh)
        self._tracklets += [each for place, each in enumerate(fresh) if place not in links]
        for place, tracklet in links.items():
            tracklet.extend(fresh[place])
            fresh[place] = tracklet
        return [fresh[place] for place in np.argsort(order)]

    def _decide(self, n_frames: int) -> list[tuple[Note, np.ndarray]]:
        """Fix the predecessor of each tracklet that starts in the oldest frames."""
        stop = self._n_frames - len(self._waiting) + n_frames
        min_count = 1 if self._live else min(TRACKER.min_count, self._n_frames)
        proved = []
        if any(each.first[0].frame < stop and not each.label for each in self._tracklets):
            for head, *later in _objects(self._tracklets, self._decided):
                if head.first[0].frame < stop:
                    self._decided.add(head)
                    if not head.label and sum(each.count for each in [head, *later]) >= min_count:
                        proved.append(head)
                for each in later:
                    if each.first[0].frame < stop:
                        head.extend(each)
                        each.merged_into = head
        for head in sorted(proved, key=self._tracklets.index):
            self._n_labels += 1
            head.label = self._n_labels
        self._forget(stop)
        frames = (self._waiting.popleft() for _ in range(n_frames))
        return [(note, np.array([each.whole().label for each in own], int)) for note, own in frames]

    def _forget(self, stop: int) -> None:
        """Drop the tracklets that nothing from the frame `stop` on can continue."""
        times = [each.last[-1].time for each in self._tracklets if each.last[-1].frame < stop]
        oldest = max(times, default=0) - MEASURE.hidden_seconds
        self._tracklets = [
            each
            for each in self._tracklets
            if not each.merged_into
            and (each.last[-1].time >= oldest or each.last[-1].frame >= stop - 2)
        ]
        self._decided &= set(self._tracklets)
