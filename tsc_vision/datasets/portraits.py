"""Generated faces under changing light, and damage for any image."""

import cv2
import numpy as np

HEIGHT = 96
WIDTH = 84


def _person(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A symmetric face: its albedo, and its surface normals."""
    y, x = np.meshgrid(np.linspace(-1, 1, HEIGHT), np.linspace(-1, 1, WIDTH), indexing="ij")

    def feature(*typical: float) -> np.ndarray:
        across, down = np.add(typical[:2], rng.normal(0, 0.06, 2) * [typical[0] > 0, 1])
        wide, tall = np.multiply(typical[2:], rng.uniform(0.7, 1.35, 2))
        return np.exp(-(((np.abs(x) - across) / wide) ** 2) - ((y - down) / tall) ** 2)

    skin = cv2.GaussianBlur(rng.normal(size=x.shape), (0, 0), 3)
    eyes = feature(0.42, -0.3, 0.17, 0.07)
    brows = feature(0.42, -0.55, 0.25, 0.05)
    mouth = feature(0, 0.58, 0.36, 0.07)
    nose = feature(0, 0.08, 0.16, 0.26)
    albedo = 0.75 - 0.6 * eyes - 0.5 * brows - 0.4 * mouth + 0.45 * (skin + skin[:, ::-1])
    depth = 12 * np.sqrt(2.3 - x**2 - y**2) + 7 * nose + 2 * feature(0.5, 0.2, 0.3, 0.25)
    down, across = np.gradient(depth)
    normals = np.dstack([-across, -down, np.ones_like(depth)])
    return np.maximum(albedo, 0.05), normals / np.linalg.norm(normals, axis=2, keepdims=True)


def make_faces(
    n_people: int = 5, n_images: int = 16, *, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Draw faces under random light.

    Parameters
    ----------
    n_people, n_images : int
        The people, and the images of each.
    seed : int
        The same seed gives the same result.

    Returns
    -------
    images : ndarray of shape (n, 96, 84)
        As uint8.
    labels : ndarray of shape (n,)
        Each image's person.

    Examples
    --------
    >>> make_faces(2, 3)[0].shape
    (6, 96, 84)
    """
    rng = np.random.default_rng(seed)
    people = [_person(rng) for _ in range(n_people)]
    labels = rng.permutation(np.repeat(np.arange(n_people), n_images))
    images = np.empty((len(labels), HEIGHT, WIDTH), np.uint8)
    for image, label in zip(images, labels, strict=True):
        albedo, normals = people[label]
        light = np.array([*rng.normal(0, 0.8, 2), 1])
        shading = np.maximum(normals @ light / np.linalg.norm(light), 0) + 0.08
        lit = albedo * shading * rng.uniform(150, 250) + rng.normal(0, 1.5, albedo.shape)
        image[:] = np.clip(lit, 1, 254)
    return images, labels


def make_scratches(shape: tuple[int, int], share: float, *, seed: int = 0) -> np.ndarray:
    """Draw a mask of random lines, 2 to 6 pixels wide.

    Parameters
    ----------
    shape : (int, int)
        Its height and width.
    share : float
        How much of it the lines cover.
    seed : int
        The same seed gives the same result.

    Returns
    -------
    ndarray
        True on the lines.

    Examples
    --------
    >>> bool(make_scratches((96, 84), 0.2).mean() >= 0.2)
    True
    """
    if not 0 <= share < 1:
        raise ValueError(f"share must be at least 0 and below 1, not {share}")
    rng = np.random.default_rng(seed)
    mask = np.zeros(shape, np.uint8)
    while cv2.countNonZero(mask) < share * mask.size:
        start, end = rng.integers(0, shape[::-1], (2, 2)).tolist()
        cv2.line(mask, start, end, 1, int(rng.integers(2, 7)))
    return mask > 0


def scratched_faces() -> tuple[np.ndarray, np.ndarray]:
    """The sample of the demo and of napari: drawn faces, every second one scratched in white."""
    images, truth = make_faces()
    for index in range(0, len(images), 2):
        images[index][make_scratches(images[index].shape, 0.15, seed=index)] = 255
    return images, truth
