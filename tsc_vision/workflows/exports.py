"""The job of exporting a stored result for other programs."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np

from ..io.errors import DEFAULT_LIMITS, InputError
from ..io.exports.faces import write_face_boxes
from ..io.exports.objects import checked_formats, exporting
from ..io.images.folders import list_images
from ..io.store.objects import read_label_image, read_tracked_boxes, stored_label_images
from ..io.store.results import LABELS, OutputFolder, own_summary, read_result
from ..io.video.frames import frame_names
from ..progress import tracked
from ..video.objects.measures import FrameObjects, ObjectMeasurer
from ..video.objects.tracked import objects_of
from .options import File

ORIGIN_KEYS = ("inputs", "n_frames", "group_sizes")  # of a summary; they tell runs apart
NO_MASKS = (
    "it has no masks to export; run tsc-vision motion on the video with --export, or with"
    " --label-images to export later"
)


@contextmanager
def adding_to(folder: Path, inputs: Iterable[Path], exported: dict[str, Any]) -> Iterator[Path]:
    """Draft exports of the result whose summary is `exported`. What is in `folder` stays."""
    origin = {key: exported.get(key) for key in ORIGIN_KEYS}
    with OutputFolder(folder, inputs).adding({"command": "export"}) as (draft, summary):
        yield draft
        earlier = {name.partition("/")[0] for name in summary.get("files", [])}
        kept = sorted(name for name in earlier if not (draft / name).exists())
        if kept and any(summary.get(key) != value for key, value in origin.items()):
            message = f"{folder} also holds {', '.join(kept)} from another run"
            warnings.warn(f"{message}; export to a new folder to keep them apart", stacklevel=4)
        elif summary["command"] == "export":
            summary |= origin


def _inputs(summary: dict[str, Any]) -> list[Path]:
    return [Path(summary.get("working_directory", ""), each) for each in summary["inputs"]]


def _frame_names(summary: dict[str, Any], numbers: list[int]) -> list[str | None]:
    """Older results do not list the names, so they come from the input folder if it is there."""
    if "frame_names" in summary:
        return summary["frame_names"] or [None] * summary["n_frames"]
    skipped = {each["item"] for each in summary["skipped"]}
    folders = filter(Path.is_dir, _inputs(summary))
    names = [name for folder in folders for name in frame_names(folder) if name not in skipped]
    return [names[number] if number < len(names) else None for number in numbers]


def _tracked_objects(
    result: Path, summary: dict[str, Any], files: dict[int, Path]
) -> Iterator[FrameObjects]:
    """Those of a result with the user's detections. Any masks come from its label images."""
    rows = read_tracked_boxes(result)
    has_masks = bool(files) and summary["has_masks"]
    for number in islice(
        count(summary["first_frame"], summary["settings"]["stride"]), summary["n_frames"]
    ):
        own = rows[slice(*np.searchsorted(rows["index"], [number, number + 1]))]
        masks = read_label_image(files[number]) if has_masks else None
        yield objects_of(own, number, 0, summary["frame_size"], masks)


def export_result(result: File, formats: str | Iterable[str], folder: File | None = None) -> None:
    """Export a stored result, as ``tsc-vision export`` does.

    Parameters
    ----------
    result : path
        The output folder of ``motion --label-images`` or of ``faces --detect``, from any release.
    formats : str or list of str
        For a video "mot", "coco" and "davis". For faces "coco".
    folder : path, optional
        Where to write. By default the files are added to the result.

    Examples
    --------
    .. code-block:: python

        export_result("tsc-vision-out", ["mot", "coco"])
    """
    if not own_summary(Path(result)) or not Path(result, LABELS).exists():
        raise InputError(result, "is no output folder of tsc-vision")
    stored = read_result(result)
    target = Path(folder or result)
    summary = stored.summary
    inputs = _inputs(stored.summary)
    if stored.boxes is not None:
        checked_formats(formats, ["coco"])
        sources = list_images(inputs, DEFAULT_LIMITS).sources if inputs else []
        with adding_to(target, inputs, summary) as draft:
            write_face_boxes(draft, stored, sources, DEFAULT_LIMITS)
        return
    chosen = checked_formats(formats)
    files = stored_label_images(Path(result), summary)
    if "n_moving" in summary:
        frames = _tracked_objects(Path(result), summary, files)
    elif files:
        measure = ObjectMeasurer()
        frames = (
            measure(n, 0, read_label_image(path), summary["background"])
            for n, path in files.items()
        )
    else:
        faces = "it has no boxes to export; run tsc-vision faces with --detect"
        raise InputError(result, faces if summary["command"] == "faces" else NO_MASKS)
    named = zip(frames, _frame_names(summary, list(files)), strict=False)
    with (
        adding_to(target, inputs, summary) as draft,
        exporting(draft, chosen, summary["background"]) as export,
    ):
        for objects, name in tracked(named, "Exporting", summary["n_frames"]):
            export(objects, name)
