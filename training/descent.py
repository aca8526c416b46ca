"""Gradient descent for the foreground network: batches, the loss and the optimiser."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from tsc_vision.video.cues.planes import N_VECTORS

from .network import N_COARSE, ForegroundNetwork, imported
from .samples import QUANTUM

BATCH = 8
WARM_UP = 50  # steps
CROP = (128, 160)  # coarse pixels
N_INPUTS = N_COARSE + 8
MIRRORED_CELLS = [1, 0, 3, 2]
EMPTY_AREA = 60  # fine pixels added to both sides of the overlap, so that it exists without movers
CONTACT_WEIGHT = 6  # of a pixel where movers touch, since those are rare
PRECISION = torch.bfloat16 if torch.cpu.get_capabilities().get("avx512_bf16") else torch.float32
MOMENTUM = 0.95
DECAY = 0.05  # of the convolutions' weights, as a share of the learning rate
NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)  # an odd polynomial that takes singular values towards 1


@dataclass(frozen=True)
class Schedule:
    """The learning `rate` holds for a while, and then falls to 0 at the step `zero_at`."""

    n_steps: int
    rate: float
    zero_at: int

    def rate_at(self, step: int) -> float:
        return self.rate * min((step + 1) / WARM_UP, 1, 2 * (1 - step / self.zero_at))


def _mixing(rng: np.random.Generator, mirrored: bool) -> np.ndarray:
    """A linear map of the inputs that turns hue and flow, and gives each plane a gain."""
    mixing = np.eye(N_INPUTS, dtype=np.float32)
    hue, turn = rng.uniform(0, 2 * np.pi, 2)
    for pair in range(N_VECTORS):
        angle = turn if pair else hue
        own = np.s_[2 * pair : 2 * pair + 2]
        mixing[own, own] = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    gains = np.exp(rng.normal(0, 0.08, N_COARSE + 2))
    gains[:2] = gains[0] * (rng.random() > 0.1)
    gains[N_COARSE] *= (
        -1 if rng.random() < 0.1 else 1
    )  # dark things on bright ground, or the reverse
    mixing *= np.append(gains[:N_COARSE], gains[N_COARSE:].repeat(4)) * QUANTUM
    if mirrored:
        cells = [start + cell for start in (N_COARSE, N_COARSE + 4) for cell in MIRRORED_CELLS]
        mixing[:, N_COARSE:] = mixing[:, cells]
    return mixing


def _batch(rng: np.random.Generator, files: Sequence[Path]) -> tuple[Tensor, Tensor]:
    inputs, targets = [], []
    for index in rng.integers(len(files), size=BATCH):
        stored = np.load(files[index], mmap_mode="r")
        offset = stored.offset + stored[0].size * rng.integers(len(stored))
        sample = np.fromfile(files[index], np.int8, stored[0].size, offset=offset)
        sample = sample.reshape(stored[0].shape)
        if len(sample) < CROP[0]:  # a wide frame
            sample = np.pad(sample, [(0, CROP[0] - len(sample)), (0, 0), (0, 0)], "edge")
        top, left = rng.integers(np.subtract(sample.shape[:2], CROP) + 1)
        mirrored = rng.random() < 0.5
        crop = sample[top : top + CROP[0], left : left + CROP[1]][:, :: -1 if mirrored else 1]
        crop = torch.from_numpy(np.ascontiguousarray(crop))
        mixing = torch.from_numpy(_mixing(rng, mirrored)).to(PRECISION)
        inputs.append(crop[..., :N_INPUTS].to(PRECISION) @ mixing)
        target = crop[..., N_INPUTS:]
        targets.append(target[..., [*MIRRORED_CELLS, 4]] if mirrored else target)
    return torch.stack(inputs).permute(0, 3, 1, 2), torch.stack(targets).permute(0, 3, 1, 2)


def _batches(rng: np.random.Generator, files: Sequence[Path]) -> Iterator[tuple[Tensor, Tensor]]:
    """Each batch is read from the disk while the one before is used."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(_batch, rng, files)
        while True:
            batch = coming.result()
            coming = reader.submit(_batch, rng, files)
            yield batch


def loss_of(logits: Tensor, targets: Tensor) -> Tensor:
    """Cross-entropy, plus one less the soft intersection over union of each sample."""
    logits, contact = logits[:, :4].contiguous(), logits[:, 4].contiguous()
    scored = (targets[:, :4] >= 0).contiguous().float()
    truth = (targets[:, :4] > 0).contiguous().float()
    entropy = functional.binary_cross_entropy_with_logits(logits, truth, scored)
    found = logits.sigmoid() * scored
    both = (found * truth).sum((1, 2, 3))
    either = found.sum((1, 2, 3)) + truth.sum((1, 2, 3)) - both
    overlap = (both + EMPTY_AREA) / (either + EMPTY_AREA)
    touching = functional.binary_cross_entropy_with_logits(
        contact, targets[:, 4].float(), pos_weight=torch.tensor(CONTACT_WEIGHT)
    )
    return 3 * entropy + (1 - overlap).mean() + 6 * touching


class Muon(torch.optim.Optimizer):
    """Momentum whose step is made orthogonal (Jordan et al., 2024), for convolutions.

    PyTorch's own takes only matrices, and always uses bfloat16, which many processors lack.
    """

    def __init__(self, kernels: Sequence[Tensor], rate: float) -> None:
        super().__init__(kernels, {"lr": rate})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        rate = self.param_groups[0]["lr"]
        for kernel in self.param_groups[0]["params"]:
            momentum = self.state[kernel].setdefault("momentum", torch.zeros_like(kernel))
            momentum.lerp_(kernel.grad, 1 - MOMENTUM)
            step = kernel.grad.lerp(momentum, MOMENTUM).flatten(1)
            step = (step / (step.norm() + 1e-7)).to(PRECISION)
            linear, cubic, quintic = NEWTON_SCHULZ
            for _ in range(5):
                gram = step @ step.T
                step = linear * step + (cubic * gram + quintic * gram @ gram) @ step
            like_adam = 0.2 * max(step.shape) ** 0.5
            kernel.mul_(1 - rate * DECAY).sub_(step.view(kernel.shape), alpha=rate * like_adam)


def resumed(model: Path, files: Sequence[Path], seed: int) -> ForegroundNetwork:
    """The network of an ONNX file, with batch statistics from the samples in `files`."""
    rng = np.random.default_rng(seed)
    return imported(model, torch.cat([_batch(rng, files)[0] for _ in range(16)]).float())


def fit(network: ForegroundNetwork, files: Sequence[Path], schedule: Schedule, seed: int) -> None:
    """Fit in place. Convolutions follow Muon, which needs fewer steps than Adam; the rest Adam."""
    rate = schedule.rate
    n_steps = schedule.n_steps
    rng = np.random.default_rng(seed)
    network.train().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    kernels = [each for each in network.parameters() if each.ndim == 4 and len(each) >= 16]
    others = [each for each in network.parameters() if all(each is not own for own in kernels)]
    optimisers = [
        Muon(kernels, rate),
        torch.optim.AdamW(others, rate, betas=(0.9, 0.98), weight_decay=0),
    ]
    started = time.perf_counter()
    losses = []
    for step, (inputs, targets) in zip(range(n_steps), _batches(rng, files), strict=False):
        with torch.autocast("cpu", torch.bfloat16, enabled=PRECISION is torch.bfloat16):
            logits = network(inputs)
        loss = loss_of(logits.float(), targets)
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = schedule.rate_at(step)
            optimiser.step()
        losses.append(loss.item())
        if (step + 1) % 200 == 0:
            seconds = time.perf_counter() - started
            print(
                f"step {step + 1} of {n_steps}: loss {np.mean(losses[-200:]):.3f}, {seconds:.0f} s",
                flush=True,
            )
