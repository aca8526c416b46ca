"""The parts of the page for pictures: the map, the typical pictures and the near-duplicates."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from ..images.audit import Finding
from ..io.store.results import Result
from .pictures import chip, colour, jpeg_url, tiled

MAP_SIDE = 600
MOST_TYPICAL = 100  # groups
MOST_STRIPS = 2000  # sets of duplicates, or findings
STRIP_LENGTH = 10  # pictures in a row


def _strip(items: Sequence[str], tiles: Sequence[np.ndarray], members: Any, caption: str) -> str:
    names = escape("\n".join(items[item] for item in members))
    rows = (members[start : start + STRIP_LENGTH] for start in range(0, len(members), STRIP_LENGTH))
    source = jpeg_url(tiled([[tiles[item] for item in row] for row in rows]))
    picture = f'<img loading="lazy" src="{source}" alt="{names}" title="{names}">'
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
        _strip(result.items, tiles, own, f"{chip(label)}Typical of group {label}")
        for label, own in enumerate(typical[:MOST_TYPICAL])
    ]
    copies = [
        _strip(result.items, tiles, own, escape(", ".join(result.items[i] for i in own)))
        for own in duplicates[:MOST_STRIPS]
    ]
    more = "<p>summary.json lists the rest.</p>" * (len(duplicates) > MOST_STRIPS)
    return (
        f'<h2>Overview</h2><div class="overview">{_map(result, *layout)}'
        f'<div class="plots winner">{"".join(covers)}</div></div>{sheets}'
        f"<h2>Near-duplicates</h2>"
        f'<div class="plots strips">{"".join(copies) or "None."}</div>{more}'
    )


def audit_section(
    items: Sequence[str], tiles: Sequence[np.ndarray], findings: list[Finding], audited: str
) -> str:
    """Each finding with its two pictures. `audited` says which splits and labels were taken."""
    figures = []
    for each in findings[:MOST_STRIPS]:
        other = escape(items[each.other])
        says = {
            "label": f"looks like <b>{escape(each.likely)}</b>, as {other} does",
            "leak": f"<b>leaks</b>: it repeats {other} of another split",
            "duplicate": f"is a <b>duplicate</b> of {other}",
            "outlier": f"is an <b>outlier</b>: the nearest is {other}",
        }
        caption = f"{escape(items[each.picture])} {says[each.kind]} <small>{each.score:.2f}</small>"
        figures.append(_strip(items, tiles, [each.picture, each.other], caption))
    note = "The surest come first. audit.csv lists them all." if findings else "Nothing was found."
    note = f"The folders were read as {escape(audited)}. {note}"
    return (
        f'<h2>Audit</h2><p>{note}</p><div id="audit" class="plots strips">{"".join(figures)}</div>'
    )
