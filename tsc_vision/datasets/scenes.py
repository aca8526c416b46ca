"""Generated scenes of moving rigid bodies: as tracks, and as video."""

import cv2
import numpy as np
from scipy.spatial.transform import Rotation


def make_rigid_scene(
    n_bodies: int = 2, n_frames: int = 20, *, noise: float = 0.2, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Make the tracks of bodies that tumble before a moving perspective camera.

    Parameters
    ----------
    n_bodies, n_frames : int
        The background has 200 tracks, and each body 60.
    noise : float
        In pixels of a picture of 640 by 480.
    seed : int
        The same seed gives the same result.

    Returns
    -------
    tracks : ndarray of shape (n, n_frames, 2)
        The places.
    labels : ndarray of shape (n,)
        0 is the background.

    Examples
    --------
    >>> make_rigid_scene(1, 10)[0].shape
    (260, 10, 2)
    """
    rng = np.random.default_rng(seed)
    time = np.linspace(0, 1, n_frames)[:, None]
    clouds = [rng.uniform([-6, -4.5, 9], [6, 4.5, 16], (200, 1, 3)).repeat(n_frames, axis=1)]
    for angle in np.linspace(0, 2 * np.pi, n_bodies, endpoint=False) + rng.uniform(0, 6):
        turns = Rotation.from_rotvec(time * rng.normal(0, 0.35, 3)).as_matrix()
        path = [2.2 * np.cos(angle), 1.6 * np.sin(angle), 7] + time * rng.normal(0, 0.5, 3)
        clouds.append(np.einsum("fij,nj->nfi", turns, rng.uniform(-0.55, 0.55, (60, 3))) + path)
    camera = Rotation.from_rotvec(time * rng.normal(0, 0.04, 3)).as_matrix()
    seen = np.einsum("fij,nfj->nfi", camera, np.vstack(clouds) - time * rng.normal(0, 0.3, 3))
    tracks = 500 * seen[..., :2] / seen[..., 2:] + [320, 240]
    labels = np.repeat(np.arange(n_bodies + 1), [len(cloud) for cloud in clouds])
    order = rng.permutation(len(labels))
    return (tracks + rng.normal(0, noise, tracks.shape))[order], labels[order]


def _texture(rng: np.random.Generator, shape: tuple[int, int], tint: list[int]) -> np.ndarray:
    blobs = [cv2.GaussianBlur(rng.normal(size=shape), (0, 0), width) * width for width in (1.5, 5)]
    return np.clip(np.add(tint, 65 * np.sum(blobs, axis=0)[..., None]), 0, 255).astype(np.uint8)


def make_video(
    n_frames: int = 24, size: tuple[int, int] = (400, 300), *, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Draw two textured shapes that circle before a swaying camera.

    Parameters
    ----------
    n_frames : int
        The length.
    size : (int, int)
        The width and height.
    seed : int
        The same seed gives the same result.

    Returns
    -------
    frames : ndarray of shape (n_frames, height, width, 3)
        RGB as uint8.
    labels : ndarray of shape (n_frames, height, width)
        0 is the background.

    Examples
    --------
    >>> make_video(3, (80, 60))[0].shape
    (3, 60, 80, 3)
    """
    rng = np.random.default_rng(seed)
    width, height = size
    radius = size[1] // 6
    disc = cv2.circle(np.zeros((2 * radius + 1,) * 2, np.uint8), (radius, radius), radius, 1, -1)
    layers = [
        (np.ones((2 * height, 2 * width), np.uint8), [120, 135, 125], (0.5, 0.5), 0.05, 0.03),
        (disc, [200, 140, 80], (0.27, 0.45), 0.12, 0.45),
        (np.ones_like(disc)[radius // 3 :], [80, 120, 195], (0.73, 0.55), -0.12, -0.3),
    ]
    frames = np.zeros((n_frames, height, width, 3), np.uint8)
    labels = np.zeros(frames.shape[:3], np.uint8)
    for label, (outline, tint, home, reach, turn) in enumerate(layers):
        texture = _texture(rng, outline.shape, tint)
        phase = rng.uniform(0, 6)
        middle = np.array(outline.shape[::-1]) / 2
        for index, angle in enumerate(phase + np.arange(n_frames) * (0.05 + 0.012 * label)):
            motion = cv2.getRotationMatrix2D(middle.tolist(), np.degrees(turn * np.sin(angle)), 1)
            sway = reach * height * np.array([np.cos(angle), np.sin(angle)])
            motion[:, 2] += np.multiply(home, size) + sway - middle
            covered = cv2.warpAffine(outline, motion, size) > 0
            warped = cv2.warpAffine(texture, motion, size, borderMode=cv2.BORDER_REFLECT)
            frames[index][covered] = warped[covered]
            labels[index][covered] = label
    return frames, labels
