"""The one measure of whether a tracklet continues another, as log-odds.

A small perceptron judges the boxes, and `training/fit_tracker.py` fits it.
The colours and the class add their own log-odds, since the data of that fit have neither.
"""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from ...core.perceptron import perceptron
from .tracklets import REACH, Ends

WEIGHTS = "continuation.npz"


@dataclass(frozen=True)
class AppearanceParams:
    """What the picture and the detector's class add."""

    same: float = 0.15  # distance of two histograms that speaks neither for nor against
    weight: float = 3.5  # log-odds for each factor e by which the distance is smaller
    most: float = 5  # log-odds that the colours can give or take, since light changes
    full_area: float = 40  # pixels of a box below which its colours count less
    other_class: float = -3  # log-odds if a detector gives two classes


APPEARANCE = AppearanceParams()


@dataclass(frozen=True)
class Pairs:
    """A finish `one` and a start `other` for each pair. `misses` is as from `pairs_in_reach`.

    `likeness` is the Bhattacharyya coefficient of their colours, or None without a picture.
    """

    one: Ends
    other: Ends
    misses: np.ndarray
    likeness: np.ndarray | None


def features(pairs: Pairs) -> np.ndarray:
    """A row for each pair. Lengths are relative to the boxes, so resolution does not matter."""
    one, other = pairs.one, pairs.other
    steps = (other.frame - one.frame)[:, None].astype(np.float32)
    sides = np.sqrt(one.usual_sides * other.usual_sides)
    size = np.sqrt(sides[:, 0] * sides[:, 1])
    shift = other.centre - one.centre
    steady_shift = other.steady_centre - one.steady_centre
    vectors = [shift, other.steady_velocity - one.steady_velocity]
    vectors += [shift - steps * (one.recent_velocity + other.recent_velocity) / 2]
    growth = (other.sides - one.sides) / 2
    vectors += [np.minimum(abs(shift - growth), abs(shift + growth))]  # of the steadier edge
    amounts = [pairs.misses, np.abs(np.log(other.sides / one.sides))]
    amounts += [np.abs(np.log(other.usual_sides / one.usual_sides))]
    plain = [np.log(steps), np.log(np.maximum(other.time - one.time, 1e-3))]
    for end in (one, other):
        vectors += [shift - steps * end.recent_velocity, steady_shift - steps * end.steady_velocity]
        amounts += [np.hypot(*end.recent_velocity.T) / size, end.roughness / size]
        amounts += [np.hypot(*end.steady_velocity.T) / size, end.sides_deviation / end.usual_sides]
        plain += [np.log(end.count), end.score, end.usual_score]
    amounts += [np.abs(vector) / sides for vector in vectors]
    logarithms = np.log(0.02 + np.vstack([each.T for each in amounts], dtype=np.float32))
    return np.vstack([logarithms, *(each.T for each in plain)], dtype=np.float32).T


@cache
def fitted_layers() -> list[np.ndarray]:
    """Each matrix ends in a row of biases."""
    with files(__package__).joinpath(WEIGHTS).open("rb") as file, np.load(file) as stored:
        return [stored[name] for name in stored.files]


def odds_of_boxes(pairs: Pairs, layers: list[np.ndarray]) -> np.ndarray:
    return perceptron(features(pairs), layers)


def log_odds(pairs: Pairs) -> np.ndarray:
    odds = odds_of_boxes(pairs, fitted_layers())
    odds += APPEARANCE.other_class * (pairs.one.kind != pairs.other.kind)
    if pairs.likeness is None:
        return odds
    of_colours = APPEARANCE.weight * np.log(APPEARANCE.same / np.maximum(1 - pairs.likeness, 1e-3))
    weights = np.minimum(pairs.one.usual_sides.prod(axis=1) / APPEARANCE.full_area, 1)
    most = APPEARANCE.most * (1 - pairs.misses[:, 0] / REACH)  # far off, it may be a look-alike
    return odds + weights * of_colours.clip(-APPEARANCE.most, most)
