"""Changes of light, which scale the scene's colours but leave its texture as it is."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..pixels import resized
from .flow import match_brightness


@dataclass(frozen=True)
class LightingParams:
    """How a change of light is measured, and what a shadow looks like."""

    black: int = 8  # grey levels added before a logarithm, so that noise in the dark counts little
    patch: int = 5  # pixels, at half the working size, over which two textures are compared
    same_texture: float = 0.8  # correlation from which a patch shows the same scenery
    spread: float = 3  # cells of 8 pixels over which the gain is smoothed
    darkest_shadow: float = 0.3  # share of the light; skylight alone gives about this much
    shadow_tint: float = 0.12  # by which a shadow's log ratio varies between the channels
    shadow_grain: float = 0.1  # and between neighbouring pixels


LIGHTING = LightingParams()
LOGARITHMS = np.log(np.arange(256, dtype=np.float32) + LIGHTING.black)


def _texture_correlation(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    def mean(image: np.ndarray) -> np.ndarray:
        return cv2.blur(image, (LIGHTING.patch,) * 2)

    ours, theirs = mean(one), mean(other)
    variances = mean(one * one) - ours**2 + mean(other * other) - theirs**2
    return 2 * (mean(one * other) - ours * theirs) / (np.abs(variances) + 1e-4)


def relit(scene: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Give `scene` the light of `like`, by a smooth gain from the places with the same texture."""
    scene = match_brightness(scene, like)
    ours, theirs = (cv2.LUT(cv2.pyrDown(each), LOGARITHMS) for each in (scene, like))
    grey = np.full((1, 3), 1 / 3)
    same = (
        _texture_correlation(cv2.transform(ours, grey), cv2.transform(theirs, grey))
        > LIGHTING.same_texture
    )
    planes = cv2.merge([*cv2.split(theirs - ours), np.ones(same.shape, np.float32)])
    cells = resized(
        cv2.copyTo(planes, same.view(np.uint8)), (scene.shape[1] // 8, scene.shape[0] // 8)
    )
    near = cv2.GaussianBlur(cells, (0, 0), LIGHTING.spread / 2)
    near += (
        cv2.GaussianBlur(cells, (0, 0), 2 * LIGHTING.spread) / 20
    )  # this fills untextured places
    gain = np.exp(near[..., :3] / (near[..., 3:] + 1e-3))
    if np.abs(gain - 1).max() < 0.05:
        return scene
    lit = cv2.multiply(scene + np.float32(LIGHTING.black), cv2.resize(gain, scene.shape[1::-1]))
    return np.clip(lit - LIGHTING.black, 0, 255).astype(np.uint8)


def shadows(colour: np.ndarray, scene: np.ndarray) -> np.ndarray:
    """Mark what is darker by an even factor in all channels, so that the ground shows through."""
    ratios = cv2.LUT(colour, LOGARITHMS) - cv2.LUT(scene, LOGARITHMS)
    red, green, blue = cv2.split(cv2.blur(ratios, (3, 3)))
    shade = cv2.transform(ratios, np.full((1, 3), 1 / 3))
    tint = cv2.max(cv2.max(red, green), blue) - cv2.min(cv2.min(red, green), blue)
    mean = cv2.blur(shade, (3, 3))
    variance = cv2.blur(shade * shade, (3, 3)) - mean * mean
    darker = (mean < 0) & (mean > np.log(LIGHTING.darkest_shadow))
    if (
        cv2.mean(tint)[0] < 1e-3
    ):  # in grey footage a dark object has no tint either, but it hides the texture
        darker &= (
            _texture_correlation(*(cv2.LUT(each[..., 0], LOGARITHMS) for each in (colour, scene)))
            > LIGHTING.same_texture / 2
        )
    return (
        darker & (tint < LIGHTING.shadow_tint * (1 - mean)) & (variance < LIGHTING.shadow_grain**2)
    )
