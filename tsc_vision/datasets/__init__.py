"""Seeded generators, and loaders for the public sets."""

from .portraits import make_faces, make_scratches
from .public import load_clips, load_faces, load_sequences
from .scenes import make_rigid_scene, make_video
from .subspaces import make_subspaces

__all__ = [
    "load_clips",
    "load_faces",
    "load_sequences",
    "make_faces",
    "make_rigid_scene",
    "make_scratches",
    "make_subspaces",
    "make_video",
]
