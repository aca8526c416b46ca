"""Face grouping as scikit-learn estimators."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted

from ..core.clustering import Recipe
from ..core.contract import Grouping
from ..core.estimators.base import Grouper
from ..core.points import distinct_points, unit_rows
from ..core.spectral.graph import groups_of
from ..core.threads import n_threads, thread_limit
from ..core.whitening import whitened, whitener
from ..extensions import extractor, name_of
from ..progress import tracked
from .crops.describe import Face, describe_all, erasures, stacked, with_masks
from .crops.features import FEATURES
from .crops.grouping import RIDGE, group_faces
from .crops.restoration import restore_person
from .people.known import Known, carry_over
from .photos.detection import EMBEDDING, STRANGERS, Detections, find_faces, gathered, model_folder
from .photos.identities import group_identities, one_per_photo

OWN_EMBEDDINGS = "given embeddings"


class PeopleGrouper(Grouper):
    """An estimator that remembers the faces it has seen, so that later batches can join them."""

    _known: Known

    def _with_known(self, features: str, vectors: np.ndarray, resume: bool) -> np.ndarray:
        if not resume:
            self.__dict__.pop("_known", None)
        if not hasattr(self, "_known"):
            return vectors
        self._known.check(features, vectors)
        return np.vstack([self._known.vectors, vectors])

    def _remember(self, features: str, vectors: np.ndarray, joint: Grouping) -> Grouping:
        if hasattr(self, "_known"):
            joint, self._known = carry_over(self._known, vectors, joint)
        else:
            self._known = Known(features, vectors, joint.labels)
        return joint


class FaceClusterer(PeopleGrouper):
    """Group aligned, upright, horizontally centred face images by person.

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
    n_neighbors, min_clusters, max_clusters, n_jobs
        As for `TSC`.

    Attributes
    ----------
    labels_, confidence_, reasons_, n_clusters_, count_scores_
        As for `TSC`.

    Examples
    --------
    >>> from tsc_vision.datasets import make_faces
    >>> images, truth = make_faces(n_people=3)
    >>> FaceClusterer().fit(images).n_clusters_
    3
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        outliers: bool = False,
        *,
        detect_damage: bool = True,
        features: Any = None,
        n_neighbors: int | None = None,
        min_clusters: int | None = None,
        max_clusters: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.outliers = outliers
        self.detect_damage = detect_damage
        self.features = features
        self.n_neighbors = n_neighbors
        self.min_clusters = min_clusters
        self.max_clusters = max_clusters
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: None = None, masks: Any = None) -> Self:
        """Group the images `X`. `masks` has an array or None for each."""
        return self._fit_faces(self._described(X, masks), resume=False)

    def partial_fit(self, X: Any, y: None = None, masks: Any = None) -> Self:
        """Add a batch: known people keep their labels, and `labels_` is this batch's."""
        return self._fit_faces(self._described(X, masks), resume=True)

    def restore(self, X: Any, masks: Any = None) -> list[np.ndarray]:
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
        self._wanted()
        extract = None if self.features is None else extractor(self.features)
        with thread_limit(self.n_jobs):
            return describe_all(images, masks, self.detect_damage, extract)

    def _fit_faces(self, faces: list[Face], resume: bool, on_dask: bool = False) -> Self:
        name, vectors = name_of(self.features, FEATURES), stacked(faces)
        recipe = Recipe(self.n_neighbors, signed=True, subspaces=False, on_dask=on_dask)
        with thread_limit(self.n_jobs):
            everything = self._with_known(name, vectors, resume)
            built_in = self.features is None
            joint = group_faces(everything, self._wanted(), recipe, self.outliers, built_in)
            grouping = self._remember(name, vectors, joint)
        problems = {index: face.problem for index, face in enumerate(faces) if face.problem}
        self._keep(replace(grouping, reasons=grouping.reasons | problems))
        return self


class FaceVectorizer(TransformerMixin, BaseEstimator):
    """Turn aligned face images into lighting-proof unit vectors; `fit` learns their whitening.

    Follow it with ``TSC(signed=True)`` to get what `FaceClusterer` does, or with a classifier.
    """

    def __init__(self, detect_damage: bool = True) -> None:
        self.detect_damage = detect_damage

    def fit(self, X: Any, y: None = None, masks: Any = None) -> Self:
        self.fit_transform(X, masks=masks)
        return self

    def fit_transform(self, X: Any, y: None = None, masks: Any = None) -> np.ndarray:
        vectors = stacked(describe_all(X, masks, self.detect_damage, None))
        self.whitener_ = whitener(distinct_points(vectors, signed=True).unit, RIDGE)
        return whitened(unit_rows(vectors), self.whitener_)

    def transform(self, X: Any, masks: Any = None) -> np.ndarray:
        check_is_fitted(self)
        vectors = stacked(describe_all(X, masks, self.detect_damage, None))
        return whitened(unit_rows(vectors), self.whitener_)


class PhotoClusterer(PeopleGrouper):
    """Find the faces in ordinary RGB photos and group them by person, with no threshold to set.

    `X` is a sequence of photos, which needs the `photos` extra, or a 2-D array of your own face
    embeddings, one a row. The result has an entry per face. Someone seen once is labelled -1.

    Parameters
    ----------
    n_clusters : int, optional
        The number of people who are seen more than once; found from the data by default.
    features : callable or str, optional
        Embeds an aligned 150 by 150 RGB face in place of the built-in network.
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
    """

    boxes_: np.ndarray | None

    def __init__(
        self,
        n_clusters: int | None = None,
        *,
        features: Any = None,
        min_clusters: int | None = None,
        max_clusters: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.features = features
        self.min_clusters = min_clusters
        self.max_clusters = max_clusters
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: None = None, photos: Any = None) -> Self:
        """Group the faces. With embeddings, `photos` may name each one's photo."""
        return self._fit_any(X, photos, resume=False)

    def partial_fit(self, X: Any, y: None = None, photos: Any = None) -> Self:
        """Add a batch: known people keep their labels, and `labels_` is this batch's."""
        return self._fit_any(X, photos, resume=True)

    def _fit_any(self, X: Any, photos: Any, resume: bool) -> Self:
        self._wanted()
        if not _are_embeddings(X):
            model_folder()
            with thread_limit(self.n_jobs):
                pool = Parallel(n_threads(), return_as="generator")
            found = pool(delayed(find_faces)(image, self.features) for image in X)
            return self._fit_detections(list(tracked(found, "Finding faces")), resume)
        embeddings = check_array(X, dtype=np.float32, ensure_all_finite="allow-nan", copy=True)
        names = np.arange(len(embeddings)) if photos is None else np.asarray(photos)
        if names.shape != (len(embeddings),):
            raise ValueError(f"photos must name the photo of each of {len(embeddings)} embeddings")
        self.boxes_, self.photos_ = None, np.unique(names, return_inverse=True)[1]
        return self._fit_embeddings(name_of(self.features, OWN_EMBEDDINGS), embeddings, resume)

    def _fit_detections(self, found: list[Detections], resume: bool) -> Self:
        embeddings, self.photos_, self.boxes_ = gathered(found)
        return self._fit_embeddings(name_of(self.features, EMBEDDING), embeddings, resume)

    def _fit_embeddings(self, name: str, embeddings: np.ndarray, resume: bool) -> Self:
        with thread_limit(self.n_jobs):
            everything = self._with_known(name, embeddings, resume)
            earlier = self.photos_.max() + 1 + np.arange(len(everything) - len(embeddings))
            strangers = STRANGERS if name == EMBEDDING else None
            photos = np.concatenate([earlier, self.photos_])
            joint = group_identities(everything, photos, self._wanted(), strangers)
            self._keep(one_per_photo(self._remember(name, embeddings, joint), self.photos_))
        return self


def _are_embeddings(given: Any) -> bool:
    if hasattr(given, "ndim"):
        return bool(given.ndim == 2)
    return isinstance(given, list | tuple) and bool(given) and np.ndim(given[0]) == 1
