"""The one score: the share of items that a candidate partition is expected to get wrong.

It is the mean of a few small networks with one hidden layer. `training/fit_selection.py` fits
them, and measures them on families of data that it leaves out.
"""

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
from scipy.special import expit

WEIGHTS = "score_weights.json"
TIE = 0.01  # expected errors this close are a tie, which the rows as they were given win


@dataclass(frozen=True)
class Score:
    """The `names` of the features, and the weights and biases of the two layers."""

    names: list[str]
    hidden: np.ndarray
    hidden_bias: np.ndarray
    output: np.ndarray
    output_bias: np.ndarray

    def expected_errors(self, features: list[dict[str, float]]) -> np.ndarray:
        if unknown := set().union(*features) - set(self.names):
            raise ValueError(f"the score was fitted without {sorted(unknown)}; fit it anew")
        # A candidate names only its own metric and weighting, so the others are 0.
        table = np.array([[each.get(name, 0) for name in self.names] for each in features], float)
        hidden = np.tanh(table @ self.hidden + self.hidden_bias)
        return expit(hidden @ self.output + self.output_bias)

    def ranked(self, features: list[dict[str, float]]) -> tuple[np.ndarray, np.ndarray]:
        """The candidates from best to worst, and each one's expected error."""
        errors = self.expected_errors(features)
        plain = [each.get("plain", 0) for each in features]
        return np.argsort(errors - TIE * np.array(plain), kind="stable"), errors


@cache
def fitted_score() -> Score:
    stored = json.loads(files(__package__).joinpath(WEIGHTS).read_text("utf-8"))
    return Score(stored.pop("names"), **{name: np.array(each) for name, each in stored.items()})
