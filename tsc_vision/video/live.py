"""The same steps as in pipeline.py for a capture loop, with only such cues as need no future."""

import cv2
import numpy as np

from .cues.flow import warped
from .cues.picture import picture_of
from .cues.sequence import Linked, LiveCues
from .cues.steps import step_back
from .foreground.network import predict
from .foreground.observation import Observed, Prepared, observed, unobserved
from .foreground.smoothing import carried, propagated, with_votes
from .objects.detections import Detections
from .objects.regions import bodies_in, parted_as_before, without_specks
from .objects.tracker import Tracker
from .objects.verdicts import motion_evidence
from .pipeline import Segmented

LIVE_PIXELS = 320 * 192  # of the working frame, which bounds the cost of a push
SETTLED = 6  # frames for which an object must have been seen before it keeps its share of a blob


class LiveSegmenter:
    def __init__(self) -> None:
        self._before: Prepared | None = None
        self._cues: LiveCues | None = None
        self._vote: np.ndarray | None = None
        self._image: np.ndarray | None = None
        self._ages: dict[int, int] = {}
        self._tracker: Tracker[None] = Tracker(live=True)

    def _observed(self, frame: Prepared) -> Observed:
        back = step_back(frame.picture, self._before.picture) if self._before else None
        self._before = frame
        if back is None or self._cues is None:
            self._cues = LiveCues(frame.picture)
            return unobserved(frame)
        self._cues.add(frame.picture, back)
        nothing = np.zeros(frame.picture.gray.shape, bool)
        logits = predict(self._cues.cues(), first_only=True)
        return observed(frame, Linked(frame.picture, back), logits, nothing)

    def _regions(self, seen: Observed, logits: np.ndarray) -> Detections:
        numbers = bodies_in(without_specks(logits > 0), seen.contact)
        settled = [label for label, age in self._ages.items() if age >= SETTLED]
        if len(settled) > 1 and self._image is not None and seen.flow_back is not None:
            flow = 2 * cv2.resize(seen.flow_back, logits.shape[::-1])
            before = (self._image * np.isin(self._image, settled)).astype(np.float32)
            numbers = parted_as_before(numbers, warped(before, flow, smooth=False).astype(np.int32))
        return Detections.of_regions(numbers)

    def push(self, pixels: np.ndarray, time: float, given: Detections | None) -> Segmented | None:
        """Without `given` detections, nothing is known at the start and after a cut."""
        picture = picture_of(pixels, n_pixels=LIVE_PIXELS)
        seen = self._observed(Prepared(picture, time))
        vote = carried(self._vote, seen.flow_back, seen.change_back)
        logits = with_votes(seen.logits, [vote])
        self._vote = None if seen.isolated else propagated(vote, seen.logits)
        found = self._regions(seen, logits) if given is None else given
        [(_, labels)] = self._tracker.push(found, picture.colour, time, seen.camera_shift, None)
        evidence = motion_evidence(found, logits, seen.velocity)
        result = Segmented(time, found, evidence, seen.erased, picture.colour, logits, labels)
        self._image = result.image if given is None else None
        self._ages = {label: self._ages.get(label, 0) + 1 for label in labels.tolist()}
        return None if seen.isolated and given is None else result
