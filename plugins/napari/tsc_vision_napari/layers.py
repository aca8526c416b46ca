"""The package's data as napari layers, and back."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.utils import Colormap, DirectLabelColormap

from tsc_vision import Tracks
from tsc_vision.pixels import THUMBNAIL
from tsc_vision.report.pictures import colour, least_certain_first, tiled

Layer = tuple[Any, dict[str, Any], str]
MOTION = "motion"
SHADE = "motion colour"
ROW = 20  # faces across the montage


def tracks_layer(tracks: Tracks, labels: np.ndarray | None, name: str, **placing: Any) -> Layer:
    """Rows of (track, frame, y, x); the tracks' own ids are kept in the metadata."""
    order = np.lexsort((tracks.frame, tracks.track))
    data = np.column_stack([tracks.track, tracks.frame, tracks.xy[:, ::-1]])[order]
    settings = {"name": name, "metadata": {"ids": tracks.ids}, "tail_length": 8, "head_length": 3}
    if labels is not None:
        # napari looks a track's colour up by a value between 0 and 1.
        colours = [colour(label) for label in range(-1, labels.max() + 1)]
        edges = np.linspace(0, 1, len(colours) + 1)
        motions = labels[tracks.track[order]]
        settings |= {
            "features": {MOTION: motions, SHADE: (motions + 1.5) / len(colours)},
            "colormaps_dict": {SHADE: Colormap(colours, controls=edges, interpolation="zero")},
            "color_by": SHADE,
            "blending": "translucent_no_depth",
        }
    return data, settings | placing, "tracks"


def placing_of(layer: Any) -> dict[str, Any]:
    """What puts a new layer's data where this one's are."""
    names = ("scale", "translate", "rotate", "shear")
    return {name: getattr(layer, name) for name in names} | {"affine": layer.affine.affine_matrix}


def in_pixels_of(video: Any, tracks: Any) -> np.ndarray:
    """A Tracks layer's rows, in the frames and pixels of a video that may be placed otherwise."""
    corners = np.vstack([np.zeros(3), np.eye(3)])
    origin, *axes = (np.array(video.world_to_data(tracks.data_to_world(each))) for each in corners)
    places = origin + tracks.data[:, 1:] @ (np.array(axes) - origin)
    return np.column_stack([tracks.data[:, 0], np.rint(places[:, 0]), places[:, 1:]])


def layer_tracks(data: np.ndarray, metadata: dict[str, Any]) -> Tracks:
    if data.shape[1] != 4:
        raise ValueError("the tracks have a z axis; motion is segmented in the image plane")
    numbers = data[:, 0].astype(int)
    ids = metadata.get("ids")
    named = ids is not None and numbers.max() < len(ids)
    return Tracks.from_table(
        np.asarray(ids)[numbers] if named else numbers, data[:, 1], data[:, :1:-1]
    )


def masks_layer(images: np.ndarray, background: int | None, name: str, **placing: Any) -> Layer:
    """`images` hold each label plus 1, as 0 is napari's "nothing". The background is clear."""
    colours: dict[int | None, str] = {None: "transparent"}
    colours |= {label + 1: colour(label) for label in range(images.max()) if label != background}
    colormap = DirectLabelColormap(color_dict=colours)
    return images, {"name": name, "colormap": colormap, "opacity": 0.4, **placing}, "labels"


def montage_layers(
    tiles: Sequence[np.ndarray], labels: np.ndarray, confidence: np.ndarray, name: str
) -> list[Layer]:
    """Rows of faces by person, the least certain first, and a caption for each person."""
    rows: list[list[np.ndarray]] = []
    places = []
    captions = []
    for label, members in least_certain_first(labels, confidence).items():
        places.append([(len(rows) + 0.75) * THUMBNAIL, -3 * THUMBNAIL])
        captions.append("no group" if label < 0 else f"person {label}")
        rows += [[tiles[i] for i in members[at : at + ROW]] for at in range(0, len(members), ROW)]
    picture = {"name": name, "rgb": True, "metadata": {"labels": labels, "confidence": confidence}}
    text = {"string": captions, "color": "#E69F00", "size": 10, "anchor": "upper_left"}
    return [
        (tiled(rows), picture, "image"),
        (np.array(places), {"name": f"{name} names", "text": text, "size": 0.1}, "points"),
    ]
