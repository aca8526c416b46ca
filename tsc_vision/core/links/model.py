"""The probability that two neighbours belong to one group, by a small graph neural network.

Each layer judges every pair, with what the layer before it believed of the pairs around it.
So many weak links add up, and a point whose neighbours do not know each other stays alone.
`training/fit_links.py` fits the layers on generated sets.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cache
from importlib.resources import files

import numpy as np
from scipy.special import expit

from ..neighbors.exact import Neighbors
from ..neighbors.search import find_neighbors
from ..perceptron import perceptron
from ..threads import in_parallel, pools_only
from .features import Description
from .pairs import Pairs

WEIGHTS = "weights.npz"
N_NEIGHBORS = 24


class Kind(Enum):
    """What is known of the vectors. Distances mean most where the network is known."""

    ANY = 0
    FACES = 1
    DLIB_FACES = 2


@dataclass(frozen=True)
class Layer:
    """A perceptron from a pair's features to its log odds. Each matrix ends in a row of biases."""

    matrices: Sequence[np.ndarray]

    def log_odds(self, described: Description, earlier: np.ndarray) -> np.ndarray:
        context = described.context(earlier)

        def judge(part: slice) -> np.ndarray:
            return perceptron(described.table(part, context), self.matrices)

        return np.concatenate(list(in_parallel(judge, described.pairs.parts())))


@cache
def fitted_layers() -> tuple[Layer, ...]:
    with files(__package__).joinpath(WEIGHTS).open("rb") as file, np.load(file) as stored:
        stacks = [stored[name].astype(np.float32) for name in stored.files]
    return tuple(map(Layer, zip(*stacks, strict=True)))


@dataclass(frozen=True)
class Links:
    """The `pairs` of neighbours, with the `log_odds` that each lies within one group."""

    pairs: Pairs
    log_odds: np.ndarray
    recall: float

    @property
    def probabilities(self) -> np.ndarray:
        return expit(self.log_odds)


def described(
    points: np.ndarray, neighbors: Neighbors, kind: Kind, quality: np.ndarray | float
) -> Description:
    traits = np.broadcast_arrays(kind is Kind.ANY, kind is Kind.DLIB_FACES, quality, points[:, 0])
    return Description(points, neighbors, np.column_stack(traits[:-1]))


def run_layers(layers: Sequence[Layer], description: Description) -> np.ndarray:
    log_odds = description.first_guess()
    for layer in layers:
        log_odds = layer.log_odds(description, log_odds)
    return log_odds


def link_candidates(points: np.ndarray, search: str = "auto") -> Neighbors:
    return find_neighbors(points, N_NEIGHBORS, signed=True, search=search)


def find_links(
    points: np.ndarray, neighbors: Neighbors, kind: Kind, quality: np.ndarray | float = 1.0
) -> Links:
    """Judge the `link_candidates` of distinct unit rows, whose `quality` is from 0 to 1."""
    with pools_only():
        description = described(points, neighbors, kind, quality)
        return Links(description.pairs, run_layers(fitted_layers(), description), neighbors.recall)
