"""Matrices with one vector a row."""

import warnings
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...extensions import reader_for
from ..errors import DEFAULT_LIMITS, Limits, reading
from .arrays import choose, container, read_arrays
from .text import Table, is_number, is_text, read_table

ID_NAMES = {"", "id", "item", "name", "index", "idx", "row", "sample", "file", "filename", "path"}
ID_NAMES |= {"unnamed: 0", "image", "key", "no", "no.", "#"}
TRUTH_NAMES = {"label", "labels", "class", "target", "truth", "group", "cluster"}


@dataclass(frozen=True)
class Matrix:
    """What `read_matrix` gives.

    Attributes
    ----------
    values : ndarray or sparse array of shape (n_rows, n_features)
        The numbers, with NaN for erasures.
    ids : list of str or None
        The rows' names, if the file has them.
    columns : list of str or None
        The columns' names, if the file has them.

    Examples
    --------
    .. code-block:: python

        matrix = read_matrix("vectors.csv")
        labels = dict(zip(matrix.ids, TSC().fit_predict(matrix.values)))
    """

    values: Any
    ids: list[str] | None = None
    columns: list[str] | None = None


def read_matrix(
    path: str | PathLike[str],
    *,
    variable: str | None = None,
    header: bool | None = None,
    id_column: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Matrix:
    """Read a matrix with a vector in each row.

    Parameters
    ----------
    path : str or path
        A .npy file, which is memory-mapped, or .npz, .mat, .mtx or text.
    variable : str, optional
        The array to use, if the file has several.
    header, id_column : bool, optional
        Whether the first row names the columns, and the first column the rows. By default that is
        told from the content.
    encoding : str, optional
        The code page of a text file that is not Unicode.
    decimal : {".", ","}, optional
        The decimal mark of a text file.
    limits : Limits
        Sizes beyond which a file is refused.

    Returns
    -------
    Matrix
        The values, and any ids.

    Examples
    --------
    .. code-block:: python

        rows = read_matrix("export.csv", decimal=",").values
    """
    path = Path(path)
    with reading(path, "a matrix"):
        if reader := reader_for(path):
            return Matrix(np.asarray(reader(path), float))
        if is_matrix_market(path):
            return Matrix(_matrix_market(path, limits))
        if container(path) is None:
            return _from_table(path, read_table(path, encoding, decimal), header, id_column)
        arrays = read_arrays(path, limits)
        flat = [name for name, array in arrays.items() if array.ndim == 2]
        fitting = [name for name in flat if min(arrays[name].shape) > 1] or flat
        usual = ("fea", "X", "data", "features", "embeddings")
        return Matrix(arrays[choose(arrays, fitting, usual, variable, "2-D matrix")])


def is_matrix_market(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(14).lower() == b"%%matrixmarket"


def _matrix_market(path: Path, limits: Limits) -> Any:
    from scipy import io

    n_rows, n_columns, n_entries, layout, field, _ = io.mminfo(path)
    limits.check_array((max(n_rows, n_columns, 2 * n_entries),), 8)
    if field == "complex" or n_entries > path.stat().st_size:
        raise ValueError("this Matrix Market file holds complex numbers, or is cut short")
    values = io.mmread(path)
    return values.tocsr() if layout == "coordinate" else values


def _counts_up(cells: list[str]) -> bool:
    if cells[-1:] == [""]:  # a trailing separator
        cells = cells[:-1]
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return False
    return len(values) > 2 and values in (list(range(len(values))), list(range(1, len(values) + 1)))


def _from_table(path: Path, table: Table, header: bool | None, id_column: bool | None) -> Matrix:
    start = table.first_data_row()
    top = table.rows[start]
    rest = table.rows[start + 1 : start + 50]
    above = table.header_above(start)
    named = len(above) >= len(top) - 1 and sum(map(bool, above)) >= min(2, len(top))
    if not named and header is not False:
        numbered = _counts_up(top) or (not is_number(top[0]) and _counts_up(top[1:]))
        whole = all(cell.lstrip("-").isdigit() for row in rest for cell in row[1:] if cell)
        if header is None and numbered and whole and is_number(top[0]):
            raise ValueError(
                f"line {table.lines[start]} may be column numbers or data;"
                " say which with `header` or `header=False`"
            )
        if header or numbered:
            start = start + 1
            above = top
            named = True
    body = table.below(start)
    width = max(len(body.rows[0]), len(above) if named else 0)
    while width > 1 and not any(any(row[width - 1 :]) for row in [above, *body.rows]):
        width -= 1
    body.require_width(width, width)
    titles = [""] * (width - len(above)) + above if named else []
    names = [title.lower() for title in titles]
    first = 0
    while not any(row[first] for row in body.rows) and not any(names[first : first + 1]):
        first += 1  # a sheet whose table does not start in column A
    firsts = [row[first] for row in body.rows]
    asked = id_column
    if id_column is None:
        id_column = _holds_ids(firsts, names[first] if names else None)
    ids = firsts if id_column and any(firsts) else None
    columns = []
    for column in range(first + id_column, width):
        name = names[column] if names else ""
        if _names_an_id(name) and asked is not False and not _holds_words(body, column):
            warnings.warn(f"{path}: the column {name!r} holds ids and was left out", stacklevel=3)
        elif not named or not _holds_words(body, column):
            columns.append(column)
            if name in TRUTH_NAMES:
                warnings.warn(f"{path}: the column {name!r} is used as a feature", stacklevel=3)
        elif ids is None and name in ID_NAMES:
            ids = [row[column] for row in body.rows]
        else:
            warnings.warn(f"{path}: the column {name!r} holds text and was left out", stacklevel=3)
    if not columns:
        raise ValueError("it has no column of numbers")
    values = body.numbers(columns)
    for column in np.array(columns)[_dwarfing_integers(values)]:
        warnings.warn(
            f"{path}: the column {names[column] if names else int(column) + 1!r} holds whole"
            " numbers far larger than the others, and may decide the groups; remove it if it is"
            " an id or a time",
            stacklevel=3,
        )
    return Matrix(values, ids, [titles[column] for column in columns] if titles else None)


def _dwarfing_integers(values: np.ndarray) -> np.ndarray:
    """Flag the few columns of whole numbers that are a hundred times the usual column's size."""
    sample = np.nan_to_num(values[:1000])
    sizes = np.abs(sample).mean(axis=0)
    flagged = (sample == np.round(sample)).all(axis=0) & (sizes > 100 * np.median(sizes))
    return flagged & (flagged.sum() <= 3) & (np.median(sizes) > 0)


def _holds_words(body: Table, column: int) -> bool:
    numbers = any(is_number(row[column]) for row in body.rows)
    return not numbers and any(is_text(row[column]) for row in body.rows)


def _names_an_id(name: str) -> bool:
    return name in ID_NAMES - {""} or name.endswith(("_id", " id", "-id", ".id"))


def _holds_ids(cells: list[str], name: str | None) -> bool:
    if name == "" or (name is not None and _names_an_id(name)):
        return True
    if sum(map(is_text, cells)) > sum(map(is_number, cells)):
        return True
    if _counts_up(cells):
        raise ValueError(
            "the first column may be row numbers or data;"
            " say which with `id_column` or `id_column=False`"
        )
    return False
