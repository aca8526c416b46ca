"""The job for a matrix."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ..core.estimators.base import Clusterer, grouping_of
from ..core.estimators.tsc import TSC
from ..core.neighbors.distributed import in_blocks
from ..core.points import dense
from ..io.errors import DEFAULT_LIMITS, Limits
from ..io.tables.matrices import Matrix, read_matrix
from ..report.sheets import contact_sheets
from ..report.tables import group_table
from .job import Job, is_path, running
from .outcome import Outcome


def _estimator(job: Job) -> Clusterer:
    settings = job.settings
    if settings["embeddings"]:
        from ..faces.estimators import PhotoClusterer

        if settings["scheduler"] or settings["n_neighbors"]:
            raise ValueError("--embeddings goes with neither --scheduler nor -q")
        return PhotoClusterer(**job.counts)
    if settings["published"] and not settings["n_neighbors"]:
        raise ValueError("--published needs the number of neighbours: give -q")
    model = TSC(**job.counts, **job.given("n_neighbors", "outliers", "search"))
    if settings["published"]:
        exact = "exact" if settings["search"] == "auto" else settings["search"]
        model.set_params(method="published", search=exact)
    return model


def _prepared(job: Job, values: Any) -> Any:
    values = values if hasattr(values, "shape") else np.asarray(values)
    if len(values.shape) != 2 or values.shape[0] < 2:
        raise ValueError(f"at least 2 rows are needed, and the shape is {values.shape}")
    if job.client is None and not job.settings["embeddings"]:
        return values
    values = dense(values) if sparse.issparse(values) else np.asarray(values)
    return values if job.client is None else in_blocks(values)


def cluster_rows(
    matrix: Any,
    n_clusters: int | None = None,
    *,
    min_clusters: int | None = None,
    max_clusters: int | None = None,
    outliers: bool = False,
    n_neighbors: int | None = None,
    search: str = "auto",
    published: bool = False,
    embeddings: bool = False,
    pictures: Any = None,
    scheduler: str | None = None,
    n_jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **reading: Any,
) -> Outcome:
    """What `tsc-vision cluster` does, for a file or for anything that `TSC` takes.

    The arguments are the command's flags, and `reading` those of `read_matrix`. `pictures`, one
    a row, are shown in the report.

    Examples
    --------
    >>> from tsc_vision.datasets import make_subspaces
    >>> cluster_rows(make_subspaces(3, 4, 30, 80)[0])
    240 rows in 3 groups (count found)
    """
    settings = {k: v for k, v in locals().items() if k not in ("matrix", "reading")} | reading
    with running("cluster", [Path(matrix)] if is_path(matrix) else [], settings) as job:
        model = _estimator(job)
        read = read_matrix(matrix, **reading, limits=limits) if job.inputs else Matrix(matrix)
        with job.blaming_input():
            grouping = grouping_of(model.fit(_prepared(job, read.values)))
        dimensions = np.asarray(getattr(model, "dimensions_", [])).tolist()
        job.details["dimensions"] = dimensions

    def draw(_: Path | None) -> str:
        if pictures is None:
            return group_table(outcome, dimensions)
        from ..pixels import as_pixels, thumbnail

        tiles = [thumbnail(*as_pixels(picture)) for picture in pictures]
        return contact_sheets(outcome, tiles, grouping.reasons, "Group")

    items = read.ids or list(map(str, range(len(grouping.labels))))
    outcome = Outcome(**job.fields(items, grouping, "row"), draw=draw)
    return outcome
