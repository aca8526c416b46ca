"""The page's question about the likeliest pairs of groups: are they the same person?"""

from collections.abc import Sequence
from html import escape

import numpy as np

from ..io.store.results import Result
from .pictures import chip, jpeg_url, tiled

N_SHOWN = 4  # faces of each person


def pairs_section(
    result: Result, tiles: Sequence[np.ndarray], pairs: list[tuple[int, int]], editable: bool
) -> str:
    figures = []
    for pair in pairs:
        groups = [np.flatnonzero(result.labels == label) for label in pair]
        shown = [
            own[np.argsort(-result.confidence[own], kind="stable")[:N_SHOWN]] for own in groups
        ]
        names = [escape(result.names[own[0]]) if result.names else "" for own in shown]
        titles = (
            f"{chip(label)}{name or f'Person {label}'}"
            for label, name in zip(pair, names, strict=True)
        )
        rows = "|".join(" ".join(map(str, own)) for own in shown)
        button = f' <button data-items="{rows}">Same person</button>' * editable
        source = jpeg_url(tiled([[tiles[item] for item in own] for own in shown]))
        figures.append(
            f'<figure><img src="{source}" alt="A row of faces for each of the two">'
            f"<figcaption>{' and '.join(titles)}{button}</figcaption></figure>"
        )
    intro = "<h2>The same person?</h2><p>These groups are the most alike, the likeliest first.</p>"
    return f'{intro}<div class="plots" id="pairs">{"".join(figures)}</div>' if figures else ""
