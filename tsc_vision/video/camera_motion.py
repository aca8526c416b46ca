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
    parallax: tuple[float, float] = (1.9, 2.4)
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


def _as_complex(flow: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(flow).view(np.complex64)[..., 0]


def parallax_evidence(flow: np.ndarray, camera_flow: np.ndarray) -> float:
    """From 0 to 1: how clearly the scene has depth, and the camera travels sideways past it.

    Static points then move along parallel epipolar lines, so the residuals lie along the camera's
    flow. Forward travel does not count, because people who come towards the camera would fit too.
    """
    own, camera = (
        _as_complex(each[:: CAMERA.stride, :: CAMERA.stride]) for each in (flow, camera_flow)
    )
    speed = np.abs(camera).mean()
    if speed < 10 * CAMERA.flow_error or np.abs(camera.mean()) < 0.95 * speed:
        return 0
    turned = (own - camera) * camera.conj() / (np.abs(camera) + CAMERA.flow_error)
    ratio = np.median(np.abs(turned.real)) / max(np.median(np.abs(turned.imag)), CAMERA.flow_error)
    return float(np.interp(ratio, CAMERA.parallax, (0, 1)))


def without_parallax(residual: np.ndarray, camera_flow: np.ndarray, evidence: float) -> np.ndarray:
    """Remove from the `residual` flow what nearer scenery would show: more of the camera's flow."""
    if not evidence:
        return residual
    own, camera = _as_complex(residual), _as_complex(camera_flow)
    nearer = np.maximum((own * camera.conj()).real, 0) / (
        np.abs(camera) ** 2 + CAMERA.flow_error**2
    )
    return (own - evidence * nearer * camera)[..., None].view(np.float32)
