"""From moving pixels to objects that keep their labels, for a stream that cannot look ahead."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from .flow import warped
from .linking import LINKING, N_BINS, colour_bins


@dataclass(frozen=True)
class AssociationParams:
    """How blobs are joined and followed. The rest is shared with `LinkingParams`."""

    gap: int = 9  # pixels across which parts count as one blob
    settled: int = 5  # frames after which an object that touches another stays itself
    shrinking: float = 0.97  # share of its area that a receding object keeps in a frame


ASSOCIATION = AssociationParams()


@dataclass
class Tracklet:
    """An object as last seen. `box` is left, top, right, bottom; `drift` its last steps."""

    box: np.ndarray
    area: float
    appearance: np.ndarray
    velocity: np.ndarray
    drift: np.ndarray
    last_seen: int
    time: float
    first_box: np.ndarray
    n_frames: int = 0
    travelled: bool = False
    label: int | None = None
    full_area: float = 0

    @property
    def size(self) -> float:
        return float((self.box[2:] - self.box[:2]).max())


@dataclass(frozen=True)
class MovingPixels:
    """A frame's `movers`, with what is needed to follow them.

    `velocity` is the flow less the camera's, and `flow_back` leads to the frame before.
    """

    colour: np.ndarray
    movers: np.ndarray
    velocity: np.ndarray
    flow_back: np.ndarray
    time: float


def _gap(one: np.ndarray, other: np.ndarray) -> float:
    return float(np.maximum(np.maximum(one[:2] - other[2:], other[:2] - one[2:]), 0).max())


def _move_alike(one: Tracklet, other: Tracklet) -> bool:
    fastest = max(np.hypot(*one.velocity), np.hypot(*other.velocity))
    return bool(np.hypot(*(one.velocity - other.velocity)) <= 0.6 * fastest + 0.2)


def _one_body(part: Tracklet, body: Tracklet) -> bool:
    """A limb beside its body, or two sides of an object behind a post."""
    gap = _gap(part.box, body.box)
    if part.area < 0.25 * body.area and gap < 0.25 * body.size:
        return True
    return gap < 0.25 * max(part.size, body.size) and _move_alike(part, body)


@dataclass
class ObjectTracker:
    """Give `add` each frame in turn."""

    _tracklets: dict[int, Tracklet] = field(default_factory=dict)
    _previous: np.ndarray | None = None
    _frame: int = 0
    _n_tracklets: int = 0
    _n_labels: int = 0

    def add(self, foreground: MovingPixels) -> np.ndarray:
        """Return the label image: 0 for the scenery, and objects from 1."""
        self._frame += 1
        oldest = foreground.time - LINKING.hidden_seconds - 0.1
        self._tracklets = {n: each for n, each in self._tracklets.items() if each.time >= oldest}
        numbers = self._numbered(foreground)
        for number in np.unique(numbers[foreground.movers]).tolist():
            self._update(number, self._measure(foreground, np.flatnonzero(numbers == number)))
        self._previous = numbers.astype(np.float32)
        return self._labelled(numbers)

    def _labelled(self, numbers: np.ndarray) -> np.ndarray:
        labels = np.minimum(numbers, 0)
        for number in np.unique(numbers[numbers > 0]).tolist():
            tracklet = self._tracklets[number]
            real = tracklet.travelled and tracklet.n_frames >= min(
                LINKING.min_frames - 1, self._frame
            )
            if tracklet.label is None and real:
                tracklet.label = self._n_labels = self._n_labels + 1
            labels[numbers == number] = tracklet.label or 0
        return labels

    def _measure(self, foreground: MovingPixels, pixels: np.ndarray) -> Tracklet:
        rows, columns = np.divmod(pixels, foreground.movers.shape[1])
        box = np.array([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1], float)
        rows, columns = rows[:: 1 + len(rows) // 2000], columns[:: 1 + len(rows) // 2000]
        shades = colour_bins(foreground.colour[rows, columns])
        appearance = np.sqrt(np.bincount(shades, minlength=N_BINS) / len(shades))
        velocity = np.median(foreground.velocity[rows, columns], axis=0)
        drift = -np.median(foreground.flow_back[rows, columns], axis=0)
        large = len(pixels) >= LINKING.large * foreground.movers.size
        passing = np.hypot(*(velocity - drift)) > 0.5  # the camera moves, so the box says little
        return Tracklet(
            box,
            len(pixels),
            appearance,
            velocity,
            drift,
            self._frame,
            foreground.time,
            box,
            0,
            large or passing,
        )

    def _update(self, number: int, now: Tracklet) -> None:
        tracklet = self._tracklets[number]
        tracklet.box, tracklet.area, tracklet.time = now.box, now.area, now.time
        tracklet.full_area = max(now.area, ASSOCIATION.shrinking * tracklet.full_area)
        # The last sliver of an object that goes into hiding takes on its cover's flow and colour.
        in_sight = (now.area / tracklet.full_area) ** 2
        appearance = tracklet.appearance + 0.2 * in_sight * (now.appearance - tracklet.appearance)
        tracklet.appearance = appearance / np.linalg.norm(appearance)
        tracklet.velocity = tracklet.velocity + 0.3 * in_sight * (now.velocity - tracklet.velocity)
        tracklet.drift = tracklet.drift + 0.3 * in_sight * (now.drift - tracklet.drift)
        tracklet.last_seen, tracklet.n_frames = self._frame, tracklet.n_frames + 1
        start, end = np.split(now.box - tracklet.first_box, 2)
        shift = np.where(start * end > 0, np.minimum(np.abs(start), np.abs(end)), 0)
        along = shift * (np.sign(start) * tracklet.drift > 0.05)
        tracklet.travelled |= now.travelled or bool(along.max() >= LINKING.min_travel)

    def _numbered(self, foreground: MovingPixels) -> np.ndarray:
        """Each mover pixel's tracklet. Blobs are settled from the largest down."""
        grown = cv2.dilate(
            foreground.movers.astype(np.uint8), np.ones((ASSOCIATION.gap // 2 + 1,) * 2, np.uint8)
        )
        count, blobs = cv2.connectedComponents(grown)
        inherited = np.zeros(blobs.size, np.int32)
        if self._previous is not None:
            inherited = warped(self._previous, foreground.flow_back, False).astype(np.int32).ravel()
        pixels, numbers = np.flatnonzero(foreground.movers), np.zeros(blobs.shape, np.int32)
        owners, present = blobs.ravel()[pixels], dict[int, Tracklet]()
        for index in np.argsort(-np.bincount(owners, minlength=count), kind="stable")[: count - 1]:
            own = pixels[owners == index]
            blob = self._measure(foreground, own)
            claims = self._claims(inherited[own], blob, present)
            if len(claims) > 1:
                numbers.flat[own] = self._shared(foreground, own, inherited[own], claims)
                present = {number: self._tracklets[number] for number in claims} | present
            else:
                numbers.flat[own] = number = (
                    claims[0] if claims else self._recognised(blob, present)
                )
                present.setdefault(number, blob)
        return numbers

    def _claims(
        self, inherited: np.ndarray, blob: Tracklet, present: dict[int, Tracklet]
    ) -> list[int]:
        """The tracklets that flow into a blob and are still themselves, the strongest first."""
        numbers, votes = np.unique(inherited[inherited > 0], return_counts=True)
        claims: list[int] = []
        for place in np.argsort(-votes, kind="stable"):
            number = int(numbers[place])
            if number not in self._tracklets:
                continue
            tracklet = self._tracklets[number]
            if number in present and not self._still_part(blob, present[number]):
                continue
            if not claims:
                claims.append(number)
            elif votes[place] > 0.3 * tracklet.area and number not in present:
                if self._absorbed(number, claims[0]):
                    continue
                if claims[0] not in present and self._absorbed(claims[0], number):
                    claims[0] = number
                else:
                    claims.append(number)
        return claims

    @staticmethod
    def _still_part(blob: Tracklet, body: Tracklet) -> bool:
        """Beside a post that cuts a body in two, the flow has the wrong length."""
        one_kind = (
            blob.appearance @ body.appearance >= LINKING.same_appearance
            and blob.velocity @ body.velocity > 0
        )
        near = _gap(blob.box, body.box) < 0.5 * body.size
        return _one_body(blob, body) or (near and bool(one_kind or _move_alike(blob, body)))

    def _absorbed(self, part_number: int, body_number: int) -> bool:
        """Make a tracklet that has no label yet part of the one that it has met, if it fits."""
        part, body = self._tracklets[part_number], self._tracklets[body_number]
        fits = part.n_frames < ASSOCIATION.settled or _one_body(part, body)
        if part.label is not None or not fits:
            return False
        body.travelled |= part.travelled
        del self._tracklets[part_number]
        return True

    def _shared(
        self, foreground: MovingPixels, pixels: np.ndarray, inherited: np.ndarray, claims: list[int]
    ) -> np.ndarray:
        """Objects that touch divide a blob by where they were and by how each pixel moves."""
        velocity, costs = foreground.velocity.reshape(-1, 2)[pixels], []
        velocities = np.array([self._tracklets[number].velocity for number in claims])
        contrast = np.ptp(velocities, axis=0).max() + 1
        for number, own_velocity in zip(claims, velocities, strict=True):
            away = np.ones(foreground.movers.shape, np.uint8)
            away.flat[pixels[inherited == number]] = 0
            distance = cv2.distanceTransform(away, cv2.DIST_L2, 3).ravel()[pixels]
            costs.append(
                distance / ASSOCIATION.gap + np.hypot(*(velocity - own_velocity).T) / contrast
            )
        return np.array(claims)[np.argmin(costs, axis=0)]

    def _recognised(self, blob: Tracklet, present: dict[int, Tracklet]) -> int:
        """A blob that flows from nothing is a hidden object, a part of one in sight, or new."""
        scores = {}
        for number, tracklet in self._tracklets.items():
            hidden = self._frame - tracklet.last_seen
            if number in present:
                continue
            travel = hidden * tracklet.drift
            miss = min(
                _gap(blob.box, tracklet.box + np.tile(share * travel, 2)) for share in (0, 0.5, 1)
            )
            allowed = (
                0.5 * max(tracklet.size, blob.size) + 0.5 * np.hypot(*travel) + ASSOCIATION.gap
            )
            opposed = blob.velocity @ tracklet.velocity < 0 and miss > 0
            alike = float(blob.appearance @ tracklet.appearance)
            if miss <= allowed and alike >= LINKING.same_appearance and not opposed:
                scores[number] = alike - 0.3 * miss / allowed + 0.2 * (tracklet.label is not None)
        for number, body in present.items():
            if _one_body(blob, body) and number in self._tracklets:
                return number
        if scores:
            return max(scores, key=scores.__getitem__)
        self._n_tracklets += 1
        self._tracklets[self._n_tracklets] = blob
        return self._n_tracklets
