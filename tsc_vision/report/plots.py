"""The report's plots, for any matplotlib Axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Rectangle

from ..core.spectral.graph import groups_of
from ..core.subspaces.bases import subsample
from ..faces.crops.describe import erasures
from ..motion.tracks import as_tracks
from ..pixels import THUMBNAIL, as_rgb, thumbnail
from .charts import affinity_blocks
from .pictures import NO_GROUP, PALETTE, colour, least_certain_first, tiled

MARKERS = "os^Dv"


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def plot_count_evidence(count_scores: dict[int, float], ax: Axes | None = None) -> Axes:
    """Draw a bar for each likely count, with the chosen one in colour.

    Parameters
    ----------
    count_scores : dict
        An estimator's ``count_scores_``.
    ax : Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes
        What was drawn on.

    Examples
    --------
    .. code-block:: python

        plot_count_evidence(model.count_scores_)
    """
    ax = _axes(ax)
    counts = sorted(count_scores)
    if not counts:
        raise ValueError("there is no evidence to plot, as the count was given")
    colours = [PALETTE[5] if count == next(iter(count_scores)) else NO_GROUP for count in counts]
    bars = ax.bar(list(map(str, counts)), [count_scores[count] for count in counts], color=colours)
    ax.bar_label(bars, fmt="%.2f")
    ax.set(xlabel="number of groups", ylabel="score", title="Evidence for the count")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_affinity(affinity: Any, labels: Any, ax: Axes | None = None) -> Axes:
    """Draw a graph with its items sorted by group, so that groups show as blocks.

    Parameters
    ----------
    affinity : sparse array
        An estimator's ``affinity_matrix_``.
    labels : array-like
        Each item's group.
    ax : Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    Axes
        What was drawn on.

    Examples
    --------
    .. code-block:: python

        plot_affinity(model.affinity_matrix_, model.labels_)
    """
    ax = _axes(ax)
    blocks = affinity_blocks(affinity, labels)
    extent = (0, blocks.n_items, blocks.n_items, 0)
    ax.imshow(blocks.shade, cmap="Greys", vmin=0, vmax=1, extent=extent)
    for label, start, side in blocks.squares:
        corner = (start, start)
        ax.add_patch(Rectangle(corner, side, side, fill=False, color=colour(label), linewidth=1))
    ax.set(xlabel="items in the graph, sorted by group", title="Affinity graph")
    return ax


def plot_tracks(tracks: Any, labels: Any, ax: Axes | None = None, *, frame: Any = None) -> Axes:
    """Draw tracks in the colours of their groups, with y down.

    Parameters
    ----------
    tracks : Tracks, array or DataFrame
        Anything that `tsc_vision.MotionSegmenter` takes.
    labels : array-like
        Each item's group.
    ax : Axes, optional
        Where to draw. By default a new figure is made.
    frame : image, optional
        A picture to draw them over.

    Returns
    -------
    Axes
        What was drawn on.

    Examples
    --------
    .. code-block:: python

        plot_tracks(tracks, model.labels_, frame=frames[0])
    """
    ax = _axes(ax)
    tracks = as_tracks(tracks)
    labels = np.asarray(labels)
    if frame is not None:
        ax.imshow(as_rgb(frame), alpha=0.6)
    rows = groups_of(tracks.track)
    for label in np.unique(labels):
        members = subsample(np.flatnonzero(labels[: len(rows)] == label), 800)
        paths = [tracks.xy[rows[track]] for track in members if len(rows[track])]
        if paths:
            ax.add_collection(LineCollection(paths, colors=colour(label), linewidths=0.5))
            x, y = np.array([path[0] for path in paths]).T
            marker = "x" if label < 0 else MARKERS[label // len(PALETTE) % len(MARKERS)]
            name = "no group" if label < 0 else f"group {label}"
            ax.scatter(x, y, s=5, color=colour(label), marker=marker, label=name)
    ax.set_aspect("equal")
    ax.yaxis.set_inverted(True)
    ax.legend(loc="upper right", fontsize="small", markerscale=2.5)
    return ax


def plot_faces(
    images: Sequence[Any],
    labels: Any,
    ax: Axes | None = None,
    *,
    confidence: Any = None,
    masks: Sequence[Any] | None = None,
    per_person: int = 12,
) -> Axes:
    """Draw a row of faces for each person.

    Parameters
    ----------
    images : sequence of images
        The faces.
    labels : array-like
        Each item's group.
    ax : Axes, optional
        Where to draw. By default a new figure is made.
    confidence : array-like, optional
        With it, the least certain faces come first.
    masks : sequence, optional
        An array or None for each face. Erased pixels are marked.
    per_person : int
        The most faces in a row.

    Returns
    -------
    Axes
        What was drawn on.

    Examples
    --------
    .. code-block:: python

        plot_faces(images, model.labels_, confidence=model.confidence_)
    """
    ax = _axes(ax)
    labels = np.asarray(labels)
    groups = least_certain_first(
        labels, np.zeros(len(labels)) if confidence is None else np.asarray(confidence)
    )
    masks = [None] * len(images) if masks is None else masks
    shown = (members[:per_person] for members in groups.values())
    rows = [[thumbnail(*erasures(images[i], masks[i])) for i in row] for row in shown]
    ax.imshow(tiled(rows))
    names = ["no group" if label < 0 else f"person {label}" for label in groups]
    ax.set_yticks((np.arange(len(rows)) + 0.5) * THUMBNAIL, names)
    ax.set_xticks([])
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return ax
