"""Motion segmentation as scikit-learn estimators."""

from dataclasses import KW_ONLY, dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ..core.estimators.base import Clusterer
from ..core.threads import thread_limit
from .geometry.preferences import draw_hypotheses
from .rigid.segmentation import RigidOptions, content_order, spread_of
from .rigid.windows import segment_tracks
from .tracks import TracksLike, as_tracks
from .two_view.fundamental import fundamentals


@dataclass(repr=False, eq=False)
class MotionSegmenter(Clusterer):
    """Group point tracks by rigid motion.

    Tracks are an array (n_tracks, n_frames, 2) with NaN where unseen, a `Tracks`, or a DataFrame
    with a row per observation, whose tracks are labelled in the order of their first rows. The
    units and the direction of the axes do not matter.

    Parameters
    ----------
    n_clusters : int, optional
        The number of motions, the background included; found from the data by default.
    outliers : bool
        Label -1 the tracks that drift or jump, and wrong matches, however many they are.
    min_clusters, max_clusters, n_jobs
        As for `TSC`.
    random_state : int
        Seeds the sampling of motion models.

    Attributes
    ----------
    labels_, confidence_, reasons_, n_clusters_, count_scores_
        As for `TSC`.
    background_ : int
        The label of the group that spreads over most of the picture.
    fundamental_matrices_ : list of ndarray of shape (3, 3)
        For two views, each motion's, as `cv2.findFundamentalMat` gives it; otherwise empty.
    motion_kinds_ : list of str
        For each of those "general"; "planar", if the matrix is one of many that fit; or
        "degenerate", if there is none.

    References
    ----------
    R. Heckel and H. Bölcskei, "Subspace Clustering via Thresholding and Spectral Clustering".

    Examples
    --------
    >>> from tsc_vision.datasets import make_rigid_scene
    >>> tracks, truth = make_rigid_scene(n_bodies=2)
    >>> model = MotionSegmenter().fit(tracks)
    >>> model.n_clusters_, len(tracks[model.labels_ == model.background_])
    (3, 200)
    """

    n_clusters: int | None = None
    outliers: bool = False
    _: KW_ONLY
    min_clusters: int | None = None
    max_clusters: int | None = None
    random_state: int = 0
    n_jobs: int | None = None

    def fit(self, X: TracksLike, y: None = None) -> Self:
        """Group the tracks `X`, or the matches ``(points1, points2)`` between two views."""
        tracks = as_tracks(X)
        settings = RigidOptions(self._constraint(), self.outliers, self.random_state)
        with thread_limit(self.n_jobs):
            grouping = segment_tracks(tracks, settings)
        self._keep(grouping)
        self.background_ = grouping.background
        found = fundamentals(tracks.to_array(), grouping.labels) if tracks.n_frames == 2 else []
        self.fundamental_matrices_ = [each.matrix for each in found]
        self.motion_kinds_ = [each.kind for each in found]
        return self


@dataclass(repr=False, eq=False)
class MotionVectorizer(TransformerMixin, BaseEstimator):
    """Turn a short clip's tracks into unit vectors that correlate when they share a motion.

    `fit` draws local motion models from the tracks, and `transform` says which of them each track
    of the same clip fits best. `MotionSegmenter` is more accurate than this followed by `TSC`,
    because it also weighs the geometry of whole groups.

    Parameters
    ----------
    random_state : int
        Seeds the sampling of motion models.

    Attributes
    ----------
    frames_ : ndarray
        The numbers of the frames that were fitted.

    References
    ----------
    R. Heckel and H. Bölcskei, "Subspace Clustering via Thresholding and Spectral Clustering".

    Examples
    --------
    >>> from tsc_vision.datasets import make_rigid_scene
    >>> len(MotionVectorizer().fit_transform(make_rigid_scene(n_bodies=1)[0]))
    260
    """

    random_state: int = 0

    def fit(self, X: TracksLike, y: None = None) -> Self:
        tracks = as_tracks(X).to_array()
        self._centre, self._scale = spread_of(tracks)
        tracks = (tracks - self._centre) / self._scale
        rng = np.random.default_rng(self.random_state)
        self._hypotheses = draw_hypotheses(tracks[content_order(tracks)], rng)
        self.frames_ = np.unique(as_tracks(X).frame)
        return self

    def transform(self, X: TracksLike) -> np.ndarray:
        check_is_fitted(self)
        given = as_tracks(X)
        if not np.isin(given.frame, self.frames_).all():
            raise ValueError("these tracks are seen in frames that the fitted clip does not have")
        tracks = np.full((len(given), len(self.frames_), 2), np.nan)
        tracks[given.track, np.searchsorted(self.frames_, given.frame)] = given.xy
        views = [kind.vectors((tracks - self._centre) / self._scale) for kind in self._hypotheses]
        return np.hstack(views) / np.float32(len(views) ** 0.5)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        check_is_fitted(self)
        count = sum(models.shape[1] for kind in self._hypotheses for models in kind.models)
        return np.array([f"motionvectorizer{i}" for i in range(count)], object)
