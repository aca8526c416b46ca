"""An image encoder such as DINOv2, which turns any picture into a vector."""

import hashlib
import re
from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ..pixels import ImageLike, on_plain_ground
from .pytorch import (
    chosen_device,
    inference,
    pretrained,
    refuse_missing_weights,
    settings_in,
    transformers_folder,
)

DEFAULT_MODEL = "facebook/dinov2-small"
IMAGENET_MEAN = (0.485, 0.456, 0.406)
IMAGENET_DEVIATION = (0.229, 0.224, 0.225)
BATCH = 16
RECIPE = b"2"  # part of the cache's key; raise it when a model's vectors change
POOLED = ("clip_vision_model", "siglip_vision_model")  # the picture halves, saved on their own
UNUSED = re.compile(r"^pooler\.|^text_|^logit_|mask_token$")  # weights that no image vector needs


def _picture_settings(folder: Path) -> dict[str, Any]:
    """The size and the means. As in transformers, a processor's own come first."""
    nested = settings_in(folder / "processor_config.json").get("image_processor")
    return nested or settings_in(folder / "preprocessor_config.json")


def _side_in(size: Any) -> int:
    return min(filter(None, size.values())) if isinstance(size, dict) else int(np.min(size))


class ImageEmbedder:
    """A model by hub id or folder. Its weights are loaded when the first picture needs them."""

    def __init__(self, model: str | PathLike[str], device: str | None) -> None:
        self.folder = transformers_folder(model, "grouping pictures")
        self._name = model
        self._device_name = device
        self._config = settings_in(self.folder / "config.json")
        settings = _picture_settings(self.folder)
        own_side = self._config.get("vision_config", self._config).get("image_size", 224)
        self.side = _side_in(settings.get("crop_size") or settings.get("size") or own_side)
        self._mean = 255 * np.array(settings.get("image_mean", IMAGENET_MEAN), np.float32)
        self._scale = 255 * np.array(settings.get("image_std", IMAGENET_DEVIATION), np.float32)

    @cached_property
    def version(self) -> str:
        """Stands for the vectors that this model gives, as the cache's key."""
        digest = hashlib.sha256(repr((self.side, self._mean, self._scale)).encode())
        # The default model's vectors are those of the first recipe, so its entries stay valid.
        if self._name != DEFAULT_MODEL:
            digest.update(RECIPE)
        for path in [self.folder / "config.json", *sorted(self.folder.glob("*.safetensors"))]:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()[:16]

    @cached_property
    def _network(self) -> Any:
        import transformers

        is_clip_half = "CLIPVisionModelWithProjection" in self._config.get("architectures", [])
        kind = (
            transformers.CLIPVisionModelWithProjection if is_clip_half else transformers.AutoModel
        )
        unmasked = {"mask_ratio": 0.0} if "mask_ratio" in self._config else {}  # for ViT-MAE
        network, missing = pretrained(
            kind, self.folder, chosen_device(self._device_name), **unmasked
        )
        if network.main_input_name != "pixel_values" and not hasattr(network, "vision_model"):
            raise ValueError(f"{self._name} is no model for pictures")
        refuse_missing_weights(self.folder, [name for name in missing if not UNUSED.search(name)])
        return network

    def _features(self, planes: Any) -> Any:
        """The model's own image vector if it has one, and otherwise its last layer."""
        network = self._network
        if hasattr(network, "get_image_features") and hasattr(network, "get_text_features"):
            vectors = network.get_image_features(pixel_values=planes)
            return getattr(vectors, "pooler_output", vectors)
        if hasattr(network, "visual_projection"):
            return network(planes).image_embeds
        output = getattr(network, "vision_model", network)(planes)
        is_pooled = network.config.model_type in POOLED and output.pooler_output is not None
        return output.pooler_output if is_pooled else output.last_hidden_state

    def prepared(self, image: ImageLike) -> np.ndarray:
        """The whole picture at the network's size. A crop could cut off what the picture shows."""
        pixels = on_plain_ground(image)
        method = cv2.INTER_AREA if min(pixels.shape[:2]) > self.side else cv2.INTER_CUBIC
        return cv2.resize(pixels, (self.side, self.side), interpolation=method)

    def embed(self, pictures: Sequence[np.ndarray]) -> np.ndarray:
        """A row for each `prepared` picture: its image vector, class token or mean feature."""
        import torch

        planes = ((np.array(pictures) - self._mean) / self._scale).transpose(0, 3, 1, 2)
        device = next(self._network.parameters()).device
        with inference():
            hidden = self._features(torch.from_numpy(planes).to(device)).float()
        if hidden.ndim == 2:
            return hidden.cpu().numpy().copy()
        if hidden.ndim == 4:
            return hidden.mean(dim=(2, 3)).cpu().numpy()
        has_token = round(hidden.shape[1] ** 0.5) ** 2 != hidden.shape[1]
        return (hidden[:, 0] if has_token else hidden.mean(dim=1)).cpu().numpy().copy()
