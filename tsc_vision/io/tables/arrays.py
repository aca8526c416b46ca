"""Array containers (.npy, .npz, .mat), recognised by content. Nothing is ever unpickled."""

import zipfile
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import sparse

from ..errors import Limits
from .matlab import read_classic, read_hdf5, read_plain_hdf5, read_version_4, version_4_header

PICKLED = "it holds pickled Python objects, which are never loaded; save a plain numeric array"


def container(path: Path) -> str | None:
    """Which container this is: "npy", "npz", "mat", "mat4", "hdf5" (MATLAB's), "h5", or None."""
    with path.open("rb") as file:
        start = file.read(520)
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    if start.startswith(b"PK\x03\x04"):
        return "npz"
    if start.startswith(b"MATLAB 7.3") or start[512:516] == b"\x89HDF":
        return "hdf5"
    if start.startswith(b"MATLAB") or start[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return "mat"
    if start.startswith(b"\x89HDF\r\n"):
        return "h5"
    return "mat4" if version_4_header(start) else None


def _vet_header(file: IO[bytes], available: int, limits: Limits | None) -> None:
    formats = np.lib.format
    first = formats.read_magic(file) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if first else formats.read_array_header_2_0)(
        file
    )
    if dtype.hasobject:
        raise ValueError(PICKLED)
    if limits:
        limits.check_array(shape, dtype.itemsize)
    if prod(shape) * dtype.itemsize > available - file.tell():
        raise ValueError(f"it declares shape {shape} but is too short to hold it")


def read_npz(path: Path, limits: Limits) -> dict[str, Any]:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise ValueError("it is a zip archive without arrays; save it as CSV or with NumPy")
        limits.check_array((sum(member.file_size for member in members),), 1)
        for member in members:
            with archive.open(member) as file:
                _vet_header(file, member.file_size, limits)
                file.seek(0)
                arrays[member.filename[:-4]] = np.lib.format.read_array(file, allow_pickle=False)
    return arrays


def read_arrays(path: Path, limits: Limits) -> dict[str, Any]:
    """The numeric arrays by name; a struct's fields are `struct.field`. A .npy is memory-mapped."""
    kind = container(path)
    if kind == "npy":
        with path.open("rb") as file:
            _vet_header(file, path.stat().st_size, limits)
        arrays = {"array": np.load(path, mmap_mode="r", allow_pickle=False)}
    elif kind == "npz":
        arrays = read_npz(path, limits)
        if {"format", "shape", "data"} <= arrays.keys():
            limits.check_array((arrays["shape"].max(),), 8)
            matrix = sparse.load_npz(path)
            getattr(matrix, "check_format", lambda: None)()
            arrays = {"array": matrix.tocsr()}
    else:
        readers = {"hdf5": read_hdf5, "h5": read_plain_hdf5, "mat4": read_version_4}
        arrays = readers.get(kind or "", read_classic)(path, limits)
    arrays = {name: array for name, array in arrays.items() if array.dtype.kind in "buif"}
    if not arrays:
        raise ValueError("it holds no array of real numbers")
    return arrays


def unbatched(array: np.ndarray, ndim: int) -> np.ndarray:
    while array.ndim > ndim and 1 in (array.shape[0], array.shape[-1]):
        array = array[0] if array.shape[0] == 1 else array[..., 0]
    return array


def last_name(name: str) -> str:
    return name.rsplit(".", 1)[-1]


def choose(
    arrays: dict[str, Any],
    fitting: list[str],
    usual: tuple[str, ...],
    variable: str | None,
    what: str,
) -> str:
    """The array that was asked for, or has a usual name, or is the only one that fits."""
    listing = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
    if variable is not None:
        named = [name for name in arrays if variable in (name, last_name(name))]
        if len(named) != 1 or named[0] not in fitting:
            raise ValueError(f"it has no {what} named {variable!r}; it holds {listing}")
        return named[0]
    for constraint in usual:
        named = [name for name in fitting if last_name(name) == constraint]
        if len(named) == 1:
            return named[0]
    if not fitting:
        raise ValueError(f"it holds no {what}, only {listing}")
    if len(fitting) > 1:
        raise ValueError(f"it holds {listing}; say which to use with `variable`")
    return fitting[0]
