"""Loaders for the public sets, as laid out under one data folder. Nothing is downloaded."""

import os
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from ..io import InputError, Limits, read_image, read_tracks
from ..io.arrays import read_arrays
from ..io.text import read_table

Folder = str | PathLike[str] | None
FACE_SETS = {"extended-yale-b": "*/*.pgm", "att-faces": "*/*.pgm", "lfw-sample": "*/*.jpg"}
MOTION_SETS = {"hopkins155": "*/*_truth.mat", "kt3dmoseg": "*.mat", "mtpv": "*.mat"}


@dataclass(frozen=True)
class Faces:
    """Image files and the number of the person in each."""

    paths: list[Path]
    labels: np.ndarray

    def images(self) -> list[np.ndarray]:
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


def _files(name: str, patterns: dict[str, str], data: Folder) -> list[Path]:
    if name not in patterns:
        raise ValueError(f"unknown set {name!r}; choose from {', '.join(patterns)}")
    data = data or os.environ.get("TSC_VISION_DATA")
    if not data:
        raise ValueError("say where the data sets are with --data or TSC_VISION_DATA")
    files = sorted((Path(data) / name).glob(patterns[name]))
    if not files:
        raise InputError(Path(data) / name, f"no {patterns[name]} here; see datasets/{name}.md")
    return files


def load_faces(name: str, data: Folder = None) -> Faces:
    """One of "extended-yale-b", "att-faces" and "lfw-sample", under `data` or $TSC_VISION_DATA."""
    paths = [path for path in _files(name, FACE_SETS, data) if "Ambient" not in path.name]
    return Faces(paths, np.unique([path.parent.name for path in paths], return_inverse=True)[1])


def load_sequences(name: str, data: Folder = None) -> list[Sequence]:
    """One of "hopkins155", "kt3dmoseg" and "mtpv", under `data` or $TSC_VISION_DATA."""
    sequences = []
    for path in _files(name, MOTION_SETS, data):
        tracks = read_tracks(path).to_array()
        truth = read_arrays(path, Limits())["s" if name == "hopkins155" else "Data.GtLabel"]
        sequences.append(
            Sequence(path.stem.rpartition("_")[0], tracks, truth.ravel().astype(int) - 1)
        )
    return sequences


def load_clips(data: Folder = None) -> list[Clip]:
    """The "videos" set, under `data` or $TSC_VISION_DATA."""
    clips = []
    for path in _files("videos", {"videos": "*.avi"}, data):
        truth = read_table(path.with_suffix(".truth.csv")).below(1).numbers([0, 1, 2])
        clips.append(Clip(path.stem, path, truth[:, :2], truth[:, 2].astype(int) - 1))
    return clips
