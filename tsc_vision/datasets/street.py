"""A drawn street: two cars that go opposite ways, and someone walking."""

import cv2
import numpy as np

WIDTH = 480
HEIGHT = 300
PAVEMENT, ROAD = 150, 185  # the rows at which they begin
GLASS = (190, 220, 235)
TYRE = (35, 35, 40)
SKIN = (225, 180, 150)
WALLS = ((205, 170, 135), (175, 105, 90), (215, 205, 180), (140, 155, 170))
Colour = tuple[int, int, int]


def _grain(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    return 22 * cv2.GaussianBlur(rng.normal(size=shape[:2]), (0, 0), 1.2)[..., None]


def _scenery(rng: np.random.Generator, width: int) -> np.ndarray:
    scene = np.full((HEIGHT, width, 3), (165, 200, 230), np.uint8)
    scene[PAVEMENT:ROAD] = (185, 180, 170)
    scene[ROAD:] = (105, 105, 110)
    left = 0
    while left < width:
        right = left + int(rng.integers(70, 110))
        top = int(rng.integers(25, 70))
        cv2.rectangle(scene, (left, top), (right, PAVEMENT), WALLS[rng.integers(len(WALLS))], -1)
        roof = np.array([(left - 3, top), ((left + right) // 2, top - 20), (right + 3, top)])
        cv2.fillPoly(scene, [roof], (120, 70, 60), cv2.LINE_AA)
        for x in range(left + 10, right - 16, 22):
            for y in range(top + 10, PAVEMENT - 25, 28):
                cv2.rectangle(scene, (x, y), (x + 11, y + 16), (65, 80, 100), -1)
        cv2.line(scene, (right + 15, PAVEMENT), (right + 15, 110), (95, 70, 45), 5)
        cv2.circle(scene, (right + 15, 98), 22, (70, 130, 70), -1, cv2.LINE_AA)
        left = right + 32
    for x in range(0, width, 57):
        cv2.line(scene, (x, 243), (x + 28, 243), (235, 235, 225), 2)
    return scene + _grain(rng, scene.shape)


def _car(paint: Colour) -> np.ndarray:
    """RGBA, facing right."""
    sprite = np.zeros((42, 100, 4), np.uint8)
    body = [(1, 32), (2, 17), (16, 14), (28, 1), (62, 1), (76, 14), (96, 19), (98, 32)]
    cv2.fillPoly(sprite, [np.array(body)], (*paint, 255))
    for window in ([(22, 14), (31, 4), (44, 4), (44, 14)], [(48, 14), (48, 4), (60, 4), (70, 14)]):
        cv2.fillPoly(sprite, [np.array(window)], (*GLASS, 255))
    for x in (23, 77):
        cv2.circle(sprite, (x, 32), 9, (*TYRE, 255), -1)
        cv2.circle(sprite, (x, 32), 4, (200, 200, 200, 255), -1)
    return sprite


def _walker(phase: float) -> np.ndarray:
    sprite = np.zeros((72, 44, 4), np.uint8)
    swing = round(12 * np.sin(phase))
    for side in (-1, 1):
        cv2.line(sprite, (22, 42), (22 + side * swing, 67), (40, 50, 110, 255), 7)
    cv2.line(sprite, (22, 21), (22, 39), (120, 40, 140, 255), 15)
    cv2.line(sprite, (22, 21), (22 - swing, 42), (90, 25, 105, 255), 5)
    cv2.circle(sprite, (22, 8), 7, (*SKIN, 255), -1)
    cv2.ellipse(sprite, (22, 7), (7, 6), 0, 150, 360, (60, 40, 25, 255), -1)
    return sprite


def make_street(
    n_frames: int = 36, pan: int = 1, *, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """RGB frames, and label images with 0 for the scenery, which slides `pan` pixels a frame."""
    rng = np.random.default_rng(seed)
    scenery = _scenery(rng, WIDTH + pan * n_frames)
    grain = _grain(rng, (72, 100))
    frames = np.empty((n_frames, HEIGHT, WIDTH, 3), np.uint8)
    labels = np.zeros(frames.shape[:3], np.uint8)
    for time in range(n_frames):
        frame = scenery[:, pan * time : pan * time + WIDTH].copy()
        movers = (
            (_walker(time / 3), 70 + 2 * time, 104),
            (_car((230, 190, 40))[:, ::-1], 350 - 4 * time, 193),
            (_car((200, 45, 45)), 40 + 3 * time, 249),
        )
        for label, (sprite, left, top) in enumerate(movers, 1):
            rows, columns = np.nonzero(sprite[..., 3])
            places = top + rows, (left + columns) % WIDTH
            frame[places] = sprite[rows, columns, :3] + grain[rows, columns]
            labels[time][places] = label
        frames[time] = np.clip(frame, 0, 255)
    return frames, labels
