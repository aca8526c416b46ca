"""The small fitted networks that judge pairs: of neighbours, and of tracklets."""

from collections.abc import Sequence

import numpy as np


def perceptron(features: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
    """One output for each row, with ReLU between the layers. Each matrix ends in its biases."""
    *hidden, last = matrices
    for matrix in hidden:
        features = features @ matrix[:-1]
        features += matrix[-1]
        np.maximum(features, 0, out=features)
    return features @ last[:-1, 0] + last[-1]
