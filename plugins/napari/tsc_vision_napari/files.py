"""The reader and the writer."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from tsc_vision import Tracks
from tsc_vision.io import (
    InputError,
    Limits,
    Result,
    read_frames,
    read_image,
    read_result,
    read_tracks,
)
from tsc_vision.io.errors import reading
from tsc_vision.io.images.faces import face_thumbnail
from tsc_vision.io.images.folders import list_images
from tsc_vision.io.store.results import LABELS, SUMMARY, own_summary
from tsc_vision.io.tables.text import guarded
from tsc_vision.io.video.frames import holds_frames
from tsc_vision.io.writing import write_csv
from tsc_vision.pixels import as_pixels, thumbnail

from .layers import MOTION, Layer, layer_tracks, masks_layer, montage_layers, tracks_layer

READING = ("variable", "axes", "columns", "min_likelihood", "encoding", "decimal")


def get_reader(path: str | list[str]) -> Callable[[Any], list[Layer]] | None:
    if not isinstance(path, str):
        return None
    given = Path(path)
    folder = given.parent if given.name in (LABELS, SUMMARY, "tracks.csv") else given
    if own_summary(folder):
        return lambda _: _result(folder)
    if given.is_dir() or given.suffix == ".json":
        return None
    if holds_frames(given):
        return lambda _: [_video(given)]
    return lambda _: [tracks_layer(read_tracks(given), None, given.stem)]


def _video(path: Path) -> Layer:
    frames = []
    with reading(path, "a video"):
        for frame in read_frames(path):
            frames.append(frame)
            Limits().check_array((len(frames), *frame.shape), 1)
    return np.stack(frames), {"name": path.stem, "rgb": frames[0].ndim == 3}, "image"


def _result(folder: Path) -> list[Layer]:
    result = read_result(folder)
    base = Path(result.summary.get("working_directory", ""))
    inputs = [base / name for name in result.summary["inputs"]]
    if result.summary["command"] == "faces":
        return _people(result, inputs)
    if result.summary["command"] != "motion":
        raise InputError(folder, "only results of faces and motion have something to show")
    settings = result.summary["settings"]
    if (folder / "tracks.csv").exists():
        tracks = read_tracks(folder / "tracks.csv")
    else:
        flags = settings["flags"] and base / settings["flags"]
        tracks = read_tracks(inputs[0], flags=flags, **{key: settings[key] for key in READING})
    layers = [tracks_layer(tracks, _labels_of(tracks, result, folder), "motions")]
    if files := sorted((folder / "masks").glob("*.png")):
        images = np.stack([read_image(file) for file in files]) + 1  # -1 is stored as the maximum
        placing = {"translate": (settings["start"], 0, 0), "scale": (settings["stride"], 1, 1)}
        layers.insert(0, masks_layer(images, result.summary["background"], "masks", **placing))
    return layers


def _labels_of(tracks: Tracks, result: Result, folder: Path) -> np.ndarray:
    if list(map(str, tracks.ids)) != result.items:
        raise InputError(folder, "its tracks have changed since it was written")
    return result.labels


def _people(result: Result, inputs: list[Path]) -> list[Layer]:
    settings = result.summary["settings"]
    tiles = []
    shape = settings["image_shape"] and tuple(settings["image_shape"])
    listing = list_images(inputs, Limits(), variable=settings["variable"], shape=shape)
    sources = {source.name: source for source in listing.sources}
    for row, item in enumerate(result.items):
        if item not in sources:
            raise InputError(item, "is in the result but no longer among its inputs")
        pixels, erased = as_pixels(sources[item].load(Limits()))
        tiles.append(
            thumbnail(pixels, erased)
            if result.boxes is None
            else face_thumbnail(pixels, result.boxes[row])
        )
    return montage_layers(tiles, result.labels, result.confidence, "people")


def write_tracks_layer(path: str, data: np.ndarray, settings: dict[str, Any]) -> list[str]:
    """Long CSV that `tsc-vision motion` reads, with a `label` column if motions are known."""
    tracks = layer_tracks(data, settings.get("metadata", {}))
    header = ["track", "frame", "x", "y"]
    columns = [
        [guarded(str(name)) for name in tracks.ids[tracks.track]],
        tracks.frame,
        *tracks.xy.T,
    ]
    if MOTION in settings.get("features", {}):
        firsts = np.sort(np.unique(data[:, 0], return_index=True)[1])
        header.append("label")
        columns.append(np.asarray(settings["features"][MOTION], int)[firsts][tracks.track])
    write_csv(Path(path), header, zip(*columns, strict=True))
    return [path]
