"""Grouping pictures by kind, as a scikit-learn estimator."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from itertools import islice
from os import PathLike
from typing import Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..core.estimators.base import Clusterer, grouping_of
from ..core.estimators.tsc import TSC
from ..core.grouping import Grouping
from ..core.threads import thread_limit
from ..networks.embedder import BATCH, DEFAULT_MODEL, ImageEmbedder
from ..pixels import ImageLike
from ..progress import tracked
from .curation import typical_pictures
from .duplicates import duplicate_pairs, duplicate_sets, small_gray


@dataclass(repr=False, eq=False)
class ImageClusterer(Clusterer):
    """Group any pictures by kind. This needs the ``models`` extra.

    Parameters
    ----------
    n_clusters : int, optional
        The number of kinds. By default it is found from the data.
    outliers : bool
        Label -1 the pictures that resemble no group.
    model : str or path
        The image encoder, by hub id or folder. It is downloaded on first use.
    device : str, optional
        Where PyTorch runs it, such as "cpu" or "cuda:1". By default a GPU is used if there is one.
    min_clusters, max_clusters, n_jobs
        As for `TSC`.

    Attributes
    ----------
    labels_, confidence_, reasons_, n_clusters_, count_scores_, alternatives_, expected_error_
        As for `TSC`.
    embeddings_ : ndarray of shape (n_images, n_features)
        What the encoder gave.
    typical_ : list of ndarray
        For each group, the numbers of its most typical pictures.
    near_duplicates_ : list of ndarray
        Sets of pictures that are the same but for size, compression, colour, a crop or a mirror.

    References
    ----------
    R. Heckel and H. Bölcskei, "Subspace Clustering via Thresholding and Spectral Clustering".

    Examples
    --------
    .. code-block:: python

        model = ImageClusterer().fit([Image.open(path) for path in paths])
        covers = [paths[typical[0]] for typical in model.typical_]
    """

    n_clusters: int | None = None
    outliers: bool = False
    _: KW_ONLY
    model: str | PathLike[str] = DEFAULT_MODEL
    device: str | None = None
    min_clusters: int | None = None
    max_clusters: int | None = None
    n_jobs: int | None = None

    def fit(self, X: Iterable[ImageLike], y: None = None) -> Self:
        """Group the pictures `X`, which are arrays, PIL images or CPU tensors of any size."""
        self._constraint()
        rows = TSC(self.n_clusters, min_clusters=self.min_clusters, max_clusters=self.max_clusters)
        with thread_limit(self.n_jobs):
            self.embeddings_, grays = self._embedded(X)
            self._rows = rows.set_params(outliers=self.outliers).fit(self.embeddings_)
            pairs = duplicate_pairs(self.embeddings_, grays)
        self.near_duplicates_ = duplicate_sets(pairs, len(grays))
        self._keep(grouping_of(self._rows))
        return self

    def predict(self, X: Iterable[ImageLike]) -> np.ndarray:
        """Return the group of each new picture."""
        check_is_fitted(self)
        with thread_limit(self.n_jobs):
            return self._rows.predict(self._embedded(X)[0])

    def _keep(self, grouping: Grouping) -> None:
        super()._keep(grouping)
        self.typical_ = typical_pictures(self.embeddings_, self.labels_)
        if self._rows.n_clusters_ != self.n_clusters_:
            self._rows.use_alternative(self.n_clusters_)

    def _embedded(self, images: Iterable[ImageLike]) -> tuple[np.ndarray, list[np.ndarray]]:
        embedder = ImageEmbedder(self.model, self.device)
        rows = []
        grays: list[np.ndarray] = []
        pictures = map(embedder.prepared, tracked(images, "Describing pictures"))
        while batch := list(islice(pictures, BATCH)):
            rows.append(embedder.embed(batch))
            grays += map(small_gray, batch)
        if not rows:
            raise ValueError("there is no picture")
        return np.vstack(rows), grays
