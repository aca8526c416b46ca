"""The options of each job. The public functions document them, and the summary records them."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import wraps
from inspect import signature
from os import PathLike
from typing import Any, Concatenate, ParamSpec, TypeAlias, TypeVar

from ..core.grouping import CountConstraint
from ..extensions import Features
from ..io.errors import DEFAULT_LIMITS, Limits
from ..networks.embedder import DEFAULT_MODEL
from ..pixels import ImageLike

File: TypeAlias = str | PathLike[str]
Fields = ParamSpec("Fields")
Given = TypeVar("Given", bound="Options")
Result = TypeVar("Result")


@dataclass(frozen=True, kw_only=True)
class Options:
    """What every job takes."""

    n_jobs: int | None = None
    limits: Limits = DEFAULT_LIMITS


@dataclass(frozen=True)
class GroupingOptions(Options):
    """What every job that forms groups takes."""

    n_clusters: int | None = None
    _: KW_ONLY
    min_clusters: int | None = None
    max_clusters: int | None = None
    outliers: bool = False

    def __post_init__(self) -> None:
        CountConstraint(*self.counts.values())  # so that wrong counts are refused before any work

    @property
    def counts(self) -> dict[str, Any]:
        """The constraint on the count, as an estimator takes it."""
        names = ("n_clusters", "min_clusters", "max_clusters")
        return {name: getattr(self, name) for name in names}

    @property
    def constraint(self) -> CountConstraint:
        return CountConstraint(*self.counts.values())


@dataclass(frozen=True, kw_only=True)
class RowOptions(GroupingOptions):
    n_neighbors: int | None = None
    search: str = "auto"
    published: bool = False
    embeddings: bool = False
    missing: Sequence[float] = ()
    pictures: Sequence[ImageLike] | None = None
    variable: str | None = None
    header: bool | None = None
    id_column: bool | None = None
    encoding: str | None = None
    decimal: str | None = None
    scheduler: str | None = None


@dataclass(frozen=True, kw_only=True)
class PictureOptions(GroupingOptions):
    """What the jobs on folders of pictures share."""

    cache: File | bool = True
    exclude: Sequence[str] = ()
    own_folders: Sequence[File] = ()
    variable: str | None = None
    image_shape: tuple[int, int] | None = None
    strict: bool = False
    scheduler: str | None = None


@dataclass(frozen=True, kw_only=True)
class ImageOptions(PictureOptions):
    model: File = DEFAULT_MODEL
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
    export: str | Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class MotionOptions(GroupingOptions):
    start: int | str = 0
    end: int | str | None = None
    stride: int = 1
    ignore: File | ImageLike | None = None
    label_images: bool = False
    export: str | Sequence[str] = ()
    refine: File | bool = False
    device: str | None = None
    detections: Any = None
    detections_from: int | None = None
    detections_stride: int | None = None
    rate: float | None = None
    moving_only: bool = False
    tracks: bool = True
    variable: str | None = None
    axes: str | None = None
    flags: File | None = None
    columns: list[str] | None = None
    min_likelihood: float = 0.6
    encoding: str | None = None
    decimal: str | None = None
    strict: bool = False

    @property
    def uses_every_frame(self) -> bool:
        return (self.start, self.end, self.stride) == (0, None, 1)


@dataclass(frozen=True, kw_only=True)
class EventOptions(Options):
    ignore: File | ImageLike | None = None
    min_length: float = 0
    padding: float = 1
    clips: bool = False
    progress_in: File | None = None
    strict: bool = False
    scheduler: str | None = None


def taking(
    options: Callable[Fields, Given],
) -> Callable[[Callable[[Any, Given], Result]], Callable[Concatenate[Any, Fields], Result]]:
    """Let a job of an input and its `options` be called with the input and their fields."""

    def spread(job: Callable[[Any, Given], Result]) -> Any:
        source, _ = signature(job).parameters.values()
        public = signature(job).replace(
            parameters=[source, *signature(options).parameters.values()]
        )

        @wraps(job)
        def call(*args: Any, **kwargs: Any) -> Result:
            given = public.bind(*args, **kwargs).arguments
            return job(given.pop(source.name), options(**given))  # type: ignore[call-arg]

        call.__signature__ = public  # type: ignore[attr-defined]
        return call

    return spread


def passed_to(reader: Callable[..., Any], options: Options) -> dict[str, Any]:
    """The options that are also arguments of the `reader`."""
    names = signature(reader).parameters
    return {name: value for name, value in vars(options).items() if name in names}
