"""Contact sheets. Thumbnails share a few large pictures, so that thousands load quickly."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.grouping import Grouping
from ..io.images.folders import Source
from ..pixels import THUMBNAIL
from .pictures import jpeg_url, least_certain_first, tiled

SHEET = 16  # thumbnails along a side of one embedded picture
MOST_SHOWN = 20_000  # thumbnails in all groups


@dataclass(frozen=True)
class Sheets:
    """The items `shown` of each group, the least certain first, and each one's place among all."""

    shown: dict[int, list[int]]
    places: dict[int, int]
    thumbnails: Any
    sources: Sequence[Source]

    def pictures(self) -> Iterator[str]:
        items = list(self.places)
        for start in range(0, len(items), SHEET * SHEET):
            yield self.strip(items[start : start + SHEET * SHEET], SHEET)

    def tile(self, item: int) -> tuple[int, int, int]:
        """The number of the picture that holds an item's thumbnail, and its left and top there."""
        sheet, place = divmod(self.places[item], SHEET * SHEET)
        return sheet, THUMBNAIL * (place % SHEET), THUMBNAIL * (place // SHEET)

    def strip(self, items: Sequence[int], length: int = 10) -> str:
        """Some thumbnails as a picture of their own, with `length` in a row."""
        return self.rows([items[start : start + length] for start in range(0, len(items), length)])

    def rows(self, rows: Sequence[Sequence[int]]) -> str:
        return jpeg_url(tiled([[self.thumbnails[item] for item in row] for row in rows]))

    def file(self, item: int) -> str:
        """The address from which a picture opens larger, if it is a file."""
        has_file = self.sources and self.sources[item].array is None and self.sources[item].root
        return self.sources[item].path.absolute().as_uri() if has_file else ""


def contact_sheets(grouping: Grouping, thumbnails: Any, sources: Sequence[Source] = ()) -> Sheets:
    groups = least_certain_first(grouping.labels, grouping.confidence)
    most = None if len(grouping.labels) <= MOST_SHOWN else max(1, MOST_SHOWN // len(groups))
    shown = {label: members[:most].tolist() for label, members in groups.items()}
    items = np.concatenate([[], *shown.values()]).astype(int).tolist()
    return Sheets(shown, {item: place for place, item in enumerate(items)}, thumbnails, sources)
