"""A reader and a feature extractor, registered in pyproject.toml."""

import json
from pathlib import Path

import numpy as np
from skimage.feature import hog
from skimage.transform import resize


def read_json_tracks(path: Path) -> np.ndarray:
    """A .jsontracks file is a list of tracks, each a list of [x, y] with null where unseen."""
    tracks = json.loads(path.read_text("utf-8"))
    return np.array([[place or [np.nan, np.nan] for place in track] for track in tracks])


def gradient_histograms(image: np.ndarray) -> np.ndarray:
    grey = image.mean(axis=2) if image.ndim == 3 else image
    return hog(resize(grey, (64, 56)), pixels_per_cell=(8, 8), cells_per_block=(2, 2))
