"""SAM 2 (Ravi et al., 2024) on single pictures: points and boxes in, masks out."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from .embedder import IMAGENET_DEVIATION, IMAGENET_MEAN
from .pytorch import (
    check_memory,
    chosen_device,
    inference,
    pretrained,
    settings_in,
    transformers_folder,
)

DEFAULT_MODEL = "facebook/sam2.1-hiera-tiny"
SIDE = 512  # pixels; a quarter of the published area, at a fifth of the cost
MASK_SIDE = SIDE // 4
BATCH = 8  # prompts that are decoded at once; more leave the processor's cache
WORKING_BYTES = 1 << 30  # that a window of frames and their features take, beside the weights


@dataclass(frozen=True)
class Answers:
    """The `logits` (n, MASK_SIDE, MASK_SIDE) of n masks, and the overlap that the model expects."""

    logits: np.ndarray
    scores: np.ndarray


class Sam:
    """A model by hub id or folder. It is loaded at once, so that a fault shows early."""

    def __init__(self, model: str | os.PathLike[str], device: str | None) -> None:
        folder = transformers_folder(model, "--refine-model", "--refine")
        if settings_in(folder / "config.json").get("model_type") not in ("sam2", "sam2_video"):
            raise ValueError(f"{model} is no SAM 2 in transformers' format; try {DEFAULT_MODEL}")
        check_memory(
            2 * sum(each.stat().st_size for each in folder.glob("*.safetensors")) + WORKING_BYTES,
            "--refine",
        )
        from transformers import Sam2Config, Sam2Model

        self._device = chosen_device(device)
        config = Sam2Config.from_dict(settings_in(folder / "config.json") | {"model_type": "sam2"})
        config.prompt_encoder_config.image_size = SIDE
        config.vision_config.backbone_config.image_size = [SIDE, SIDE]
        config.vision_config.backbone_feature_sizes = [[SIDE // step] * 2 for step in (4, 8, 16)]
        self._network = pretrained(Sam2Model, folder, self._device, config=config)

    def _tensor(self, values: np.ndarray) -> Any:
        import torch

        return torch.from_numpy(np.ascontiguousarray(values, np.float32))[None].to(self._device)

    def encode(self, picture: np.ndarray) -> Any:
        """The features of an RGB picture that is SIDE pixels wide and high."""
        planes = ((picture / 255 - IMAGENET_MEAN) / IMAGENET_DEVIATION).transpose(2, 0, 1)
        with inference():
            return self._network.get_image_embeddings(self._tensor(planes))

    def answer(self, features: Any, points: np.ndarray, boxes: np.ndarray | None = None) -> Answers:
        """Three masks for each of `points` (n, 2), each within one of `boxes` (n, 4) if given.

        Both are in pixels of the masks.
        """
        logits, scores, scale = [], [], SIDE / MASK_SIDE
        for start in range(0, len(points), BATCH):
            part = slice(start, start + BATCH)
            with inference():
                output = self._network(
                    image_embeddings=features,
                    input_points=self._tensor(points[part, None] * scale),
                    input_boxes=None if boxes is None else self._tensor(boxes[part] * scale),
                )
            logits.append(output.pred_masks.flatten(0, 2).cpu().numpy())
            scores.append(output.iou_scores.flatten().cpu().numpy())
        return Answers(np.concatenate(logits), np.concatenate(scores))
