"""The parts of the page for pictures: the map, the typical pictures and the near-duplicates."""

from collections.abc import Sequence
from html import escape

import numpy as np

from ..io.store.results import Result
from .pictures import chip, colour, jpeg_url, tiled

MAP_SIDE = 600
MOST_STRIPS, STRIP_LENGTH = 100, 10


def _strip(result: Result, tiles: Sequence[np.ndarray], members: np.ndarray, caption: str) -> str:
    shown = members[:STRIP_LENGTH]
    names = escape("\n".join(result.items[item] for item in shown))
    source = jpeg_url(tiled([[tiles[item] for item in shown]]))
    picture = f'<img src="{source}" alt="{names}" title="{names}">'
    return f"<figure><figcaption>{caption}</figcaption>{picture}</figure>"


def _map(result: Result, shown: np.ndarray, places: np.ndarray) -> str:
    points = 12 + places * (MAP_SIDE - 24)
    labels = result.labels[shown]
    dots = [
        f'<circle data-item="{item}" cx="{x:.0f}" cy="{y:.0f}" r="4" fill="{colour(label)}">'
        f"<title>{escape(result.items[item])}</title></circle>"
        for item, label, (x, y) in zip(shown, labels, points, strict=True)
    ]
    numbers = [
        '<text class="winner" x="{:.0f}" y="{:.0f}">{}</text>'.format(
            *np.median(points[labels == label], axis=0), label
        )
        for label in np.unique(labels[labels >= 0])
    ]
    return (
        f'<figure><svg id="map" role="img" aria-label="Map" viewBox="0 0 {MAP_SIDE} {MAP_SIDE}">'
        f"{''.join(dots + numbers)}</svg><figcaption>Pictures that are alike lie close together."
        " Point at one for its name.</figcaption></figure>"
    )


def curation_sections(
    result: Result,
    tiles: Sequence[np.ndarray],
    typical: list[np.ndarray],
    duplicates: list[np.ndarray],
    layout: tuple[np.ndarray, np.ndarray],
    sheets: str,
) -> str:
    """The map beside the typical pictures, then the contact `sheets`, then the duplicates."""
    covers = [
        _strip(result, tiles, own, f"{chip(label)}Typical of group {label}")
        for label, own in enumerate(typical[:MOST_STRIPS])
    ]
    copies = [
        _strip(result, tiles, own, escape(", ".join(result.items[i] for i in own[:STRIP_LENGTH])))
        for own in duplicates[:MOST_STRIPS]
    ]
    more = "<p>summary.json lists the rest.</p>" * (len(duplicates) > MOST_STRIPS)
    return (
        f'<h2>Overview</h2><div class="overview">{_map(result, *layout)}'
        f'<div class="plots winner">{"".join(covers)}</div></div>{sheets}'
        f'<h2>Near-duplicates</h2><div class="plots">{"".join(copies) or "None."}</div>{more}'
    )
