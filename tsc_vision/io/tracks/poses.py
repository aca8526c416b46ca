"""HDF5 from SLEAP and DeepLabCut."""

import pickletools
from pathlib import Path
from typing import Any

import numpy as np

from ...motion.tracks import Tracks
from ..errors import Limits
from ..tables.matlab import load_dataset

EXPORT = "export it from the program as CSV"


def _texts(values: Any) -> list[str]:
    return [
        each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in values
    ]


def _plain_values(pickled: bytes) -> Any:
    """The lists and tuples of text in a pickle, read as data: nothing in it is run."""
    stack: list[Any] = []
    memo: dict[int, Any] = {}
    marks: list[int] = []
    for code, argument, _ in pickletools.genops(pickled):
        name = code.name
        if name == "MARK":
            marks.append(len(stack))
        elif name in ("LIST", "TUPLE", "APPENDS"):
            items = stack[marks[-1] :]
            stack = stack[: marks.pop()]
            stack += [stack.pop() + items if name == "APPENDS" else items]
        elif name == "APPEND":
            stack[-2].append(stack.pop())
        elif name.endswith("PUT"):
            memo[argument] = stack[-1]  # type: ignore[index]
        elif name.endswith("GET"):
            stack.append(memo[argument])  # type: ignore[index]
        elif isinstance(argument, str | int) and name not in ("GLOBAL", "INST", "PROTO"):
            stack.append(argument)
        elif name != "STOP":
            raise ValueError(f"its column names are not plain text; {EXPORT}")
    return stack[0]


def _columns(group: Any, limits: Limits) -> tuple[Any, dict[tuple[str, ...], np.ndarray]]:
    """The index and the columns of a pandas frame, in either of its two layouts."""
    columns: dict[tuple[str, ...], np.ndarray] = {}
    if "table" in group:
        rows = load_dataset(group["table"], limits)
        for field in (name for name in rows.dtype.names or () if name.startswith("values_block")):
            names = _plain_values(bytes(group["table"].attrs[f"{field}_kind"]))
            columns |= dict(zip(map(tuple, names), rows[field].T, strict=True))
        return rows["index"], columns
    for block in range(int(group.attrs["nblocks"])):
        stem = f"block{block}_items"
        levels = [
            np.array(_texts(load_dataset(group[f"{stem}_level{i}"], limits)))[
                load_dataset(group[f"{stem}_label{i}"], limits)
            ].tolist()
            for i in range(int(group.attrs[f"{stem}_nlevels"]))
        ]
        values = load_dataset(group[f"block{block}_values"], limits)
        columns |= dict(zip(zip(*levels, strict=True), values.T, strict=True))
    return load_dataset(group["axis1"], limits) if "axis1" in group else None, columns


def _deeplabcut(group: Any, limits: Limits, min_likelihood: float) -> Tracks:
    index, columns = _columns(group, limits)
    parts = [name[:-1] for name in columns if name[-1] == "x" and (*name[:-1], "y") in columns]
    if not parts:
        raise ValueError(f"it is a pandas table, but not DeepLabCut's; {EXPORT}")
    places = np.array(
        [np.column_stack([columns[*part, axis] for axis in "xy"]) for part in parts], float
    )
    for own, part in zip(places, parts, strict=True):
        own[columns.get((*part, "likelihood"), np.ones(len(own))) < min_likelihood] = np.nan
    numbered = index is not None and index.dtype.kind in "iu"
    return _tracks(["/".join(part[1:]) for part in parts], places, index if numbered else None)


def _sleap(file: Any, limits: Limits, min_likelihood: float) -> Tracks:
    places = load_dataset(file["tracks"], limits).astype(float)
    nodes = _texts(load_dataset(file["node_names"], limits))
    scores = load_dataset(file["point_scores"], limits) if "point_scores" in file else None
    if places.shape[1:3] != (2, len(nodes)):  # saved with frames first
        places = places.T
        scores = None if scores is None else scores.T
    if places.ndim != 4 or places.shape[1:3] != (2, len(nodes)):
        raise ValueError(f"its tracks are not laid out as in SLEAP's analysis file; {EXPORT}")
    places = np.moveaxis(places, 1, 3)
    if scores is not None:
        places[scores < min_likelihood] = np.nan
    animals = _texts(load_dataset(file["track_names"], limits)) if "track_names" in file else []
    animals = animals if len(animals) == len(places) else list(map(str, range(len(places))))
    names = [f"{animal}/{node}" for animal in animals for node in nodes]
    return _tracks(names, places.reshape(len(names), -1, 2), None)


def _tracks(names: list[str], places: np.ndarray, frames: np.ndarray | None) -> Tracks:
    frames = np.arange(places.shape[1]) if frames is None else frames
    return Tracks.from_table(
        np.repeat(names, len(frames)), np.tile(frames, len(names)), places.reshape(-1, 2)
    )


def read_poses(path: Path, limits: Limits, min_likelihood: float) -> Tracks | None:
    """None if the file is from neither program."""
    import h5py

    with h5py.File(path, "r") as file:
        linked: list[bool] = []
        file.visititems_links(lambda _, link: linked.append(isinstance(link, h5py.ExternalLink)))
        if any(linked):
            raise ValueError("it points to data in other files, which is not followed")
        if {"tracks", "node_names"} <= file.keys():
            return _sleap(file, limits, min_likelihood)
        if "pred_points" in file:
            raise ValueError("it is a SLEAP project; export it as an analysis HDF5 file or as CSV")
        frames = [
            group for group in file.values() if group is not None and "pandas_type" in group.attrs
        ]
        return _deeplabcut(frames[0], limits, min_likelihood) if frames else None
