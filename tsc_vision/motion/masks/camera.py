"""The flow that the camera's own motion explains."""

from dataclasses import dataclass

import cv2
import numpy as np

STRIDE = 7  # pixels between the samples that are fitted
AFFINE_TERMS, QUADRATIC_TERMS = 3, 6
X_POWERS, Y_POWERS = [0, 1, 0, 2, 1, 0], [0, 0, 1, 0, 1, 2]
ROUNDS = 5  # of reweighting, for each of the two models
FLOW_ERROR = 0.03  # pixels; no flow is more exact


@dataclass(frozen=True)
class CameraFlow:
    """The background's `flow` (h, w, 2), and its typical `misfit` in pixels."""

    flow: np.ndarray
    misfit: float


def _powers(count: int) -> np.ndarray:
    """1, x and x squared across the picture, shape (count, 3)."""
    return np.vander(np.linspace(-1, 1, count), 3, increasing=True)


def _median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    passed = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(passed, passed[-1] / 2)]])


def fit_camera(flow: np.ndarray, reliability: np.ndarray) -> CameraFlow:
    """A quadratic field, which is what a turning camera or a plane gives, fitted robustly.

    The rim of the picture is trusted most, since people keep what moves near the middle.
    """
    down, across = map(_powers, flow.shape[:2])
    grid = np.s_[STRIDE // 2 :: STRIDE, STRIDE // 2 :: STRIDE]
    terms = down[grid[0], None, Y_POWERS] * across[None, grid[1], X_POWERS]
    terms = terms.reshape(-1, QUADRATIC_TERMS)
    steps, reliable = flow[grid].reshape(-1, 2).astype(float), reliability[grid].ravel() + 1e-6
    outward = np.abs(terms[:, 1:3]).max(axis=1)
    rim = np.flatnonzero(outward >= np.median(outward))
    on_rim, prior = reliable[rim], reliable * (0.15 + outward**2)
    errors = np.hypot(*(axis - _median(axis[rim], on_rim) for axis in steps.T))
    for count in [AFFINE_TERMS] * ROUNDS + [QUADRATIC_TERMS] * ROUNDS:
        scale = 1.5 * max(_median(errors[rim], on_rim), FLOW_ERROR)
        weighted = terms[:, :count].T * (prior / (1 + (errors / scale) ** 2) ** 2)
        normal = weighted @ terms[:, :count] + 1e-6 * np.eye(count)
        model = np.linalg.solve(normal, weighted @ steps)
        left = steps - terms[:, :count] @ model
        errors = np.sqrt(left[:, 0] ** 2 + left[:, 1] ** 2)
    table = np.zeros((3, 3, 2))
    table[Y_POWERS, X_POWERS] = model
    rows = np.einsum("ijc,xj->ixc", table, across).reshape(3, -1).astype(np.float32)
    field = cv2.gemm(down.astype(np.float32), rows, 1, None, 0)
    return CameraFlow(field.reshape(flow.shape), _median(errors, reliable))
