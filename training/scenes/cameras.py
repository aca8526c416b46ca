"""A pinhole camera and how it moves. At time 0 it is at the origin and looks along z."""

from dataclasses import dataclass

import cv2
import numpy as np

from .chance import Chance, Curve

PACES = {"walks": (0.02, 0.12), "speeds": (0.1, 0.7)}  # along a street, in heights of the camera


@dataclass(frozen=True)
class Pose:
    """The camera's `centre`, and the `matrix` from a direction in the world to a pixel."""

    centre: np.ndarray
    matrix: np.ndarray

    def project(self, points: np.ndarray) -> np.ndarray | None:
        """The pixels of 3-D points, or None if one is not in front of the camera."""
        seen = (points - self.centre) @ self.matrix.T
        return seen[:, :2] / seen[:, 2:] if seen[:, 2].min() > 0.05 else None

    def point_at(self, pixel: np.ndarray, depth: float) -> np.ndarray:
        return self.centre + depth * np.linalg.solve(self.matrix, [*pixel, 1])


class Camera:
    """Depths go from about 1 to infinity, and speeds are in pixels a frame at depth 1."""

    def __init__(self, chance: Chance, size: tuple[int, int], kind: str) -> None:
        self.kind = kind
        self.size = size
        self.focal = size[0] * chance.scale(0.6, 1.6)
        self._turn = np.zeros(3)
        self._travel = np.zeros(3)
        self._zoom = 0.0
        self._orbit = 0.0
        speed = chance.scale(0.5, 14) / self.focal
        if kind == "pans":
            self._turn[:2] = speed * chance.between(-0.3, 0.3), speed * chance.sign()
        elif kind == "zooms":
            self._zoom = chance.sign() * chance.scale(0.002, 0.025)
        elif kind == "passes":
            self._travel = 1.5 * speed * np.array([chance.sign(), *chance.rng.normal(0, 0.3, 2)])
            self._turn[1] = self._travel[0] * chance.between(0, 0.8)
        elif kind == "drives":
            forward = chance.scale(0.006, 0.07) * chance.pick([1, 1, -1])
            self._travel = forward * np.array([chance.between(-0.3, 0.3), 0, 1])
            self._turn[1] = speed * chance.between(-0.3, 0.3)
        elif kind in ("walks", "speeds"):
            self._travel[2] = chance.scale(*PACES[kind]) * chance.pick([1, 1, 1, -1])
            self._turn[1] = chance.pick([0.1, 1]) * chance.between(-0.012, 0.012)
        elif kind in ("circles", "jumps"):
            self._orbit = chance.sign() * chance.scale(0.003, 0.04)
        shaking = kind == "shakes" or (kind != "stands" and chance.happens(0.7))
        self._shake = shaking * chance.scale(0.2, 5) / self.focal
        self._sway = self._shake * chance.pick([0, 0.5, 1.5])
        period = chance.scale(4, 30)
        self._wobble: Curve = chance.wobble(6, (period, 4 * period))
        self.pivot_depth = chance.between(1.2, 2)
        # Photos that were taken far apart are a video too, in which flow fails.
        self._jump = chance.scale(0.012, 0.07) if kind == "jumps" else 0
        self._jumps: Curve = chance.wobble(6, (2.2, 9))

    def at(self, time: float) -> Pose:
        wobble = self._wobble(time)
        jump = self._jump * self._jumps(time)
        angle = self._orbit * time
        centre = self._travel * time + self._sway * wobble[3:] + 2 * jump[3:]
        centre += self.pivot_depth * np.array([np.sin(angle), 0, 1 - np.cos(angle)])
        turn = self._turn * time + self._shake * wobble[:3] + jump[:3] + [0, angle, 0]
        focal = self.focal * np.exp(self._zoom * time)
        width, height = self.size
        intrinsics = np.array([[focal, 0, width / 2], [0, focal, height / 2], [0, 0, 1]])
        return Pose(centre, intrinsics @ cv2.Rodrigues(turn)[0])
