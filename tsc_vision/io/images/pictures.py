"""From picture files to their embeddings, as a step that can run on any worker."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...images.duplicates import small_gray
from ...networks.embedder import ImageEmbedder
from ...pixels import on_plain_ground, thumbnail
from ..errors import InputError, Limits
from .folders import Source

embedder_for = lru_cache(maxsize=1)(ImageEmbedder)  # a worker loads the weights once
Arrays = dict[str, np.ndarray]
PICTURE_ARRAYS = ("embedding", "thumbnail")  # every cache entry has these


@dataclass(frozen=True)
class PictureReader:
    """In place of its result, a picture that cannot be read gets its error."""

    limits: Limits
    model: str
    device: str | None

    def decoded(self, sources: list[Source]) -> list[Arrays | InputError]:
        return list(map(self._decoded, sources))

    def _decoded(self, source: Source) -> Arrays | InputError:
        try:
            pixels = on_plain_ground(source.load(self.limits))
        except InputError as error:
            return error
        prepared = embedder_for(self.model, self.device).prepared(pixels)
        return {"prepared": prepared, "thumbnail": thumbnail(pixels), "gray": small_gray(prepared)}

    def completed(self, source: Source, stored: Arrays) -> Arrays | InputError:
        """Add the grey copy to a cache entry that lacks it. The network is not needed for that."""
        decoded = self._decoded(source)
        return decoded if isinstance(decoded, InputError) else stored | {"gray": decoded["gray"]}

    def embedded(self, batch: list[Arrays | InputError]) -> list[Arrays | InputError]:
        """Replace each decoded picture by its embedding."""
        if good := [each for each in batch if not isinstance(each, InputError)]:
            pictures = [each.pop("prepared") for each in good]
            rows = embedder_for(self.model, self.device).embed(pictures)
            for each, row in zip(good, rows, strict=True):
                each["embedding"] = row
        return batch

    def described(self, sources: list[Source]) -> list[Arrays | InputError]:
        return self.embedded(self.decoded(sources))
