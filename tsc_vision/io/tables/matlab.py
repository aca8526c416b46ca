"""MATLAB files, from version 4 to 7.3, and other HDF5, as flat dictionaries of numeric arrays."""

import re
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from ..errors import Limits

MATRIX = 14
COMPRESSED = 15
DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
CHARACTERS = 4
SPARSE = 5
NUMERIC = range(6, 16)
OPAQUE = 17
DAMAGED = "the MATLAB file is damaged or cut short"


def _elements(data: memoryview, order: str) -> list[tuple[int, memoryview]]:
    elements = []
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        start = at + 8
        step = 8 + size + (0 if kind == COMPRESSED else -size % 8)
        if kind >> 16:  # a small element packs its size beside its type
            kind, size, start, step = kind & 0xFFFF, kind >> 16, at + 4, 8
        if start + size > min(len(data), at + step):
            raise ValueError(DAMAGED)
        elements.append((kind, data[start : start + size]))
        at += step
    return elements


def _vet(kind: int, data: memoryview, order: str, limits: Limits) -> None:
    """Check an element's structure and sizes: SciPy trusts them, and can crash on bad ones."""
    if kind == COMPRESSED:
        start = zlib.decompressobj().decompress(data, 8)
        size = struct.unpack(order + "II", start)[1]
        limits.check_array((size,), 1)
        unpacked = zlib.decompressobj().decompress(data, size + 8)
        [(kind, data)] = _elements(memoryview(unpacked), order)
    if kind != MATRIX:
        raise ValueError(DAMAGED)
    if not len(data):
        return
    parts = _elements(data, order)
    flags = struct.unpack_from(order + "I", parts[0][1])[0]
    holds = flags & 0xFF
    if holds != OPAQUE:
        shape = np.frombuffer(parts[1][1], order + "i4")
        limits.check_array(tuple(shape[-1:] if holds == SPARSE else shape), 8)
        if holds != SPARSE and np.prod(shape, dtype=float) > len(data):
            raise ValueError(DAMAGED)
    plain = holds in (CHARACTERS, SPARSE, *NUMERIC)
    if len(parts[0][1]) != 8 or (
        plain and len(parts) != 4 + 2 * (holds == SPARSE) + bool(flags & 0x800)
    ):
        raise ValueError(DAMAGED)
    for inner, content in parts:
        if inner == MATRIX and not plain:
            _vet(inner, content, order, limits)
        elif inner not in DATA_TYPES:
            raise ValueError(DAMAGED)


def _flatten(name: str, value: Any, into: dict[str, Any]) -> None:
    if sparse.issparse(value):
        value.tocsc().check_format(full_check=True)
        into[name] = value.tocsr()
    elif isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            _flatten(f"{name}.{field}", value.flat[0][field], into)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "buif":
        into[name] = value


def read_classic(path: Path, limits: Limits) -> dict[str, Any]:
    data = memoryview(path.read_bytes())
    order = "<" if data[126:128] == b"IM" else ">"
    for element in _elements(data[128:], order):
        _vet(*element, order, limits)
    arrays: dict[str, Any] = {}
    for name, value in io.loadmat(path, appendmat=False).items():
        if not name.startswith("__"):
            _flatten(name, value, arrays)
    return arrays


def version_4_header(data: bytes) -> tuple[int, int] | None:
    """The bytes of a variable's header and of its values. The format has no mark but these."""
    for order, machine in (("<", 0), (">", 1)) if len(data) > 20 else ():
        kind, rows, columns, imaginary, n_letters = struct.unpack_from(order + "5i", data)
        precision = kind // 10 % 100
        name = data[20 : 20 + n_letters]
        plausible = (
            kind // 1000 == machine and precision < 6 and kind % 10 < 3 and imaginary in (0, 1)
        )
        if plausible and min(rows, columns) >= 0 and re.fullmatch(rb"[A-Za-z]\w{0,62}\0", name):
            return 20 + n_letters, rows * columns * (1 + imaginary) * (8, 4, 4, 2, 2, 1)[precision]
    return None


def read_version_4(path: Path, limits: Limits) -> dict[str, Any]:
    with path.open("rb") as file:
        while start := file.read(100):
            sizes = version_4_header(start)
            if sizes is None or file.seek(sum(sizes) - len(start), 1) > path.stat().st_size:
                raise ValueError(DAMAGED)
            limits.check_array(sizes[1:], 1)
    arrays: dict[str, Any] = {}
    for name, value in io.loadmat(path, appendmat=False).items():
        limits.check_array((max(value.shape),), 8)
        _flatten(name, value, arrays)
    return arrays


def load_dataset(node: Any, limits: Limits) -> np.ndarray:
    if node.external or node.is_virtual:
        raise ValueError("it points to data in other files, which is not followed")
    limits.check_array(node.shape, node.dtype.itemsize)
    return node[()]


def read_plain_hdf5(path: Path, limits: Limits) -> dict[str, Any]:
    return {name: array.T for name, array in read_hdf5(path, limits).items()}


def read_hdf5(path: Path, limits: Limits) -> dict[str, Any]:
    """Version 7.3 is HDF5, with every array's axes in reverse."""
    import h5py

    def visit(name: str, node: Any) -> None:
        if name.startswith("#") or "MATLAB_sparse" in node.parent.attrs:
            return
        if "MATLAB_sparse" in node.attrs and "data" in node:
            values, rows, starts = (load_dataset(node[key], limits) for key in ("data", "ir", "jc"))
            shape = int(node.attrs["MATLAB_sparse"]), len(starts) - 1
            _flatten(
                name.replace("/", "."), sparse.csc_array((values, rows, starts), shape), arrays
            )
        elif isinstance(node, h5py.Dataset) and node.dtype.kind in "buif":
            text = node.attrs.get("MATLAB_class") == b"char"
            if not text and "MATLAB_empty" not in node.attrs:
                arrays[name.replace("/", ".")] = np.asarray(load_dataset(node, limits)).T

    arrays: dict[str, Any] = {}
    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return arrays
