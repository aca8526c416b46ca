"""Tiny models of each architecture give the vectors that transformers itself gives."""

import json

import numpy as np
import pytest

from tsc_vision.networks.embedder import ImageEmbedder
from tsc_vision.networks.pytorch import inference

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")
LAYERS = {
    "hidden_size": 16,
    "intermediate_size": 16,
    "num_hidden_layers": 1,
    "num_attention_heads": 2,
}
VISION = LAYERS | {"image_size": 32, "patch_size": 8}
HALVES = {"text_config": LAYERS | {"vocab_size": 50}, "vision_config": VISION}
PICTURES = np.random.default_rng(0).integers(0, 256, (2, 32, 32, 3), np.uint8)
SETTINGS = {"size": {"height": 32, "width": 32}, "image_mean": [0] * 3, "image_std": [1] * 3}


def saved(folder, name, **settings):
    torch.manual_seed(0)
    kind = getattr(transformers, name)
    model = kind(kind.config_class(**settings)).eval()
    model.save_pretrained(folder)
    (folder / "processor_config.json").write_text(json.dumps({"image_processor": SETTINGS}))
    return model


def planes():
    return torch.from_numpy(PICTURES / np.float32(255)).permute(0, 3, 1, 2)


def both_halves(model):
    return model(torch.ones(1, 3, dtype=int), planes()).image_embeds


@pytest.mark.parametrize(
    ("name", "settings", "theirs"),
    [
        ("CLIPModel", HALVES | {"projection_dim": 8}, both_halves),
        ("SiglipModel", HALVES, both_halves),
        ("CLIPVisionModelWithProjection", VISION, lambda model: model(planes()).image_embeds),
        ("SiglipVisionModel", VISION, lambda model: model(planes()).pooler_output),
        ("ViTForImageClassification", VISION, lambda model: model.vit(planes())[0][:, 0]),
    ],
)
def test_a_models_own_image_vector_is_taken(tmp_path, name, settings, theirs):
    with inference():
        expected = theirs(saved(tmp_path, name, **settings)).numpy()
    found = ImageEmbedder(tmp_path, "cpu").embed(list(PICTURES))
    directions = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (found, expected))
    np.testing.assert_allclose(*directions, atol=1e-4)


def test_vit_mae_masks_no_patch(tmp_path):
    saved(tmp_path, "ViTMAEModel", **VISION)
    embedder = ImageEmbedder(tmp_path, "cpu")
    np.testing.assert_allclose(embedder.embed(PICTURES), embedder.embed(PICTURES), atol=1e-4)


def test_a_checkpoint_that_lacks_weights_is_refused(tmp_path):
    saved(tmp_path, "ViTModel", **VISION)
    config = json.loads((tmp_path / "config.json").read_text())
    (tmp_path / "config.json").write_text(json.dumps(config | {"num_hidden_layers": 2}))
    with pytest.raises(ValueError, match="the checkpoint lacks 16 weights"):
        ImageEmbedder(tmp_path, "cpu").embed(PICTURES)


def test_the_processors_settings_are_part_of_the_caches_key(tmp_path):
    saved(tmp_path, "ViTModel", **VISION)
    before = ImageEmbedder(tmp_path, "cpu").version
    other = {"image_processor": SETTINGS | {"image_mean": [0.5] * 3}}
    (tmp_path / "processor_config.json").write_text(json.dumps(other))
    assert ImageEmbedder(tmp_path, "cpu").version != before


@pytest.mark.parametrize("words", ["CUDA out of memory.", "MPS backend out of memory"])
def test_a_full_gpu_says_so(words):
    with pytest.raises(ValueError, match="GPU ran out of memory.*`device` cpu"), inference():
        raise RuntimeError(words)
