"""Global motion estimation: the part of the flow that the camera's own motion explains."""

from dataclasses import dataclass

import cv2
import numpy as np


@dataclass(frozen=True)
class CameraParams:
    """The robust fit of the camera's flow."""

    stride: int = 7  # pixels between the flow vectors that are fitted
    rounds: int = 5  # rounds of reweighting for each of the two models
    # Residuals along the camera's flow over those across it. Between these, depth goes from
    # being no explanation to a full one.
    parallax: tuple[float, float] = (2.1, 2.6)
    flow_error: float = 0.03  # pixels; no optical flow is more exact


CAMERA = CameraParams()
AFFINE_TERMS, QUADRATIC_TERMS = 3, 6
X_POWERS, Y_POWERS = [0, 1, 0, 2, 1, 0], [0, 0, 1, 0, 1, 2]


@dataclass(frozen=True)
class CameraFlow:
    """The background's `flow` (h, w, 2), and the median residual of the fit in pixels."""

    flow: np.ndarray
    residual_scale: float


def _powers(count: int) -> np.ndarray:
    """1, x and x squared across the picture, shape (count, 3)."""
    return np.vander(np.linspace(-1, 1, count), 3, increasing=True)


def _median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    passed = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(passed, passed[-1] / 2)]])


def fit_camera(flow: np.ndarray, reliability: np.ndarray) -> CameraFlow:
    """Fit a quadratic flow field by iteratively reweighted least squares.

    A rotating camera or a plane gives such a field. The border of the picture has most weight,
    because people keep what moves near the middle.
    """
    down, across = map(_powers, flow.shape[:2])
    grid = np.s_[CAMERA.stride // 2 :: CAMERA.stride, CAMERA.stride // 2 :: CAMERA.stride]
    terms = down[grid[0], None, Y_POWERS] * across[None, grid[1], X_POWERS]
    terms = terms.reshape(-1, QUADRATIC_TERMS)
    steps, reliable = flow[grid].reshape(-1, 2).astype(float), reliability[grid].ravel() + 1e-6
    outward = np.abs(terms[:, 1:3]).max(axis=1)
    rim = np.flatnonzero(outward >= np.median(outward))
    on_rim, prior = reliable[rim], reliable * (0.15 + outward**2)
    errors = np.hypot(*(axis - _median(axis[rim], on_rim) for axis in steps.T))
    for count in [AFFINE_TERMS] * CAMERA.rounds + [QUADRATIC_TERMS] * CAMERA.rounds:
        scale = 1.5 * max(_median(errors[rim], on_rim), CAMERA.flow_error)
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


def without_parallax(residual: np.ndarray, camera_flow: np.ndarray) -> np.ndarray:
    """Remove from the `residual` flow what nearer scenery would show.

    Under a travelling camera, static points move along their epipolar lines, and near ones move
    faster. That is assumed only if the picture as a whole has its residuals along those lines,
    and the camera travels sideways. Ahead of a camera, people who come towards it would fit too.
    """
    own, direction = (
        np.ascontiguousarray(each).view(np.complex64)[..., 0] for each in (residual, camera_flow)
    )
    grid = np.s_[:: CAMERA.stride, :: CAMERA.stride]
    turned = own[grid] * direction[grid].conj() / (np.abs(direction[grid]) + CAMERA.flow_error)
    ratio = np.median(np.abs(turned.real)) / max(
        np.median(np.abs(turned.imag)), CAMERA.flow_error / 3
    )
    weight = np.float32(np.interp(ratio, CAMERA.parallax, (0, 1)))
    speed, net_speed = np.abs(direction[grid]).mean(), np.abs(direction[grid].mean())
    if not weight or speed < 10 * CAMERA.flow_error or net_speed < 0.95 * speed:
        return residual
    nearer = np.maximum((own * direction.conj()).real, 0) / (
        np.abs(direction) ** 2 + CAMERA.flow_error**2
    )
    return (own - weight * nearer * direction)[..., None].view(np.float32)
