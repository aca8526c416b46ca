"""What a fitted `TSC` remembers of its groups, in order to place new rows."""

from typing import Any

import numpy as np

from ..erasures.filling import Filler
from ..erasures.gaps import filled_rows, filler_of
from ..neighbors.distributed import fetched, is_dask
from ..neighbors.exact import strongest_among
from ..points import dense, unit_rows
from ..selection.metrics import Metric
from ..spectral.graph import groups_of, margin_weights
from ..subspaces.bases import Subspace, fit_seen_entries, subsample
from ..threads import in_parallel

N_VOTERS = 10  # nearest members that vote on a new row's group


class Members:
    """A sample of the fitted rows. `owner` orders them by content, so input order is irrelevant."""

    def __init__(
        self, data: Any, labels: np.ndarray, owner: np.ndarray, filler: Filler | None
    ) -> None:
        self._filler = filler
        order = np.argsort(owner, kind="stable")
        samples = [order[subsample(members)] for members in groups_of(labels[order])]
        self._items = np.concatenate([order[:0], *samples])
        self._rows = fetched(data, self._items) if is_dask(data) else data[self._items]
        self.relabel(labels)

    def relabel(self, labels: np.ndarray) -> None:
        """Take the labels of another grouping of the same rows."""
        self._labels = labels[self._items]
        self._subspaces: list[Subspace] = []
        self._embedded: np.ndarray | None = None

    def filled(self, rows: Any) -> np.ndarray:
        """The rows without gaps. If the fit needed no filler, the members become its donors."""

        def fill(holed: np.ndarray) -> np.ndarray:
            self._filler = self._filler or filler_of(self._rows)
            return self._filler(holed)

        return filled_rows(rows, fill)

    def subspaces(self) -> list[Subspace]:
        """Each group's subspace, which is fitted when it is first asked for."""
        if not self._subspaces and len(self._labels):
            groups = [self._rows[subsample(each)] for each in groups_of(self._labels)]
            given = [(unit_rows(self.filled(each)), np.isnan(dense(each))) for each in groups]
            self._subspaces = list(in_parallel(lambda own: fit_seen_entries(*own), given))
        return self._subspaces

    def by_likelihood(self, rows: np.ndarray, signed: bool) -> np.ndarray:
        """The group whose subspace explains each row best."""
        subspaces = self.subspaces()
        unit = unit_rows(rows)
        costs = np.array([subspace.negative_log_likelihood(unit) for subspace in subspaces])
        if signed:
            costs[[unit @ each.centre < 0 for each in subspaces]] += 1e30
        return costs.argmin(axis=0)

    def by_vote(self, rows: np.ndarray, metric: Metric) -> np.ndarray:
        """The group that most of each row's nearest members under `metric` are in."""
        if self._embedded is None:
            self._embedded = metric.embed_input(self.filled(self._rows))
        width = min(N_VOTERS + 1, len(self._labels))
        near = strongest_among(metric.embed_input(rows), self._embedded, width, metric.signed)
        weights = margin_weights(near.correlations, max(1, width - 1), power=2)
        voters = self._labels[near.indices[:, : weights.shape[1]]]
        support = np.einsum("iab,ib->ia", voters[:, :, None] == voters[:, None], weights)
        return voters[np.arange(len(rows)), support.argmax(axis=1)]
