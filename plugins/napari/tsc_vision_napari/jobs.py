"""What the widgets compute. Nothing here touches Qt, so it runs on any thread."""

from typing import Any

import numpy as np

from tsc_vision import FaceClusterer, MotionSegmenter, Tracks, track_frames
from tsc_vision.faces.crops.describe import erasures, with_masks
from tsc_vision.motion.masks.grown import label_image
from tsc_vision.pixels import thumbnail
from tsc_vision.progress import tracked

from .layers import Layer, masks_layer, montage_layers, tracks_layer

Outcome = tuple[str, list[Layer]]  # a line for the user, and the layers to add


def group_faces(images: Any, masks: Any, count: int | None, outliers: bool) -> Outcome:
    model = FaceClusterer(count, outliers).fit(images, masks=masks)
    pairs = tracked(with_masks(images, masks), "Drawing", len(images))
    tiles = [thumbnail(*erasures(*pair)) for pair in pairs]
    line = f"{len(tiles):,} faces, {model.n_clusters_} people, {len(model.reasons_)} in no group"
    return line, montage_layers(tiles, model.labels_, model.confidence_, "people")


def segment_motion(video: Any, tracks: Tracks | None, count: int | None, outliers: bool) -> Outcome:
    """Without `tracks` the video is tracked; without a video there are no masks."""
    if tracks is None:
        tracks = track_frames(tracked(video, "Tracking", len(video)))
    model = MotionSegmenter(count, outliers).fit(tracks)
    layers = [tracks_layer(tracks, model.labels_, "motions")]
    if video is not None:
        images = np.zeros(video.shape[:3], np.min_scalar_type(model.n_clusters_))
        for number, frame in enumerate(tracked(video, "Drawing masks", len(video))):
            rows = tracks.rows(number, number)
            labels = model.labels_[tracks.track[rows]]
            images[number] = label_image(frame, tracks.xy[rows], labels, model.background_) + 1
        layers.insert(0, masks_layer(images, model.background_, "masks"))
    line = f"{len(tracks):,} tracks, {model.n_clusters_} motions, background {model.background_}"
    return line, layers
