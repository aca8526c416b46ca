"""What the widgets compute. Nothing here touches Qt, so it runs on any thread."""

from typing import Any

import numpy as np

from tsc_vision import Tracks, workflows
from tsc_vision.workflows.motion.video import images_from_tracks

from .layers import Layer, masks_layer, montage_layers, tracks_layer

Outcome = tuple[str, list[Layer]]  # a line for the user, and the layers to add


def _line(outcome: workflows.Outcome) -> str:
    notes = [f"{outcome.summary['n_unassigned']:,} in no group", *outcome.summary["warnings"]]
    return "; ".join([repr(outcome), *notes])


def group_faces(images: Any, masks: Any, count: int | None, outliers: bool) -> Outcome:
    found = workflows.group_faces(images, count, masks=masks, outliers=outliers)
    layers = montage_layers(found.faces.thumbnails, found.labels, found.confidence, "people")
    return _line(found), layers


def segment_motion(
    video: Any,
    tracks: Tracks | None,
    count: int | None,
    outliers: bool,
    placing: dict[str, Any],
    refine: bool = False,
) -> Outcome:
    """Without `tracks` the video is tracked; without a video there are no masks.

    `placing` has the scale and translation of the layer that the tracks are measured in.
    """
    found: Any = workflows.segment_motion(
        video if tracks is None else tracks, count, outliers=outliers, refine=refine
    )
    layers = []
    if len(found.labels):  # plain frames have no corners, and napari refuses an empty layer
        layers.append(tracks_layer(found.tracks, found.labels, "motions", **placing))
    if video is not None:
        images = (
            found.label_images()
            if tracks is None
            else images_from_tracks(video, tracks, found.grouping)
        )
        depth = np.min_scalar_type(found.summary["n_clusters"])
        stack = np.stack([(image + 1).astype(depth) for image in images])
        layers.insert(0, masks_layer(stack, found.summary["background"], "masks", **placing))
    return _line(found), layers
