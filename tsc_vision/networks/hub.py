"""The one way to a pretrained model: a folder, or a model hub's copy, downloaded once."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from ..progress import announce

HUB_ID = re.compile(r"[A-Za-z0-9][\w.-]*/[\w.-]+")


def _cached(name: str, patterns: Sequence[str]) -> Path | None:
    """The earlier download, if it got as far as weights."""
    from huggingface_hub import snapshot_download

    try:
        folder = Path(snapshot_download(name, allow_patterns=list(patterns), local_files_only=True))
    except Exception:
        return None
    weights = (each for each in patterns if not each.endswith(".json"))
    return folder if any(any(folder.glob(each)) for each in weights) else None


def model_folder(place: str, patterns: Sequence[str], flag: str, download: bool = True) -> Path:
    """Return the folder `place`, or the files of the hub model `place` that match `patterns`.

    The hub is contacted only if the model is not on this machine yet. Errors name the `flag`.
    """
    if os.path.isdir(place):
        return Path(place)
    if not HUB_ID.fullmatch(place) or os.path.exists(place):
        raise ValueError(f"{place}: {flag} needs a folder, or a hub model as OWNER/NAME")
    if folder := _cached(place, patterns):
        return folder
    if not download:
        raise ValueError(f"{place} is neither a folder nor a hub model that is on this machine")
    from huggingface_hub import snapshot_download

    announce(f"Downloading {place} from the model hub; this is done once")
    try:
        return Path(snapshot_download(place, allow_patterns=list(patterns)))
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        raise ValueError(
            f"{place} is no folder, and the model hub did not give it: {cause}"
        ) from error
