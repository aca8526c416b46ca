"""Under a count, each individual has a place in every frame: in a shared blob, or at rest."""

from dataclasses import replace

import cv2
import numpy as np

from ..frames import ERASED
from .tracklets import Sightings

SHARED = 1.25  # times its owner's usual area from which a blob may hold another
REACH = 1.5  # sizes from a missing individual's last place within which such a blob must come
BORDER = 3  # pixels from the picture's edge within which an individual may have left it
MIDDLE = 0.4  # share of its length and width that is drawn of one which is hidden
ROUNDS = 4  # of k-means, which parts a blob


def _parted(image: np.ndarray, owners: list[int], seeds: np.ndarray) -> np.ndarray:
    """Share the first owner's pixels among all `owners`, and return their new centres."""
    rows, columns = np.nonzero(image == owners[0])
    pixels = np.column_stack([columns, rows]) + 0.5
    seeds = seeds + pixels.mean(axis=0) - seeds.mean(axis=0)
    for _ in range(ROUNDS):
        nearest = np.linalg.norm(pixels[:, None] - seeds, axis=2).argmin(axis=1)
        for place in np.unique(nearest):
            seeds[place] = pixels[nearest == place].mean(axis=0)
    image[rows, columns] = np.take(owners, nearest)
    return seeds


class Places:
    """Call it with each frame's label image, which it completes. Boxes lie in a frame of `size`.

    An individual that is seen in `least_seen` frames rests wherever it is missing.
    """

    def __init__(
        self, seen: Sightings, labels: np.ndarray, size: tuple[int, int], least_seen: float
    ) -> None:
        seen = replace(seen, descriptor=seen.descriptor[:, :0])
        self._size = np.array(size)
        self._paths = {int(label): seen[labels == label] for label in np.setdiff1d(labels, 0)}
        self._areas = {label: np.median(path.area) for label, path in self._paths.items()}
        self._last = {label: path.centre[0] for label, path in self._paths.items()}
        self._least_seen = least_seen

    def _around(self, label: int, frame: int) -> Sightings:
        """Its sightings before and after a frame, or twice the only one of those."""
        path = self._paths[label]
        after = np.searchsorted(path.frame, frame)
        return path[np.clip([after - 1, after], 0, len(path.frame) - 1)]

    def _offset(self, label: int, host: int, frame: int) -> np.ndarray:
        """Its offset from the host, interpolated towards the one at its next sighting."""
        ends = self._around(label, frame)
        earlier, later = ends.frame
        last = self._last[label] - self._last[host]
        coming = ends.centre[1] - self._around(host, later).centre[1]
        n_steps = np.inf if later < frame else 1 if earlier > frame else later - frame + 1
        return last + (coming - last) / n_steps

    def _host(
        self, label: int, frame: int, pixels: dict[int, np.ndarray], scale: np.ndarray
    ) -> int | None:
        """The nearest blob that is too large for one individual.

        Before the label's first sighting, distances are taken at that sighting.
        """
        path = self._paths[label]

        def distance(other: int, places: np.ndarray) -> float:
            if frame > path.frame[0]:
                return np.linalg.norm(places - self._last[label], axis=1).min()
            travel = self._around(other, path.frame[0]).centre[0] - places.mean(axis=0)
            return np.linalg.norm(places + travel - path[:1].centre, axis=1).min()

        distances = {
            other: distance(other, places)
            for other, places in pixels.items()
            if len(places) > SHARED * self._areas[other] * scale.prod()
        }
        near = [each for each in distances if distances[each] < REACH * self._areas[label] ** 0.5]
        return min(near, key=distances.__getitem__, default=None)

    def _rest(self, label: int, frame: int, image: np.ndarray, scale: np.ndarray) -> None:
        """Draw it as an ellipse, on the straight way between its sightings.

        Its middle also covers another object, so that one which is hidden has a place.
        """
        ends = self._around(label, frame)
        gaps = np.hstack([ends.box[:, :2], self._size - ends.box[:, :2] - ends.box[:, 2:]])
        if gaps.min() < BORDER or len(self._paths[label].frame) < self._least_seen:
            return
        box = np.array([np.interp(frame, ends.frame, each) for each in ends.box.T])
        self._last[label] = box[:2] + box[2:] / 2
        sides = box[2:] * min((4 / np.pi * self._areas[label] / box[2:].prod()) ** 0.5, 1)
        body = np.zeros(image.shape, np.uint8)
        for level, share in enumerate((1, MIDDLE), 1):
            ellipse = (self._last[label] * scale).tolist(), (share * sides * scale).tolist(), 0
            cv2.ellipse(body, ellipse, level, -1)
        # The rim, at level 1, covers only the background. The middle covers objects too.
        image[(body > (image > 0)) & (image != ERASED)] = label

    def __call__(self, frame: int, image: np.ndarray) -> None:
        scale = image.shape[::-1] / self._size
        rows, columns = np.nonzero(image > 0)
        owners = image[rows, columns]
        places = (np.column_stack([columns, rows]) + 0.5) / scale
        present = self._paths.keys() & np.unique(owners).tolist()
        pixels = {label: places[owners == label] for label in sorted(present)}
        sharing = {label: [label] for label in pixels}
        resting = []
        for label in sorted(self._paths.keys() - pixels.keys()):
            if (host := self._host(label, frame, pixels, scale)) is None:
                resting.append(label)
            else:
                sharing[host].append(label)
        for host, labels in sharing.items():
            centres = pixels[host].mean(axis=0, keepdims=True)
            if len(labels) > 1:
                seeds = np.array([self._offset(label, host, frame) for label in labels])
                centres = _parted(image, labels, seeds * scale) / scale
            self._last.update(zip(labels, centres, strict=True))
        for label in resting:
            self._rest(label, frame, image, scale)
