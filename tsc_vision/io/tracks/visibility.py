"""Which arrays say that a point is unseen, by the keys that each tracker gives them."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit

from ...core.points import dense
from ..tables.arrays import last_name, unbatched

# Booleans, probabilities or logits, but for the keys that say which they are.
SEEN = {"visibility", "visibilities", "visible", "visibles", "vis", "visibs", "valid", "valids"}
SEEN |= {"visiblesparse", "visibleall", "visible_logits", "visibility_logits", "vis_logits"}
HIDDEN = {"occluded", "occlusion", "occlusions", "occ", "occs", "occlusion_logits", "occ_logits"}
UNCERTAIN = "expected_dist"  # TAPIR's logit that a point is far off
RATING = re.compile(r"vis|occl|conf|score|prob|likel|valid|mask|certain")


def key_of(name: str) -> str:
    return re.sub(r"^(pred|predicted|gt|is)_", "", last_name(name).lower())


def _laid_out(flags: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
    values = unbatched(dense(flags), 2)
    values = values.T if values.shape != shape else values
    if values.shape != shape:
        raise ValueError(f"{name} has shape {flags.shape}, which does not fit tracks of {shape}")
    return values


def _chance(values: np.ndarray, logits: bool) -> np.ndarray:
    finite = values[np.isfinite(values)]
    switches = (finite == np.rint(finite)).all()  # such as 0 and 255
    if logits or (finite < 0).any() or (not switches and (finite > 1).any()):
        return expit(values)
    return np.minimum(values, 1)


def seen_in(arrays: dict[str, Any], tracks: str, shape: tuple[int, ...]) -> np.ndarray:
    """For the first two axes, of this `shape`, of the array named `tracks`."""
    others = {"visiblesparse", "visibleall"} - {"visible" + key_of(tracks)[1:]}
    flags = {
        name: key_of(name) for name, array in arrays.items() if array.ndim >= 2 and name != tracks
    }
    uncertain = next((name for name, key in flags.items() if key == UNCERTAIN), None)
    seen = np.ones(shape, bool)
    for name, key in flags.items():
        if key in (SEEN | HIDDEN) - others:
            logits = key.endswith("logits") or (uncertain is not None and key == "occlusion")
            chance = _chance(_laid_out(arrays[name], name, shape), logits)
            chance = 1 - chance if key in HIDDEN else chance
            if uncertain is not None and logits:
                chance = chance * expit(-_laid_out(arrays[uncertain], uncertain, shape))
            seen &= chance > 0.5
        elif key not in others and RATING.search(key) and np.prod(arrays[name].shape) == seen.size:
            warnings.warn(
                f"the array {name!r} looks like visibility or confidence and was not used;"
                " name it visible or occluded to have it count",
                stacklevel=4,
            )
    return seen


def flags_from(path: Path, arrays: dict[str, Any]) -> dict[str, Any]:
    """The flags in a file of their own: by their keys, or a lone array by the file's name."""
    named = {
        name: array for name, array in arrays.items() if key_of(name) in SEEN | HIDDEN | {UNCERTAIN}
    }
    if named:
        return named
    if len(arrays) > 1:
        raise ValueError(f"none of its arrays ({', '.join(arrays)}) is named visible or occluded")
    [(name, array)] = arrays.items()
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", f"{path.stem} {name}")
    hidden = any(word.lower() in HIDDEN or "occlu" in word.lower() for word in words)
    return {"occluded" if hidden else "visible": array}
