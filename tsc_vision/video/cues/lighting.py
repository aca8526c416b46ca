"""Changes of light, which scale the scene's colours but leave its texture as it is."""

import cv2
import numpy as np

from ...pixels import resized, to_gray

BLACK = 8  # grey levels added before a logarithm, so that noise in the dark counts little
SAME_TEXTURE = 0.8  # correlation from which a patch shows the same scenery
SAME_BRIGHTNESS = 0.02  # change of the whole picture that is not worth undoing
SAME_LIGHT = 0.06  # the same for a change in some place
LOGARITHMS = np.log(np.arange(256, dtype=np.float32) + BLACK)


def match_brightness(image: np.ndarray, like: np.ndarray) -> np.ndarray:
    """`image` with the brightness of `like`, so that a fade or a flash is no change."""
    own, target = (each[::7, ::7].astype(np.float32) + 4 for each in (image, like))
    if image.ndim == 3:
        own = own[..., 1]
        target = target[..., 1]
    gain = float(np.median(target / own))
    if abs(gain - 1) < SAME_BRIGHTNESS:
        return image
    return cv2.addWeighted(image, gain, image, 0, 4 * gain - 4)


def texture_correlation(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """How alike two colour images are in each 5 by 5 patch, whatever their light: -1 to 1."""

    def mean(image: np.ndarray) -> np.ndarray:
        return cv2.blur(image, (5, 5))

    one, other = (cv2.LUT(to_gray(each), LOGARITHMS) for each in (one, other))
    ours = mean(one)
    theirs = mean(other)
    variances = mean(one * one) - ours**2 + mean(other * other) - theirs**2
    return 2 * (mean(one * other) - ours * theirs) / (np.abs(variances) + 1e-4)


def relit(scene: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Give `scene` the light of `like`, by a smooth gain from the places with the same texture."""
    scene = match_brightness(scene, like)
    height, width = scene.shape[:2]
    ours, theirs = (resized(each, (width // 4, height // 4)) for each in (scene, like))
    same = texture_correlation(ours, theirs) > SAME_TEXTURE
    ratios = cv2.LUT(theirs, LOGARITHMS) - cv2.LUT(ours, LOGARITHMS)
    planes = cv2.merge([*cv2.split(ratios), np.ones(same.shape, np.float32)])
    cells = resized(cv2.copyTo(planes, same.view(np.uint8)), (width // 16, height // 16))
    # The wide blur fills the places that have no texture.
    near = cv2.GaussianBlur(cells, (0, 0), 1) + cv2.GaussianBlur(cells, (0, 0), 3) / 20
    gain = np.exp(near[..., :3] / (near[..., 3:] + 1e-3))
    if np.abs(gain - 1).max() < SAME_LIGHT:
        return scene
    in_64ths = cv2.resize(cv2.convertScaleAbs(gain, alpha=64), (width, height))
    return cv2.multiply(scene, in_64ths, scale=1 / 64)
