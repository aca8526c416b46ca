"""Filling in erased pixels from the other pictures of the same person."""

from dataclasses import dataclass

import cv2
import numpy as np

from ...core.subspaces.bases import subsample
from ...pixels import resized


@dataclass(frozen=True)
class RestorationParams:
    """How erased pixels are predicted from a person's other pictures."""

    max_peers: int = 100  # pictures that span a person's appearance; more only cost time
    rounds: int = 3  # passes, since the other pictures may be damaged too
    # share of a picture's energy, which keeps nearly equal pictures from amplifying noise
    ridge: float = 2e-3
    min_intact: float = 0.05  # share of a coarser pixel that must be intact, for it to be known


RESTORATION = RestorationParams()


def interpolated(values: np.ndarray, intact: np.ndarray) -> np.ndarray:
    """Fill the pixels of `values` (h, w, c) that are not `intact` smoothly, coarse to fine."""
    if intact.all() or not intact.any() or max(intact.shape) <= 2:
        return np.where(
            intact[..., None], values, values[intact].mean(axis=0) if intact.any() else 0
        )
    weight = cv2.pyrDown(intact.astype(np.float32))
    coarse = cv2.pyrDown(values * intact[..., None]).reshape(*weight.shape, -1)
    coarse = coarse / np.maximum(weight, 1e-6)[..., None]
    coarse = interpolated(coarse, weight > RESTORATION.min_intact)
    filled = cv2.pyrUp(coarse.astype(np.float32), dstsize=intact.shape[::-1]).reshape(values.shape)
    for _ in range(3):
        filled = np.where(intact[..., None], values, filled)
        filled = cv2.GaussianBlur(filled, (3, 3), 0).reshape(values.shape)
    return np.where(intact[..., None], values, filled)


def _like(picture: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if picture.shape[:2] != shape[:2]:
        picture = resized(picture, (shape[1], shape[0]))
    picture = picture.reshape(*shape[:2], -1)
    if picture.shape[2] != shape[2]:
        picture = np.broadcast_to(picture.mean(axis=2, keepdims=True), shape)
    return picture.ravel()


def _from_peers(picture: np.ndarray, intact: np.ndarray, peers: np.ndarray) -> np.ndarray:
    """The mix of peers (p, size) that fits the intact pixels, and a smooth fill of what is left."""
    seen = np.flatnonzero(np.repeat(intact.ravel(), picture.shape[2]))
    seen = subsample(seen, 6000)
    visible = peers[:, seen].astype(np.float64)
    gram = visible @ visible.T
    ridge = np.diag(RESTORATION.ridge * gram.diagonal() + 1e-12)
    mix = np.linalg.solve(gram + ridge, visible @ picture.ravel()[seen]).astype(np.float32)
    guess = (mix @ peers).reshape(picture.shape)
    return guess + interpolated(picture - guess, intact)


def restore_person(images: list[np.ndarray], erased: list[np.ndarray | None]) -> list[np.ndarray]:
    """Copies of one person's pictures with the `erased` pixels filled in; the rest is untouched."""
    damaged = {index: ~mask for index, mask in enumerate(erased) if mask is not None}
    current = [np.atleast_3d(image).astype(np.float32) for image in images]
    for index, intact in damaged.items():
        current[index] = interpolated(current[index], intact).astype(np.float32)
    basis = subsample(np.arange(len(images)), RESTORATION.max_peers)
    for _ in range(RESTORATION.rounds if len(images) > 1 else 0):
        shape: tuple[int, ...] = ()
        for index, intact in sorted(damaged.items(), key=lambda item: current[item[0]].shape):
            if current[index].shape != shape:
                shape = current[index].shape
                peers = np.stack([_like(current[peer], shape) for peer in basis])
            current[index] = _from_peers(current[index], intact, peers[basis != index])
    restored = [image.copy() for image in images]
    for index, intact in damaged.items():
        values = current[index].reshape(images[index].shape)
        if images[index].dtype.kind == "u":
            values = np.clip(np.rint(values), 0, np.iinfo(images[index].dtype).max)
        restored[index][~intact] = values[~intact]
    return restored
