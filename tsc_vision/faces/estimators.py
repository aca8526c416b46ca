"""Face grouping as scikit-learn estimators."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from os import PathLike
from typing import Any, Self, TypeAlias

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted

from ..core.clustering import CLUMPS
from ..core.estimators.base import Clusterer
from ..core.grouping import Grouping
from ..core.points import distinct_points, unit_rows
from ..core.spectral.graph import groups_of
from ..core.subspaces.whitening import whitened, whitener
from ..core.threads import n_threads, thread_limit
from ..extensions import Features, extractor, name_of
from ..networks.face_models import models_for_photos
from ..pixels import ImageLike
from ..progress import tracked
from .crops.describe import Face, describe_all, erasures, stacked, with_masks
from .crops.features import FEATURES
from .crops.fitting import fit_crops
from .crops.fusion import FUSION
from .crops.grouping import Request
from .crops.restoration import restore_person
from .gallery.gallery import Batch, Gallery
from .photos.detection import find_faces, gathered
from .photos.fitting import OWN_EMBEDDINGS, fit_embeddings

Masks: TypeAlias = Iterable[ImageLike | None] | None


class GalleryClusterer(Clusterer):
    """An estimator that remembers the faces it has seen, so that later batches can join them."""

    _gallery: Gallery | None = None

    def _remember(self, grouping: Grouping, gallery: Gallery) -> Self:
        self._gallery = gallery
        self._keep(grouping)
        return self

    def _keep(self, grouping: Grouping) -> None:
        super()._keep(grouping)
        if grouping.alternatives and self._gallery:  # only a first batch has any
            gallery = self._gallery
            self._gallery = Gallery.first(
                gallery.features, gallery.vectors, grouping.labels, quality=gallery.quality
            )


def gallery_of(model: GalleryClusterer) -> Gallery | None:
    return model._gallery


def with_gallery(model: GalleryClusterer, gallery: Gallery) -> Any:
    """`model`, which will add its next batch to these people."""
    model._gallery = gallery
    return model


@dataclass(repr=False, eq=False)
class FaceClusterer(GalleryClusterer):
    """Group upright images of one face each by person.

    Images are arrays, PIL images or CPU tensors of any size, grey or colour. Pixels are erased
    where their mask is non-zero, and where they are NaN, masked or transparent.

    Parameters
    ----------
    n_clusters : int, optional
        The number of people; found from the data by default.
    outliers : bool
        Label -1 the images that are not faces like the rest.
    detect_damage : bool
        Find scratches, dropouts and blocked-out patches, and treat them as erased.
    features : callable or str, optional
        A function from an image to a vector, or the name of an installed one.
    face_models : path or str, optional
        The face network that joins in where the gradients leave doubt; by default dlib's, if it
        is on this machine. Nothing is downloaded.
    face_network : bool, optional
        True always uses that network, and downloads it if need be. False never uses it.
    n_neighbors, min_clusters, max_clusters, n_jobs
        As for `TSC`.

    Attributes
    ----------
    labels_, confidence_, reasons_, n_clusters_, count_scores_
        As for `TSC`.

    References
    ----------
    R. Heckel and H. Bölcskei, "Subspace Clustering via Thresholding and Spectral Clustering".

    Examples
    --------
    >>> from tsc_vision.datasets import make_faces
    >>> images, truth = make_faces(n_people=3)
    >>> FaceClusterer().fit(images).n_clusters_
    3
    """

    n_clusters: int | None = None
    outliers: bool = False
    _: KW_ONLY
    detect_damage: bool = True
    features: Features | None = None
    face_models: str | PathLike[str] | None = None
    face_network: bool | None = None
    n_neighbors: int | None = None
    min_clusters: int | None = None
    max_clusters: int | None = None
    n_jobs: int | None = None

    def fit(self, X: Iterable[ImageLike], y: None = None, masks: Masks = None) -> Self:
        """Group the images `X`. `masks` has an array or None for each."""
        return self._fit_faces(self._described(X, masks), None)

    def partial_fit(self, X: Iterable[ImageLike], y: None = None, masks: Masks = None) -> Self:
        """Add a batch: known people keep their labels, and `labels_` is this batch's."""
        return self._fit_faces(self._described(X, masks), self._gallery)

    def restore(self, X: Iterable[ImageLike], masks: Masks = None) -> list[np.ndarray]:
        """The images last fitted, with erased pixels filled in from the same person's others."""
        check_is_fitted(self)
        seen = [erasures(*pair, self.detect_damage) for pair in with_masks(X, masks)]
        if len(seen) != len(self.labels_):
            raise ValueError(f"expected the {len(self.labels_)} fitted images, not {len(seen)}")
        restored = [pixels.copy() for pixels, _ in seen]
        for members in groups_of(self.labels_):
            pictures = restore_person([seen[i][0] for i in members], [seen[i][1] for i in members])
            for index, picture in zip(members, pictures, strict=True):
                restored[index] = picture
        return restored

    def _described(self, images: Any, masks: Any) -> list[Face]:
        self._constraint()
        extract = None if self.features is None else extractor(self.features)
        with thread_limit(self.n_jobs):
            return describe_all(images, masks, self.detect_damage, extract)

    def _fit_faces(self, faces: list[Face], gallery: Gallery | None) -> Self:
        graph = replace(CLUMPS, n_neighbors=self.n_neighbors)
        built_in = self.features is None
        request = Request(self._constraint(), graph, self.outliers, built_in, self.face_network)
        name = name_of(self.features, FEATURES)
        with thread_limit(self.n_jobs):
            return self._remember(*fit_crops(faces, name, request, self.face_models, gallery))


@dataclass(repr=False, eq=False)
class FaceVectorizer(TransformerMixin, BaseEstimator):
    """Turn aligned face images into unit vectors that hardly depend on the lighting.

    `fit` learns their whitening. Follow it with ``TSC(signed=True)`` or with a classifier.

    Parameters
    ----------
    detect_damage : bool
        Find scratches and patches, and treat them as erased.

    Attributes
    ----------
    whitener_ : ndarray of shape (n_features, n_features)
        The matrix by which the gradient features are multiplied.

    References
    ----------
    R. Heckel and H. Bölcskei, "Subspace Clustering via Thresholding and Spectral Clustering".

    Examples
    --------
    >>> from tsc_vision.datasets import make_faces
    >>> len(FaceVectorizer().fit_transform(make_faces(2, 5)[0]))
    10
    """

    detect_damage: bool = True

    def fit(self, X: Iterable[ImageLike], y: None = None, masks: Masks = None) -> Self:
        self.fit_transform(X, masks=masks)
        return self

    def fit_transform(
        self, X: Iterable[ImageLike], y: None = None, masks: Masks = None
    ) -> np.ndarray:
        vectors = stacked(describe_all(X, masks, self.detect_damage, None))
        self.whitener_ = whitener(distinct_points(vectors, signed=True).unit, FUSION.ridge)
        return whitened(unit_rows(vectors), self.whitener_)

    def transform(self, X: Iterable[ImageLike], masks: Masks = None) -> np.ndarray:
        check_is_fitted(self)
        vectors = stacked(describe_all(X, masks, self.detect_damage, None))
        return whitened(unit_rows(vectors), self.whitener_)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        check_is_fitted(self)
        return np.array([f"facevectorizer{i}" for i in range(len(self.whitener_))], object)


@dataclass(repr=False, eq=False)
class PhotoClusterer(GalleryClusterer):
    """Find the faces in ordinary RGB photos and group them by person, with no threshold to set.

    `X` is a sequence of photos, which needs the `photos` extra, or a 2-D array of your own face
    embeddings, one a row. The result has an entry per face. Someone seen once is labelled -1.

    Parameters
    ----------
    n_clusters : int, optional
        The number of people who are seen more than once; found from the data by default.
    features : callable or str, optional
        Embeds an aligned 150 by 150 RGB face in place of the built-in network.
    face_models : path or str, optional
        A folder or a hub id with a detector, an embedder or both. By default they are YuNet and
        dlib's network, which are downloaded if need be.
    min_clusters, max_clusters, n_jobs
        As for `TSC`.

    Attributes
    ----------
    labels_, confidence_, reasons_, n_clusters_
        As for `TSC`.
    photos_ : ndarray of shape (n_faces,)
        The number of the photo that each face is in.
    boxes_ : ndarray of shape (n_faces, 4) or None
        x, y, width and height in pixels; None for embeddings.
    quality_ : ndarray of shape (n_faces,) or None
        From 0 to 1, by size, sharpness, pose and the detector's score; None for embeddings.

    References
    ----------
    R. Heckel and H. Bölcskei, "Subspace Clustering via Thresholding and Spectral Clustering".

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> embeddings = rng.normal(size=(4, 128)).repeat(10, axis=0) + rng.normal(0, 0.5, (40, 128))
    >>> PhotoClusterer().fit(embeddings).n_clusters_
    4
    """

    n_clusters: int | None = None
    _: KW_ONLY
    features: Features | None = None
    face_models: str | PathLike[str] | None = None
    min_clusters: int | None = None
    max_clusters: int | None = None
    n_jobs: int | None = None

    def fit(
        self, X: Iterable[ImageLike] | ArrayLike, y: None = None, photos: ArrayLike | None = None
    ) -> Self:
        """Group the faces. With embeddings, `photos` may name each one's photo."""
        return self._fit_any(X, photos, None)

    def partial_fit(
        self, X: Iterable[ImageLike] | ArrayLike, y: None = None, photos: ArrayLike | None = None
    ) -> Self:
        """Add a batch: known people keep their labels, and `labels_` is this batch's."""
        return self._fit_any(X, photos, self._gallery)

    def _fit_any(self, X: Any, photos: Any, gallery: Gallery | None) -> Self:
        constraint = self._constraint()
        with thread_limit(self.n_jobs):
            name, embeddings = self._given(X, photos) if _are_embeddings(X) else self._found(X)
            batch = Batch.of(embeddings, None, self.quality_)
            return self._remember(*fit_embeddings(batch, self.photos_, name, constraint, gallery))

    def _found(self, images: Any) -> tuple[str, np.ndarray]:
        models = models_for_photos(self.face_models)
        pool = Parallel(n_threads(), return_as="generator")
        found = pool(delayed(find_faces)(image, models, self.features) for image in images)
        faces, self.photos_ = gathered(list(tracked(found, "Finding faces")))
        self.boxes_: np.ndarray | None = faces.boxes
        self.quality_: np.ndarray | None = faces.quality
        return name_of(self.features, models.name), faces.embeddings

    def _given(self, rows: Any, photos: Any) -> tuple[str, np.ndarray]:
        embeddings = check_array(rows, dtype=np.float32, ensure_all_finite="allow-nan", copy=True)
        names = np.arange(len(embeddings)) if photos is None else np.asarray(photos)
        if names.shape != (len(embeddings),):
            raise ValueError(f"photos must name the photo of each of {len(embeddings)} embeddings")
        self.boxes_ = self.quality_ = None
        self.photos_ = np.unique(names, return_inverse=True)[1]
        return name_of(self.features, OWN_EMBEDDINGS), embeddings


def _are_embeddings(given: Any) -> bool:
    if hasattr(given, "ndim"):
        return bool(given.ndim == 2)
    return isinstance(given, list | tuple) and bool(given) and np.ndim(given[0]) == 1
