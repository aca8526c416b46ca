"""The two dock widgets."""

from collections.abc import Callable
from functools import partial
from typing import Any

import napari
import numpy as np
from napari.layers import Image, Labels, Tracks
from qtpy.QtWidgets import QCheckBox, QPushButton

from tsc_vision.io.tracks.arrays import tracks_from_arrays

from .jobs import Outcome, group_faces, segment_motion
from .layers import in_pixels_of, layer_tracks, placing_of
from .panel import Panel


def _is_stack(layer: Any) -> bool:
    return isinstance(layer, Image) and layer.ndim == 3 and not _holds_tracks(layer)


def _holds_tracks(layer: Any) -> bool:
    """napari opens a .npy of shape (n_tracks, n_frames, 2) as an image."""
    array = isinstance(layer, Image) and layer.ndim == 3 and not layer.rgb
    return isinstance(layer, Tracks) or (array and _pixels(layer).shape[2] == 2)


def _pixels(layer: Any) -> Any:
    return layer.data[0] if layer.multiscale else layer.data


class FacesWidget(Panel):
    def __init__(self, napari_viewer: "napari.Viewer") -> None:
        super().__init__(napari_viewer)
        self.images = self.add_chooser("Faces", _is_stack)
        self.masks = self.add_chooser("Erased pixels", lambda layer: isinstance(layer, Labels))
        self.paint = QPushButton("Paint erased pixels")
        self.paint.clicked.connect(self._new_mask)
        self.form.addRow(self.paint)
        self.add_controls("people", "Group by person")

    def _new_mask(self) -> None:
        if (images := self.images.currentData()) is None:
            self._failed(ValueError("choose a stack of face images first"))
            return
        blank = np.zeros(_pixels(images).shape[:3], np.uint8)
        layer = self.viewer.add_labels(blank, name="erased", **placing_of(images))
        images.visible = True
        layer.mode = "paint"
        layer.brush_size = 6
        self.masks.setCurrentText(layer.name)

    def job(self, count: int | None, outliers: bool) -> Callable[[], Outcome]:
        images = self.images.currentData()
        masks = self.masks.currentData()
        if images is None:
            raise ValueError("choose a stack of face images first")
        painted = None if masks is None else np.array(_pixels(masks))  # painting may go on
        if painted is not None and painted.shape != _pixels(images).shape[:3]:
            raise ValueError(
                f"{masks.name} has shape {painted.shape}, which is not that of {images.name}"
            )
        return partial(group_faces, _pixels(images), painted, count, outliers)

    def show_layers(self, layers: list[Any]) -> None:
        for layer in self.viewer.layers:
            layer.visible = False  # the montage would lie on top of them
        super().show_layers(layers)
        self.viewer.reset_view()


class MotionWidget(Panel):
    def __init__(self, napari_viewer: "napari.Viewer") -> None:
        super().__init__(napari_viewer)
        self.video = self.add_chooser("Video", _is_stack)
        self.tracks = self.add_chooser("Tracks", _holds_tracks)
        self.tracks.setToolTip("With none, corners are tracked in the video")
        self.refine = QCheckBox("Refine the outlines with SAM 2.1")
        self.refine.setToolTip('This needs the "models" extra, and downloads the model once')
        self.form.addRow(self.refine)
        self.add_controls("motions", "Segment by motion")

    def job(self, count: int | None, outliers: bool) -> Callable[[], Outcome]:
        video = self.video.currentData()
        tracks = self.tracks.currentData()
        if video is None and tracks is None:
            raise ValueError("choose a video or a Tracks layer first")
        frames = None if video is None else _pixels(video)
        given = None
        if isinstance(tracks, Image):
            given = tracks_from_arrays({"array": np.asarray(_pixels(tracks))}, None, None)
        elif tracks is not None:
            flat = video is not None and tracks.ndim == 3
            given = layer_tracks(
                in_pixels_of(video, tracks) if flat else tracks.data, tracks.metadata
            )
        placing = placing_of(tracks if video is None else video)
        return partial(
            segment_motion, frames, given, count, outliers, placing, self.refine.isChecked()
        )

    def show_layers(self, layers: list[Any]) -> None:
        chosen = self.tracks.currentText()
        super().show_layers(layers)
        self.tracks.setCurrentText(chosen)  # the result is not the next run's input
