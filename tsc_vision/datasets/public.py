"""Loaders for the public sets, as laid out under one data folder. Nothing is downloaded."""

import os
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from ..io import InputError, Limits, read_image, read_tracks
from ..io.tables.arrays import read_arrays
from ..io.tables.text import read_table

Folder = str | PathLike[str] | None
FACE_SETS = {"extended-yale-b": "*/*.pgm", "att-faces": "*/*.pgm", "lfw-sample": "*/*.jpg"}
FACE_STACKS = {"georgia-tech": "*.mat", "umist": "*.mat"}
MASK_SETS = {"davis2016": "JPEGImages/480p/*", "sbi2015": "*/input"}
MOTION_SETS = {"hopkins155": "*/*_truth.mat", "kt3dmoseg": "*.mat", "mtpv": "*.mat"}


@dataclass(frozen=True)
class Faces:
    """Image files and the number of the person in each; for a set in one file, its `stack`."""

    paths: list[Path]
    labels: np.ndarray
    stack: np.ndarray | None = None

    def images(self) -> list[np.ndarray]:
        if self.stack is not None:
            return list(self.stack)
        return [read_image(path) for path in self.paths]


@dataclass(frozen=True)
class Sequence:
    """Tracks (n_tracks, n_frames, 2) and their motions, from 0; -1 belongs to none."""

    name: str
    tracks: np.ndarray
    labels: np.ndarray


@dataclass(frozen=True)
class Clip:
    """A video, and labelled points (n, 2) of its first frame."""

    name: str
    path: Path
    points: np.ndarray
    labels: np.ndarray


@dataclass(frozen=True)
class Masked:
    """A folder of frames, and a picture for each with 255 on movers and 0 on the background."""

    name: str
    frames: Path
    truth: list[Path]


@dataclass(frozen=True)
class Pair:
    """Two `photos`, their `matches` (n, 2, 2), and each one's motion; -1 is a wrong match."""

    name: str
    photos: tuple[np.ndarray, np.ndarray]
    matches: np.ndarray
    labels: np.ndarray


def _files(name: str, patterns: dict[str, str], data: Folder) -> list[Path]:
    if name not in patterns:
        raise ValueError(f"unknown set {name!r}; choose from {', '.join(patterns)}")
    data = data or os.environ.get("TSC_VISION_DATA")
    if not data:
        raise ValueError("say where the data sets are with `data` or TSC_VISION_DATA")
    files = sorted((Path(data) / name).glob(patterns[name]))
    if not files:
        raise InputError(Path(data) / name, f"no {patterns[name]} here; see datasets/{name}.md")
    return files


def load_faces(name: str, data: Folder = None) -> Faces:
    """Load a public set of faces.

    Parameters
    ----------
    name : str
        Its folder, such as "extended-yale-b" or "att-faces".
    data : str or path, optional
        The folder that holds the sets. By default it is ``$TSC_VISION_DATA``.

    Returns
    -------
    Faces
        It has the true ``labels``, and ``images()``.

    Examples
    --------
    .. code-block:: python

        faces = load_faces("att-faces")
        clustering_error(faces.labels, FaceClusterer().fit_predict(faces.images()))
    """
    paths = _files(name, FACE_SETS | FACE_STACKS, data)
    if name in FACE_STACKS:
        arrays = read_arrays(paths[0], Limits())
        stack = np.ascontiguousarray(np.moveaxis(arrays["x"], 2, 0))
        return Faces(paths, np.unique(arrays["label"].ravel(), return_inverse=True)[1], stack)
    paths = [path for path in paths if "Ambient" not in path.name]
    return Faces(paths, np.unique([path.parent.name for path in paths], return_inverse=True)[1])


def load_sequences(name: str, data: Folder = None) -> list[Sequence]:
    """Load a public set of tracks.

    Parameters
    ----------
    name : {"hopkins155", "kt3dmoseg", "mtpv"}
        The set.
    data : str or path, optional
        The folder that holds the sets. By default it is ``$TSC_VISION_DATA``.

    Returns
    -------
    list
        For each sequence its ``name``, ``tracks`` and true ``labels``.

    Examples
    --------
    .. code-block:: python

        for each in load_sequences("hopkins155"):
            print(clustering_error(each.labels, MotionSegmenter().fit_predict(each.tracks)))
    """
    sequences = []
    for path in _files(name, MOTION_SETS, data):
        tracks = read_tracks(path).to_array()
        truth = read_arrays(path, Limits())["s" if name == "hopkins155" else "Data.GtLabel"]
        sequences.append(
            Sequence(path.stem.rpartition("_")[0], tracks, truth.ravel().astype(int) - 1)
        )
    return sequences


def load_clips(data: Folder = None) -> list[Clip]:
    """List the Hopkins clips of the set "videos".

    Parameters
    ----------
    data : str or path, optional
        The folder that holds the sets. By default it is ``$TSC_VISION_DATA``.

    Returns
    -------
    list
        For each clip its ``path``, and the labelled points of its first frame.

    Examples
    --------
    .. code-block:: python

        tracks = track_frames(read_frames(load_clips()[0].path))
    """
    clips = []
    for path in _files("videos", {"videos": "*.avi"}, data):
        truth = read_table(path.with_suffix(".truth.csv")).below(1).numbers([0, 1, 2])
        clips.append(Clip(path.stem, path, truth[:, :2], truth[:, 2].astype(int) - 1))
    return clips


def load_masked(name: str, data: Folder = None) -> list[Masked]:
    clips = []
    for frames in _files(name, MASK_SETS, data):
        if name == "sbi2015":
            clip = frames.parent.name
            truth = frames.with_name("groundtruth")
        else:
            clip = frames.name
            truth = frames.parents[2] / "Annotations/480p" / frames.name
        clips.append(Masked(clip, frames, sorted(truth.glob("*.png"))))
    return clips


def load_pairs(data: Folder = None) -> list[Pair]:
    pairs = []
    for path in _files("adelaidermf", {"adelaidermf": "*.mat"}, data):
        arrays = read_arrays(path, Limits())
        labels = arrays["label"].ravel().astype(int) - 1
        photos = (arrays["img1"], arrays["img2"])
        pairs.append(Pair(path.stem, photos, read_tracks(path).to_array(), labels))
    return pairs


def load_coil20(data: Folder = None) -> tuple[np.ndarray, np.ndarray]:
    arrays = read_arrays(_files("coil20", {"coil20": "*.mat"}, data)[0], Limits())
    return arrays["fea"], arrays["gnd"].ravel().astype(int) - 1
