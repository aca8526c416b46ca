"""In a stream, one who comes back gets the old label again, once enough of it has been seen."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..observation import Observed
from .appearance import VIEW
from .grouping import by_whole_tracks
from .recording import sightings_in
from .tracklets import Sightings

MOST_KNOWN = 16  # individuals that are remembered, beyond those in sight
MOST_KEPT = 4 * VIEW  # sightings of one; every second is then dropped
JUDGED_AT = (2 * VIEW, 3 * VIEW)  # sightings at which a newcomer is compared with those who left


@dataclass
class _Known:
    """An individual, and the `track` that showed it last."""

    track: int
    n_sightings: int = 0
    kept: list[Sightings] = field(default_factory=list)


class Returns:
    """Call it with each frame, and it gives that with the individuals' labels."""

    def __init__(self) -> None:
        self._known: dict[int, _Known] = {}  # by label, with the latest last
        self._n_frames = 0

    def _recognise(self, label: int) -> None:
        rows = [
            row for each in self._known.values() if each.n_sightings >= VIEW for row in each.kept
        ]
        seen = Sightings.stacked(sorted(rows, key=lambda row: row.frame[0]))
        groups = by_whole_tracks(seen)
        earlier = seen.track[(groups == groups[seen.track == label][0]) & (seen.track != label)]
        if len(earlier):
            self._known[int(earlier[-1])].track = self._known.pop(label).track

    def __call__(self, seen: Observed) -> Observed:
        tracks = seen.labels.tolist()
        for label in self._known.keys() & tracks:  # its own track is back, so no other is it
            self._known[label].track = label
        labels = {each.track: label for label, each in self._known.items()}
        seen = replace(seen, labels=np.array([labels.get(each, each) for each in tracks], int))
        found = sightings_in(seen, self._n_frames)
        self._n_frames += 1
        for row, label in enumerate(found.track.tolist()):
            each = self._known[label] = self._known.pop(label, _Known(label))
            each.n_sightings += 1
            each.kept = [*each.kept[:: 1 + (len(each.kept) > MOST_KEPT)], found[[row]]]
        for label in found.track.tolist():
            if self._known[label].n_sightings in JUDGED_AT:
                self._recognise(label)
        self._known = dict(list(self._known.items())[-MOST_KNOWN - len(tracks) :])
        return seen
