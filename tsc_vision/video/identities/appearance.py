"""What each object looks like, and what tells the individuals of one recording apart."""

import cv2
import numpy as np
from scipy import linalg

from ...boxes import area_of
from ..cues.lighting import LOGARITHMS
from ..cues.picture import scaled
from .tracklets import Sightings, Tracklets

PATCH = (12, 4)  # samples along a body's axis and across it
SPAN = 4.4  # deviations of its pixels that the patch covers, each way
N_STRIPS = 4  # from the top of a body to its bottom, as for people
N_FEATURES = PATCH[0] * PATCH[1] // 2 + 3 * N_STRIPS + 6
SIZE = 60  # pixels, as the root of its area, to which a larger object is thinned out
MARGIN = 4  # pixels around its box that show the ground, and so the light
SHRINKAGE = 0.1  # of the correlations within an individual, which few samples show badly
N_TRAITS = 6  # directions that are kept
VIEW = 6  # frames that count as one view of an individual
CROWDED = 0.2  # weight of a frame in which it may touch another
LEAST_VARIANCE = 0.5  # that a tracklet's traits keep however long it is
FREEDOM = 6  # degrees of freedom of the t-distribution, whose tails forgive a poor view
MOST_A_VIEW = 3  # log-odds that a view can give or take


def _axes(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The centre, and as columns the long and the short deviation. The thick end is first."""
    moments = cv2.moments(weights)
    mass = moments["m00"]
    covariance = np.array([[moments["mu20"], moments["mu11"]], [moments["mu11"], moments["mu02"]]])
    variances, axes = np.linalg.eigh(covariance / mass + np.eye(2) / 12)
    axes = axes[:, ::-1] * np.sqrt(variances[::-1])
    x, y = axes[:, 0]
    thirds = [moments[name] for name in ("mu30", "mu21", "mu12", "mu03")]
    skew = np.dot(thirds, [x**3, 3 * x**2 * y, 3 * x * y**2, y**3])
    return np.array([moments["m10"], moments["m01"]]) / mass, axes * (1 if skew > 0 else -1)


def _described(pixels: np.ndarray, mask: np.ndarray, taken: np.ndarray, step: int) -> np.ndarray:
    """Colours are ratios, so that the light counts little. Contrast is steadier than a mask."""
    colours = cv2.LUT(pixels, LOGARITHMS)
    is_ground = cv2.dilate(taken.view(np.uint8), None) == 0
    body = (cv2.dilate(mask.view(np.uint8), None) > 0) & (mask | ~taken)
    contrast = (colours - cv2.mean(colours, is_ground.view(np.uint8))[:3]) * body[..., None]
    weights = np.abs(contrast).mean(axis=2) + 0.02 * mask
    centre, axes = _axes(weights)
    fine = 2 * np.array(PATCH)
    steps = axes * SPAN / fine
    to_crop = np.column_stack([steps, centre - steps @ (fine - 1) / 2])
    flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
    patch = cv2.resize(cv2.warpAffine(contrast, to_crop, fine.tolist(), flags=flags), PATCH)
    half = (patch + patch[::-1])[: PATCH[1] // 2].mean(axis=2)  # left and right look the same
    layers = np.dstack([colours * mask[..., None], mask]).sum(axis=1)[mask.any(axis=1), None]
    strips = cv2.resize(layers, (1, N_STRIPS), interpolation=cv2.INTER_AREA)[:, 0]
    strips = strips[:, :3] / strips[:, 3:]
    sizes = np.log([weights.sum(), *np.sum(axes**2, axis=0)]) + 2 * np.log(step)
    return np.hstack(
        [half.ravel(), patch.mean(axis=(0, 1)), (strips - strips.mean()).ravel(), sizes]
    )


def descriptors_of(
    outlines: np.ndarray, numbers: np.ndarray, boxes: np.ndarray, pixels: np.ndarray
) -> np.ndarray:
    """A row for each of these regions: its picture along its axis, its colours, and its size.

    The `boxes` are in whole pixels of the `outlines`.
    A fully occluded region is described by its box.
    """
    pixels = scaled(pixels, outlines.shape[::-1])
    rows = []
    for number, box in zip(numbers, boxes, strict=True):
        n_pixels = np.count_nonzero(outlines[area_of(box)] == number)
        step = max(round(np.sqrt(n_pixels) / SIZE), 1)
        area = tuple(
            slice(max(each.start - step * MARGIN, 0), each.stop + step * MARGIN, step)
            for each in area_of(box)
        )
        mask = outlines[area] == number
        rows.append(_described(pixels[area], mask | ~mask.any(), outlines[area] > 0, step))
    return np.reshape(rows, (-1, N_FEATURES)).astype(np.float16)


def _discriminant(within: np.ndarray, differences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fisher's, from the covariance `within` a tracklet and `differences` of those seen together.

    Returns a projection in which a tracklet has a variance of 1, and the variances of all there.
    """
    shrunk = within + np.diag(SHRINKAGE * within.diagonal() + 1e-4)
    variances, directions = linalg.eigh(
        differences.T @ differences / (2 * len(differences)), shrunk
    )
    return directions[:, -N_TRAITS:], variances[-N_TRAITS:]


class Appearance:
    """A model of the individuals' traits. Without two seen together, there are none.

    `statistics` has two rows for each tracklet: its traits times their precisions, and those.
    """

    def __init__(self, seen: Sightings, tracklets: Tracklets) -> None:
        rows = tracklets.rows
        means = np.array([seen.descriptor[each].mean(axis=0, dtype=float) for each in rows])
        alone = [each[~tracklets.is_near[each]] for each in rows]
        self._views = (
            np.array(
                [len(one) + CROWDED * len(all_) for one, all_ in zip(alone, rows, strict=True)]
            )
            / VIEW
        )
        clear = np.flatnonzero(np.array(list(map(len, alone))) >= VIEW)
        starts, ends = seen.frame[tracklets.firsts[clear]], seen.frame[tracklets.lasts[clear]]
        stops = np.searchsorted(starts, ends, "right")
        together = [
            means[clear[place]] - means[clear[place + 1 : stop]] for place, stop in enumerate(stops)
        ]
        self._traits = self._precisions = np.zeros((len(rows), 0))
        self._between = np.zeros(0)
        if sum(map(len, together)):
            deviations = (seen.descriptor[alone[each]] - means[each] for each in clear)
            within = sum(each.T @ each for each in deviations) / sum(
                len(alone[each]) for each in clear
            )
            projection, variances = _discriminant(np.asarray(within), np.vstack(together))
            self._traits = (means - means[clear].mean(axis=0)) @ projection
            lasting = _lasting_variance(self._traits[clear], seen.track[tracklets.firsts[clear]])
            self._precisions = 1 / (lasting + 1 / self._views[:, None])
            self._between = np.maximum(variances - lasting, 0)
        self.statistics = np.stack([self._traits * self._precisions, self._precisions], axis=1)

    def gains(self, totals: np.ndarray, now: np.ndarray | int) -> np.ndarray:
        """The log-odds that the tracklet `now` shows each individual with these `totals`."""

        def likelihood(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
            total = variance + 1 / self._precisions[now]
            squares = (self._traits[now] - mean) ** 2 / total
            return -0.5 * ((FREEDOM + 1) * np.log1p(squares / FREEDOM) + np.log(total))

        unknown = self._between / (1 + self._between * totals[..., 1, :])
        known = likelihood(unknown * totals[..., 0, :], unknown)
        ratio = np.sum(known - likelihood(0 * self._between, self._between), axis=-1)
        return ratio.clip(-MOST_A_VIEW * self._views[now], MOST_A_VIEW * self._views[now])


def _lasting_variance(traits: np.ndarray, tracks: np.ndarray) -> np.ndarray:
    """The tracker is mostly right, so a track's tracklets show how an individual varies in time."""
    order = np.argsort(tracks, kind="stable")
    changes = np.diff(traits[order], axis=0)[np.diff(tracks[order]) == 0]
    return LEAST_VARIANCE + (np.median(changes**2, axis=0) if len(changes) else np.zeros(N_TRAITS))
