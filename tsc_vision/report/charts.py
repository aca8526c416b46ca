"""The page's two charts, as SVG: loading matplotlib would take longer than a small job."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from scipy import sparse

from ..core.subspaces.bases import subsample
from .pictures import NO_GROUP, PALETTE, colour, data_url

SIDE = 300
MOST_SQUARES = 200


@dataclass(frozen=True)
class Blocks:
    """A graph sorted by group: `shade` from 0 to 1, and each group's label, start and size."""

    shade: np.ndarray
    n_items: int
    squares: list[tuple[int, int, int]]


def affinity_blocks(affinity: Any, labels: Any) -> Blocks:
    graph = sparse.csr_array(affinity)
    linked = np.flatnonzero(np.diff(graph.indptr))
    labels = np.asarray(labels)[linked]
    order = np.argsort(np.where(labels < 0, np.inf, labels), kind="stable")
    size = max(1, len(linked))
    bins = min(size, SIDE)
    cell = np.zeros(graph.shape[0], int)
    cell[linked[order]] = np.arange(len(linked)) * bins // size
    rows = subsample(linked, 100_000)
    edges = graph[rows].tocoo()
    grid = np.bincount(cell[rows[edges.row]] * bins + cell[edges.col], edges.data, bins * bins)
    shade = np.sqrt(grid).reshape(bins, bins)
    darkest = np.percentile(shade[shade > 0], 90) if shade.any() else 1
    present, sizes = np.unique(labels[labels >= 0], return_counts=True)
    squares = np.column_stack([present, sizes.cumsum() - sizes, sizes])[:MOST_SQUARES]
    return Blocks(np.minimum(shade / darkest, 1), size, list(map(tuple, squares.tolist())))


def _chart(title: str, caption: str, side: float, shapes: list[str]) -> str:
    return (
        f'<figure><svg role="img" aria-label="{title}" viewBox="0 0 {side} {side}">'
        f"{''.join(shapes)}</svg><figcaption>{title}: {caption}</figcaption></figure>"
    )


def affinity_chart(affinity: Any, labels: np.ndarray) -> str:
    blocks = affinity_blocks(affinity, labels)
    png = cv2.imencode(".png", np.rint(255 - 255 * blocks.shade).astype(np.uint8))[1].tobytes()
    side = blocks.n_items
    shapes = [f'<image width="{side}" height="{side}" href="{data_url(png, "png")}"/>']
    shapes += [
        f'<rect x="{start}" y="{start}" width="{size}" height="{size}" fill="none"'
        f' stroke="{colour(label)}" stroke-width="{side / SIDE:.3g}"/>'
        for label, start, size in blocks.squares
    ]
    return _chart("Affinity graph", f"{side:,} items, sorted by group", side, shapes)


def count_chart(scores: dict[int, float]) -> str:
    step = SIDE / len(scores)
    floor = SIDE - 24
    shapes = []
    for place, count in enumerate(sorted(scores)):
        height = (floor - 24) * scores[count] / max(*scores.values(), 1e-9)
        fill = PALETTE[5] if count == next(iter(scores)) else NO_GROUP
        middle = (place + 0.5) * step
        shapes.append(
            f'<rect x="{middle - 0.4 * step:.0f}" y="{floor - height:.0f}" width="{0.8 * step:.0f}"'
            f' height="{height + 1:.0f}" fill="{fill}"/>'
            f'<text x="{middle:.0f}" y="{floor - height - 6:.0f}">{scores[count]:.2f}</text>'
            f'<text x="{middle:.0f}" y="{SIDE - 6}">{count}</text>'
        )
    return _chart("Scores of counts", "the one chosen is blue", SIDE, shapes)
