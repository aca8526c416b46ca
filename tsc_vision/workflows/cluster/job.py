"""The job for a matrix."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ...core.erasures.gaps import find_gaps
from ...core.estimators.base import Clusterer, grouping_of
from ...core.estimators.tsc import TSC, fit_with_names
from ...core.grouping import Grouping
from ...core.neighbors.distributed import in_blocks
from ...core.points import Matrix as Rows
from ...core.points import dense
from ...io.tables.matrices import Matrix, read_matrix
from ...pixels import as_pixels, thumbnail
from ...progress import counted
from ...report.sheets import contact_sheets
from ..job import Job, is_path, running
from ..options import File, RowOptions, passed_to, taking
from ..outcome import Outcome


def _estimator(options: RowOptions) -> Clusterer:
    if options.embeddings:
        from ...faces.estimators import PhotoClusterer

        if options.scheduler or options.n_neighbors:
            raise ValueError("`embeddings` goes with neither `scheduler` nor `n_neighbors`")
        return PhotoClusterer(**options.counts)
    if options.published and not options.n_neighbors:
        raise ValueError("`published` needs the number of neighbours: give `n_neighbors`")
    model = TSC(**passed_to(TSC, options))
    if options.published:
        exact = "exact" if options.search == "auto" else options.search
        model.set_params(method="published", search=exact)
    return model


def _prepared(job: Job[RowOptions], values: Any) -> Any:
    values = values if hasattr(values, "shape") else np.asarray(values)
    if len(values.shape) != 2 or values.shape[0] < 2:
        raise ValueError(f"at least 2 rows are needed, and the shape is {values.shape}")
    if np.size(job.options.missing):
        values = dense(values)
        is_code = np.isclose(values[..., None], job.options.missing, rtol=1e-7, atol=0).any(axis=-1)
        values = np.where(is_code, np.nan, values)
    if job.client is None and not job.options.embeddings:
        return values
    is_plain = not sparse.issparse(values) and not np.ma.isMaskedArray(values)
    values = np.asarray(values) if is_plain else dense(values)
    return values if job.client is None else in_blocks(values)


def missing_note(summary: dict[str, Any]) -> str:
    """A sentence on the gaps of a matrix, if it has any."""
    if not (missing := summary["missing"])["n_entries"]:
        return ""
    values = counted(missing["n_entries"], "missing value")
    share = f"{missing['share']:.1%}" if missing["share"] >= 0.001 else "under 0.1%"
    how = "read as 0" if summary["settings"]["published"] else "filled from similar rows"
    return f"{values} ({share}) in {counted(missing['n_rows'], 'row')}; gaps are {how}"


def _fit(job: Job[RowOptions], model: Clusterer, read: Matrix) -> None:
    values = _prepared(job, read.values)
    if isinstance(model, TSC):
        job.details["missing"] = fit_with_names(model, values, read.columns)
    else:
        model.fit(values)
        job.details["missing"] = find_gaps(values).summary(read.columns)


@taking(RowOptions)
def cluster_rows(matrix: File | Rows, options: RowOptions) -> Outcome:
    """Group the rows of a matrix, as ``tsc-vision cluster`` does.

    Parameters
    ----------
    matrix : path or array-like
        A file that `tsc_vision.io.read_matrix` reads, or anything that `tsc_vision.TSC` takes.
    n_clusters, min_clusters, max_clusters, outliers, n_neighbors, search, n_jobs
        As for `tsc_vision.TSC`.
    published : bool
        Run exactly the paper's algorithm, which needs `n_neighbors`.
    embeddings : bool
        The rows are face embeddings, and are grouped as `tsc_vision.PhotoClusterer` does.
    missing : sequence of float
        Values that stand for a missing entry, such as -9999. NaN always does.
    pictures : sequence of images, optional
        A picture for each row, to show in the report.
    scheduler, limits
        As for `group_faces`.
    variable, header, id_column, encoding, decimal
        As for `tsc_vision.io.read_matrix`.

    Returns
    -------
    Outcome
        It has an item per row.

    Examples
    --------
    >>> from tsc_vision.datasets import make_subspaces
    >>> cluster_rows(make_subspaces(3, 4, 30, 80)[0])
    240 rows in 3 groups (count found)
    """
    with running("cluster", [Path(matrix)] if is_path(matrix) else [], options) as job:
        model = _estimator(options)
        path = job.inputs[0] if job.inputs else None
        read = read_matrix(path, **passed_to(read_matrix, options)) if path else Matrix(matrix)
        with job.blaming_input():
            _fit(job, model, read)
    found = grouping_of(model)
    items = read.ids or list(map(str, range(len(found.labels))))

    def outcome_of(grouping: Grouping) -> Outcome:
        if grouping.n_groups != model.n_clusters_:
            model.use_alternative(grouping.n_groups)
        job.details["dimensions"] = np.asarray(getattr(model, "dimensions_", [])).tolist()

        def draw(_: Path | None) -> dict[str, Any]:
            values: dict[str, Any] = {"missing": missing_note(fields["summary"])}
            if options.pictures is not None:
                tiles = [thumbnail(*as_pixels(picture)) for picture in options.pictures]
                values["sheets"] = contact_sheets(grouping, tiles)
            return values

        fields = job.fields(items, grouping, "row")
        return Outcome(**fields, draw=draw, regroup=outcome_of)

    return outcome_of(found)
