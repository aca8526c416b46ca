"""The table that `tsc-vision benchmark` prints for a public set."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...datasets.public import MASK_SETS, Folder, load_masked, load_pairs
from . import masks, pairs
from .cases import PEERS, Case, Measured, cases_of, count_found, count_given, measure, peer


def _worst(found: Measured, style: str, higher_is_better: bool = False) -> str:
    ordered = sorted(found.scores.items(), key=lambda each: each[1], reverse=not higher_is_better)
    return ", ".join(f"{name} {score:{style}}" for name, score in ordered[: 3 * (len(ordered) > 1)])


def _of_masks(name: str, data: Folder) -> list[list[str]]:
    rows = [["Method", "J", "Seconds", "Worst"]]
    clips = load_masked(name, data)
    for title, method in masks.METHODS.items():
        found = masks.measure_masks(name, clips, method)
        worst = _worst(found, ".2f", higher_is_better=True)
        rows.append([title, f"{found.mean:.3f}", f"{found.seconds:.1f}", worst])
    return rows


def _of_pairs(data: Folder) -> list[list[str]]:
    cases = list(map(pairs.pair_case, load_pairs(data)))
    measure(cases[:1], count_found)  # so that compiling is not timed
    peers = {
        f"repeated MAGSAC, {limit} px": measure(cases, partial(_magsac, limit))
        for limit in pairs.THRESHOLDS
    }
    best = min(peers, key=lambda title: peers[title].mean)
    measured = {"tsc-vision, count not given": measure(cases, count_found), best: peers[best]}
    return [["Method", "Error", "Seconds", "Count right", "Worst"]] + [
        [title, f"{m.mean:.2%}", f"{m.seconds:.2f}", f"{m.count_right:.0%}", _worst(m, ".0%")]
        for title, m in measured.items()
    ]


def _magsac(threshold: float, case: Case) -> np.ndarray:
    return pairs.repeated_magsac(case.vectors, threshold)


def comparison(name: str, data: Folder) -> list[list[str]]:
    """A header, then a row for each method."""
    if name in MASK_SETS:
        return _of_masks(name, data)
    if name == "adelaidermf":
        return _of_pairs(data)
    photos = name == "lfw-sample"
    methods: dict[str, Callable[[Case], np.ndarray]] = {}
    methods |= {} if photos else {"tsc-vision": count_given}
    methods |= {"tsc-vision, count not given": count_found}
    methods |= {title: peer(title) for title in PEERS}
    cases = cases_of(name, data)
    measure(cases[:1], count_found)  # so that compiling is not timed
    rows = [["Method", "Pairwise F" if photos else "Error", "Seconds", "Count right", "Worst"]]
    for title, method in methods.items():
        found = measure(cases, method, title)
        score = f"{found.mean:.3f}" if photos else f"{found.mean:.2%}"
        right = f"{found.count_right:.0%}" if method is count_found and not photos else ""
        rows.append([title, score, f"{found.seconds:.1f}", right, _worst(found, ".0%")])
    return rows
