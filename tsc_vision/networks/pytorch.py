"""What all models that run through PyTorch share: the extra, the device and the loading."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..core.threads import n_threads
from ..progress import counted
from .hub import first_line, model_folder

FILES = ("config.json", "*processor_config.json", "model.safetensors.index.json", "*.safetensors")


def transformers_folder(place: str | os.PathLike[str], purpose: str) -> Path:
    """The folder of a model in transformers' format. `purpose` is named if the extra is missing."""
    if not all(map(find_spec, ("torch", "transformers"))):
        raise ImportError(
            f'{purpose} needs the "models" extra:'
            ' in the project folder, run pip install ".[models]"'
        )
    folder = model_folder(os.fspath(place), FILES)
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
        available = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
        name = next((kind for kind, is_there in available.items() if is_there), "cpu")
    try:
        return torch.ones(1, device=name).cpu().to(name).device
    except Exception as error:
        raise ValueError(f"the device {name!r} cannot be used; try cpu, cuda or mps") from error


def silence_transformers() -> None:
    from transformers.utils import logging

    logging.set_verbosity_error()
    logging.disable_progress_bar()


def pretrained(
    model_class: Any, folder: Path, device: Any, **settings: Any
) -> tuple[Any, list[str]]:
    """Return the network, and the names of the weights that the folder lacks, which are random.

    Weights alone are loaded: neither pickles nor a model's own code are run.
    """
    silence_transformers()
    safely = {"use_safetensors": True, "trust_remote_code": False, "local_files_only": True}
    try:
        network, report = model_class.from_pretrained(
            folder, output_loading_info=True, **safely, **settings
        )
    except Exception as error:
        raise ValueError(f"{folder}: the model cannot be loaded: {first_line(error)}") from error
    with _naming_full_memory():
        return network.float().to(device).eval(), sorted(report["missing_keys"])


def refuse_missing_weights(folder: Path, missing: list[str]) -> None:
    if missing:
        raise ValueError(
            f"{folder}: the checkpoint lacks {counted(len(missing), 'weight')} that its"
            f" config.json needs, such as {missing[0]}; download it again, or choose another model"
        )


@contextmanager
def _naming_full_memory() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        if "out of memory" in str(error):  # the words of CUDA and of Apple's MPS
            raise ValueError(
                "the GPU ran out of memory; free some, or give `device` cpu"
            ) from error
        if "allocate memory" in str(error):
            raise MemoryError from error
        raise


@contextmanager
def inference() -> Iterator[None]:
    """Run without gradients and within the thread budget."""
    import torch

    outer = torch.get_num_threads()
    torch.set_num_threads(n_threads())
    try:
        with torch.inference_mode(), _naming_full_memory():
            yield
    finally:
        torch.set_num_threads(outer)
