"""The ways to a pretrained model: a folder, a model hub, or its publisher's address."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..progress import announce

HUB_ID = re.compile(r"[A-Za-z0-9][\w.-]*/[\w.-]+")
REVISIONS = {  # of the default models, so that a new upload changes no result
    "facebook/dinov2-small": "ed25f3a31f01632728cabb09d1542f84ab7b0056",
    "facebook/sam2.1-hiera-tiny": "de431c4043854a71d8101e17995dfe596bf101a5",
}


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]


def model_folder(place: str, patterns: Sequence[str], download: bool = True) -> Path:
    """Return the folder `place`, or the files of the hub model `place` that match `patterns`.

    The hub is contacted only if the model is not on this machine yet.
    """
    if os.path.isdir(place):
        return Path(place)
    if not HUB_ID.fullmatch(place) or os.path.exists(place):
        raise ValueError(f"{place}: a model must be a folder, or a hub model as OWNER/NAME")
    from huggingface_hub import snapshot_download

    wanted = {"revision": REVISIONS.get(place), "allow_patterns": list(patterns)}
    with suppress(Exception):
        folder = Path(snapshot_download(place, local_files_only=True, **wanted))
        if any(any(folder.glob(each)) for each in patterns if not each.endswith(".json")):
            return folder  # an earlier download, which got as far as the weights
    if not download:
        raise ValueError(f"{place} is neither a folder nor a hub model that is on this machine")
    announce(f"Downloading {place} from the model hub; this is done once")
    try:
        return Path(snapshot_download(place, **wanted))
    except Exception as error:
        cause = f"{place} is no folder, and the model hub did not give it: {first_line(error)}"
        raise ValueError(cause) from error


def fetch(source: str, name: str, folder: str) -> Path:
    """Download the file `name` of a hub model, or from below an address. bzip2 is unpacked."""
    import pooch
    from huggingface_hub import constants, hf_hub_download

    if HUB_ID.fullmatch(source):
        return Path(hf_hub_download(source, name, local_dir=folder))
    if constants.HF_HUB_OFFLINE:
        raise ConnectionError("HF_HUB_OFFLINE forbids downloads")
    pooch.get_logger().setLevel("ERROR")
    unpack = pooch.Decompress() if name.endswith(".bz2") else None
    return Path(pooch.retrieve(f"{source}/{name}", None, name, folder, unpack))
