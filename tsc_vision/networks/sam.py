"""SAM 2 (Ravi et al., 2024): masks from points and boxes, or from an object's earlier masks."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from .embedder import IMAGENET_DEVIATION, IMAGENET_MEAN
from .pytorch import (
    check_memory,
    chosen_device,
    inference,
    pretrained,
    refuse_missing_weights,
    settings_in,
    silence_transformers,
    transformers_folder,
)

DEFAULT_MODEL = "facebook/sam2.1-hiera-tiny"
SIDE = 512  # pixels; a quarter of the published area, at a fifth of the cost
MASK_SIDE = SIDE // 4
TOKEN_SIDE = SIDE // 16
N_ANSWERS = 3  # masks for each prompt
ABSENT = -10  # the logit of a pixel that the network was not asked about
BATCH = 8  # prompts that are decoded at once; more leave the processor's cache
PICTURE_PARTS = ("vision_encoder", "prompt_encoder", "mask_decoder")  # that every SAM 2 has
WORKING_BYTES = 1 << 30  # that a window of frames and their features take, beside the weights

Features = list[Any]  # a picture's three feature maps, from fine to coarse
Memory = tuple[Features, np.ndarray]  # a picture and the logits of an object's mask in it


@dataclass(frozen=True)
class Answers:
    """The `logits` (n, MASK_SIDE, MASK_SIDE) of n masks, and the overlap that the model expects."""

    logits: np.ndarray
    scores: np.ndarray


@dataclass(frozen=True)
class _Crop:
    """A rectangle of tokens, by its left and top `corner` and its width and height."""

    corner: np.ndarray
    size: np.ndarray

    def of(self, planes: Any) -> Any:
        """The same part of a map of any resolution."""
        scale = planes.shape[-1] // TOKEN_SIDE
        left, top = self.corner * scale
        right, bottom = (self.corner + self.size) * scale
        return planes[..., top:bottom, left:right]


def _crops(masks: Sequence[np.ndarray], margin: int) -> list[_Crop]:
    """Crops of one size, each centred on its mask as far as the picture allows."""
    boxes = np.array([cv2.boundingRect(mask.view(np.uint8)) for mask in masks])
    corners, sizes = np.split(boxes * TOKEN_SIDE / MASK_SIDE, 2, axis=1)
    size = np.minimum(np.ceil(sizes.max(axis=0)) + 2 * margin, TOKEN_SIDE).astype(int)
    corners = np.rint(corners + (sizes - size) / 2).astype(int).clip(0, TOKEN_SIDE - size)
    return [_Crop(corner, size) for corner in corners]


def is_cut_off(logits: np.ndarray) -> bool:
    """Whether a mask reaches the pixels that the network was not asked about."""
    return bool(
        (logits[cv2.dilate((logits > 0).view(np.uint8), np.ones((3, 3))) > 0] == ABSENT).any()
    )


def _tokens(planes: Any) -> Any:
    return planes.flatten(2).permute(2, 0, 1)


class Sam:
    """A model by hub id or folder. It is loaded at once, so that a fault shows early.

    A model that was saved for single pictures lacks the weights for `track`: see `has_memory`.
    """

    def __init__(self, model: str | os.PathLike[str], device: str | None) -> None:
        folder = transformers_folder(model, "`refine`")
        settings = settings_in(folder / "config.json")
        if settings.get("model_type") not in ("sam2", "sam2_video"):
            raise ValueError(f"{model} is no SAM 2 in transformers' format; try {DEFAULT_MODEL}")
        n_bytes = sum(each.stat().st_size for each in folder.glob("*.safetensors"))
        check_memory(2 * n_bytes + WORKING_BYTES, "`refine`")
        from transformers import Sam2VideoConfig, Sam2VideoModel

        self.has_memory = settings["model_type"] == "sam2_video"
        self._device = chosen_device(device)
        silence_transformers()
        config = Sam2VideoConfig.from_dict(settings | {"model_type": "sam2_video"})
        config.image_size = config.prompt_encoder_config.image_size = SIDE
        config.vision_config.backbone_config.image_size = [SIDE, SIDE]
        config.vision_config.backbone_feature_sizes = [[SIDE // step] * 2 for step in (4, 8, 16)]
        config.memory_attention_rope_feat_sizes = [TOKEN_SIDE, TOKEN_SIDE]
        network, missing = pretrained(Sam2VideoModel, folder, self._device, config=config)
        if not self.has_memory:
            missing = [name for name in missing if name.startswith(PICTURE_PARTS)]
        refuse_missing_weights(folder, missing)
        self._network = network
        # A GPU has less memory than its host, and each prompt takes a copy of the features.
        self._batch = BATCH if self._device.type == "cpu" else 1
        grid = (1, 1, TOKEN_SIDE, TOKEN_SIDE)
        kind = (self._device, network.dtype)
        with inference():
            self._decoder_positions = network.get_image_wide_positional_embeddings()
            self._query_positions = network.vision_encoder.neck.position_encoding(grid, *kind)
            self._memory_positions = network.memory_encoder.position_encoding(grid, *kind)
        self._rotary_positions = network.memory_attention.position_ids.T.reshape(2, *grid[2:])

    def _tensor(self, values: np.ndarray) -> Any:
        import torch

        return torch.from_numpy(np.ascontiguousarray(values, np.float32))[None].to(self._device)

    def encode(self, picture: np.ndarray) -> Features:
        """The features of an RGB picture that is SIDE pixels wide and high."""
        planes = ((picture / 255 - IMAGENET_MEAN) / IMAGENET_DEVIATION).transpose(2, 0, 1)
        with inference():
            maps = self._network.get_image_features(self._tensor(planes)).fpn_hidden_states
        sizes = self._network.backbone_feature_sizes
        return [
            each.permute(1, 2, 0).unflatten(2, size) for each, size in zip(maps, sizes, strict=True)
        ]

    def answer(
        self, features: Features, points: np.ndarray | None, boxes: np.ndarray | None = None
    ) -> Answers:
        """Three masks for each of `points` (n, 2), each within one of `boxes` (n, 4) if given.

        Both are in pixels of the masks. Without points, the boxes alone are the prompts.
        """
        found = []
        scale = SIDE / MASK_SIDE
        whole = _Crop(np.zeros(2, int), np.full(2, TOKEN_SIDE))
        with inference():
            planes = features[-1] + self._network.no_memory_embedding.reshape(-1, 1, 1)
            count = max(len(each) for each in (points, boxes) if each is not None)
            for start in range(0, count, self._batch):
                batch = slice(start, start + self._batch)
                own = None if points is None else self._tensor(points[batch, None] * scale)
                inside = None if own is None else own[..., 0].int() * 0 + 1
                box = None if boxes is None else self._tensor(boxes[batch] * scale)
                prompts = self._network.prompt_encoder(own, inside, box, None)
                found.append(self._decoded(features, whole, planes, prompts)[0])
        logits = np.concatenate([each.logits for each in found])
        return Answers(logits, np.concatenate([each.scores for each in found]))

    def track(
        self, features: Features, expected: np.ndarray, memories: Sequence[Memory], margin: int
    ) -> tuple[Answers, bool]:
        """Three masks of an object that should be near `expected`, and whether it is visible.

        The first of the `memories` is trusted most, and the rest go back in time. Each is moved
        to the expected place, so the object's speed does not matter. Only the tokens within
        `margin` of the object take part, because the cost grows faster than their count.
        """
        import torch

        network = self._network
        crop, *theirs = _crops([expected, *(logits > 0 for _, logits in memories)], margin)
        with inference():
            ages = network.memory_temporal_positional_encoding[list(range(-1, len(theirs) - 1))]
            attention = network.memory_attention
            attention.position_ids = crop.of(self._rotary_positions).flatten(1).T
            tokens = attention(
                _tokens(crop.of(features[-1])),
                torch.cat(list(map(self._remembered, memories, theirs))),
                _tokens(crop.of(self._query_positions)),
                (_tokens(crop.of(self._memory_positions)) + ages).flatten(0, 1),
            )
            planes = tokens.flatten(0, -2).T.reshape(1, -1, *crop.size[::-1])
            nowhere = self._tensor(np.zeros((1, 1, 2)))
            prompts = network.prompt_encoder(nowhere, nowhere[..., 0].int() - 1, None, None)
            return self._decoded(features, crop, planes, prompts)

    def _remembered(self, memory: Memory, crop: _Crop) -> Any:
        features, logits = memory
        config = self._network.config
        mask = cv2.resize(crop.of(logits), None, fx=SIDE / MASK_SIDE, fy=SIDE / MASK_SIDE) > 0
        mask = mask * config.sigmoid_scale_for_mem_enc + config.sigmoid_bias_for_mem_enc
        encoded, _ = self._network.memory_encoder(crop.of(features[-1]), self._tensor(mask[None]))
        return _tokens(encoded)

    def _decoded(
        self, features: Features, crop: _Crop, planes: Any, prompts: tuple[Any, Any]
    ) -> tuple[Answers, bool]:
        masks, scores, _, presence = self._network.mask_decoder(
            image_embeddings=planes,
            image_positional_embeddings=crop.of(self._decoder_positions),
            sparse_prompt_embeddings=prompts[0],
            dense_prompt_embeddings=crop.of(prompts[1]),
            multimask_output=True,
            high_resolution_features=list(map(crop.of, features[:-1])),
        )
        logits = np.full((scores.numel(), MASK_SIDE, MASK_SIDE), ABSENT, np.float32)
        crop.of(logits)[:] = masks.flatten(0, 2).cpu().numpy()
        return Answers(logits, scores.flatten().cpu().numpy()), bool(presence.max() > 0)
