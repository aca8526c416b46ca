"""`tsc-vision cluster`."""

from argparse import Namespace
from typing import Any

import numpy as np
from scipy import sparse

from ..core.estimators.base import Grouper
from ..core.estimators.tsc import TSC
from ..core.neighbors.distributed import in_blocks
from ..core.points import dense
from ..faces.estimators import PhotoClusterer
from ..io import read_matrix
from ..report.sections import contact_sheets, group_table
from .job import Job, running


def _estimator(job: Job) -> Grouper:
    options = job.options
    if options.embeddings:
        if options.scheduler or options.n_neighbors:
            raise ValueError("--embeddings goes with neither --scheduler nor -q")
        return PhotoClusterer(**job.counts)
    if options.published and not options.n_neighbors:
        raise ValueError("--published needs the number of neighbours: give -q")
    model = TSC(**job.counts, **job.given("n_neighbors", "outliers", "search"))
    if options.published:
        exact = "exact" if options.search == "auto" else options.search
        model.set_params(method="published", search=exact)
    return model


def _prepared(job: Job, values: Any) -> Any:
    if len(values.shape) != 2 or values.shape[0] < 2:
        raise ValueError(f"at least 2 rows are needed, and the shape is {values.shape}")
    if job.client is None and not job.options.embeddings:
        return values
    values = dense(values) if sparse.issparse(values) else np.asarray(values)
    return values if job.client is None else in_blocks(values)


def run(options: Namespace, thumbnails: Any = None) -> None:
    """`thumbnails`, if the rows are pictures, are shown in the report."""
    with running(options, [options.path]) as job:
        model = _estimator(job)
        reading = job.given("variable", "header", "id_column", "encoding", "decimal")
        matrix = read_matrix(options.path, **reading, limits=job.limits)
        with job.blaming_input():
            grouping = model.fit(_prepared(job, matrix.values))._grouping
        result = job.result(matrix.ids or list(map(str, range(len(grouping.labels)))), grouping)
        dimensions = job.details["dimensions"] = np.asarray(
            getattr(model, "dimensions_", [])
        ).tolist()
        if thumbnails is None:
            section = group_table(result, dimensions)
        else:
            section = contact_sheets(result, thumbnails, grouping.reasons, "Group")
        job.finish(result, grouping, "row", lambda _: section)
