"""The options of each job. The public functions document them, and the summary records them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from ..core.grouping import CountConstraint
from ..extensions import Features
from ..io.errors import DEFAULT_LIMITS, Limits
from ..pixels import ImageLike

File: TypeAlias = str | PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Options:
    """What every job takes."""

    n_clusters: int | None = None
    min_clusters: int | None = None
    max_clusters: int | None = None
    outliers: bool = False
    strict: bool = False
    scheduler: str | None = None
    n_jobs: int | None = None
    limits: Limits = DEFAULT_LIMITS

    @property
    def constraint(self) -> CountConstraint:
        return CountConstraint(self.n_clusters, self.min_clusters, self.max_clusters)

    def side_inputs(self) -> list[object]:
        """The options that may name further files to read, which no output may replace."""
        return []


@dataclass(frozen=True, kw_only=True)
class RowOptions(Options):
    n_neighbors: int | None = None
    search: str = "auto"
    published: bool = False
    embeddings: bool = False
    missing: Sequence[float] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class PictureOptions(Options):
    """What the jobs on folders of pictures share."""

    cache: File | bool = True
    exclude: Sequence[str] = ()
    own_folders: Sequence[File] = ()
    variable: str | None = None
    image_shape: tuple[int, int] | None = None


@dataclass(frozen=True, kw_only=True)
class ImageOptions(PictureOptions):
    model: File
    device: str | None = None
    save_embeddings: bool = False
    audit: bool = False


@dataclass(frozen=True, kw_only=True)
class FaceOptions(PictureOptions):
    detect: bool = False
    masks: File | Sequence[ImageLike | None] | None = None
    detect_damage: bool = True
    restore: bool = False
    n_neighbors: int | None = None
    features: Features | None = None
    face_models: File | None = None
    face_network: bool | None = None
    model: File | None = None
    save_model: File | None = None
    replace_model: bool = False
    export: Sequence[str] = ()

    def side_inputs(self) -> list[object]:
        return [self.masks]


@dataclass(frozen=True, kw_only=True)
class MotionOptions(Options):
    start: int | str = 0
    end: int | str | None = None
    stride: int = 1
    ignore: File | ImageLike | None = None
    label_images: bool = False
    export: Sequence[str] = ()
    refine: File | bool = False
    device: str | None = None
    detections: Any = None
    detections_from: int | None = None
    detections_stride: int | None = None
    moving_only: bool = False
    tracks: bool = True
    reading: Mapping[str, Any] = field(default_factory=dict)

    @property
    def span(self) -> slice:
        """The frames to use, as the user gave them."""
        return slice(self.start, self.end, self.stride)

    def side_inputs(self) -> list[object]:
        return [self.reading.get("flags"), self.ignore, self.detections]


@dataclass(frozen=True, kw_only=True)
class EventOptions(Options):
    """Finished parts are kept in the output folder `progress_in`, until the outcome is saved."""

    ignore: File | ImageLike | None = None
    min_length: float = 0
    padding: float = 1
    clips: bool = False
    progress_in: Path | None = None
