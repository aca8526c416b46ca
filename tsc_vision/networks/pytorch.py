"""What all models that run through PyTorch share: the extra, the device and the loading."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..core.threads import n_threads
from .hub import model_folder

FILES = ("config.json", "preprocessor_config.json", "model.safetensors.index.json", "*.safetensors")


def transformers_folder(place: str | os.PathLike[str], flag: str, purpose: str) -> Path:
    """The folder of a model in transformers' format. `purpose` is named if the extra is missing."""
    if not all(map(find_spec, ("torch", "transformers"))):
        raise ImportError(
            f'{purpose} needs the "models" extra:'
            ' in the project folder, run pip install ".[models]"'
        )
    folder = model_folder(os.fspath(place), FILES, flag)
    if not (folder / "config.json").is_file() or not any(folder.glob("*.safetensors")):
        raise ValueError(f"{place}: a model needs a config.json and weights as .safetensors")
    return folder


def settings_in(path: Path) -> dict[str, Any]:
    """A model's JSON file; one that is absent is empty."""
    try:
        return dict(json.loads(path.read_bytes())) if path.exists() else {}
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: it is not valid JSON") from error


def free_memory() -> float:
    """The bytes that this process may still take, where Linux tells; otherwise infinity."""
    free = float("inf")
    with suppress(OSError, ValueError, IndexError):
        free = 1024 * int(
            Path("/proc/meminfo").read_text().partition("MemAvailable:")[2].split()[0]
        )
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return free


def check_memory(needed: int, purpose: str) -> None:
    if (free := free_memory()) < needed:
        raise ValueError(
            f"{purpose} needs about {needed / 1e9:.1f} GB of free memory, and there is"
            f" {free / 1e9:.1f} GB; close other programs, or choose a smaller model"
        )


def chosen_device(name: str | None) -> Any:
    """The named device, or else a GPU if there is one."""
    import torch

    if name is None:
        name = "cuda" if torch.cuda.is_available() else "mps" if torch.mps.is_available() else "cpu"
    try:
        return torch.ones(1, device=name).cpu().to(name).device
    except Exception as error:
        raise ValueError(
            f"the device {name!r} cannot be used here; try cpu, cuda or mps"
        ) from error


def silence_transformers() -> None:
    from transformers.utils import logging

    logging.set_verbosity_error()
    logging.disable_progress_bar()


def pretrained(model_class: Any, folder: Path, device: Any, **settings: Any) -> Any:
    """Load weights alone: neither pickles nor a model's own code are run."""
    silence_transformers()
    safely = {"use_safetensors": True, "trust_remote_code": False, "local_files_only": True}
    try:
        return model_class.from_pretrained(folder, **safely, **settings).float().to(device).eval()
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        raise ValueError(f"{folder}: the model cannot be loaded: {cause}") from error


@contextmanager
def inference() -> Iterator[None]:
    """Run without gradients and within the thread budget."""
    import torch

    outer = torch.get_num_threads()
    torch.set_num_threads(n_threads())
    try:
        with torch.inference_mode():
            yield
    except RuntimeError as error:
        if isinstance(error, torch.OutOfMemoryError) or "allocate memory" in str(error):
            raise MemoryError from error
        raise
    finally:
        torch.set_num_threads(outer)
