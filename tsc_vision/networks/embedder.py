"""An image encoder such as DINOv2, which turns any picture into a vector."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from typing import Any

import cv2
import numpy as np

from ..pixels import ImageLike, as_rgb
from .pytorch import chosen_device, inference, pretrained, settings_in, transformers_folder

DEFAULT_MODEL = "facebook/dinov2-small"
IMAGENET_MEAN, IMAGENET_DEVIATION = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)
BATCH = 16


class ImageEmbedder:
    """A model by hub id or folder. Its weights are loaded when the first picture needs them."""

    def __init__(self, model: str | PathLike[str], device: str | None) -> None:
        self.folder = transformers_folder(model, "--model", "grouping pictures")
        self._name, self._device_name = model, device
        settings = settings_in(self.folder / "preprocessor_config.json")
        size = settings.get("crop_size") or settings.get("size") or 224
        self.side = min(size.values()) if isinstance(size, dict) else size
        self._mean = 255 * np.array(settings.get("image_mean", IMAGENET_MEAN), np.float32)
        self._scale = 255 * np.array(settings.get("image_std", IMAGENET_DEVIATION), np.float32)

    @cached_property
    def version(self) -> str:
        """Stands for the vectors that this model gives, as the cache's key."""
        digest = hashlib.sha256(repr((self.side, self._mean, self._scale)).encode())
        for path in [self.folder / "config.json", *sorted(self.folder.glob("*.safetensors"))]:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()[:16]

    @cached_property
    def _network(self) -> Any:
        from transformers import AutoModel

        network = pretrained(AutoModel, self.folder, chosen_device(self._device_name))
        network = getattr(network, "vision_model", network)  # the picture half of CLIP and its like
        if network.main_input_name != "pixel_values":
            raise ValueError(f"{self._name} is no model for pictures")
        return network

    def prepared(self, image: ImageLike) -> np.ndarray:
        """The whole picture at the network's size. A crop could cut off what the picture shows."""
        pixels = as_rgb(image)
        method = cv2.INTER_AREA if min(pixels.shape[:2]) > self.side else cv2.INTER_CUBIC
        return cv2.resize(pixels, (self.side, self.side), interpolation=method)

    def embed(self, pictures: Sequence[np.ndarray]) -> np.ndarray:
        """A row for each `prepared` picture: the class token, or else the mean feature."""
        import torch

        planes = ((np.array(pictures) - self._mean) / self._scale).transpose(0, 3, 1, 2)
        device = next(self._network.parameters()).device
        with inference():
            hidden = self._network(torch.from_numpy(planes).to(device)).last_hidden_state.float()
        if hidden.ndim == 4:
            return hidden.mean(dim=(2, 3)).cpu().numpy()
        has_token = round(hidden.shape[1] ** 0.5) ** 2 != hidden.shape[1]
        return (hidden[:, 0] if has_token else hidden.mean(dim=1)).cpu().numpy().copy()
