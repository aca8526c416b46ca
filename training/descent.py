"""Gradient descent for the foreground network."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from .losses import losses_of
from .network import ForegroundNetwork

WARM_UP = 1 / 180  # share of the steps
RATE = 3e-3
# Each batch is of one kind. After this share of the steps, all kinds share one normalisation, as
# they will in use, and the rate falls in a line.
SETTLED = 5 / 18
LAST_RATE = 0.263  # as a share of the first, so that the averaged checkpoints still differ
MOMENTUM = 0.95
DECAY = 0.05  # of the convolutions' weights, as a share of the learning rate
NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)  # an odd polynomial that takes singular values towards 1


def precision_of(device: torch.device) -> torch.dtype:
    is_native = device.type == "cuda" or torch.cpu.get_capabilities().get("avx512_bf16")
    return torch.bfloat16 if is_native else torch.float32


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
            step = (step / (step.norm() + 1e-7)).to(precision_of(kernel.device))
            linear, cubic, quintic = NEWTON_SCHULZ
            for _ in range(5):
                gram = step @ step.T
                step = linear * step + (cubic * gram + quintic * gram @ gram) @ step
            like_adam = 0.2 * max(step.shape) ** 0.5
            kernel.mul_(1 - rate * DECAY).sub_(step.view(kernel.shape), alpha=rate * like_adam)


class Descent:
    """Convolutions follow Muon, which needs fewer steps than Adam; the rest follow Adam."""

    def __init__(self, network: ForegroundNetwork) -> None:
        self.network = network
        kernels = [each for each in network.parameters() if each.ndim == 4 and len(each) >= 16]
        others = [each for each in network.parameters() if all(each is not it for it in kernels)]
        adam = torch.optim.AdamW(others, RATE, betas=(0.9, 0.98), weight_decay=0, fused=True)
        self.optimisers = [Muon(kernels, RATE), adam]

    def losses(self, inputs: Tensor, labels: Tensor) -> Tensor:
        with torch.autocast(inputs.device.type, torch.bfloat16, inputs.dtype == torch.bfloat16):
            outputs = self.network(inputs)
        return losses_of(outputs.float(), labels)

    def step(self, progress: float, inputs: Tensor, labels: Tensor) -> Tensor:
        """`progress` goes from 0 to 1 through the fit."""
        self.network.train(progress < SETTLED)
        losses = self.losses(inputs, labels)
        self.network.zero_grad()
        losses[0].backward()
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 2)
        rate = RATE * float(np.interp(progress, [0, WARM_UP, SETTLED, 1], [0, 1, 1, LAST_RATE]))
        for optimiser in self.optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
        return losses.detach()
