"""Fit the foreground model: python -m training.foreground WORK

It needs TSC_VISION_DATA, the models extra and onnx, and uses a GPU if there is one.
A run that was stopped goes on from its last checkpoint in the folder WORK.
"""

import argparse
import os
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import islice
from multiprocessing import get_context
from multiprocessing.pool import Pool as Workers
from pathlib import Path

import cv2
import numpy as np
import torch
from threadpoolctl import threadpool_limits

from tsc_vision.video.model import MODEL, checksum

from .batches import BATCHES, Pool
from .descent import Descent
from .network import ForegroundNetwork, exported
from .samples import Sample, cue_planes, real_clips, samples_of
from .scenes.footage import backdrops, cutouts

N_STEPS = 45_000
N_SCENES = 5400
N_DEVELOPMENT = 60  # scenes
FIRST_SCENES = 60  # that are made before the first step; the rest arrive at an even pace
CHECKPOINT_EVERY = 1000  # steps
AVERAGED = 0.25  # share of the checkpoints, the last ones, whose mean is the model
POOL_BYTES = 11e9  # of the latest samples, from which the batches are drawn
N_REMADE = 1200  # scenes that fill the pool again, in a run that goes on from a checkpoint
LEAD = 200  # scenes that the workers may be ahead
Maker = Callable[[int], list[Sample]]  # from the number of a scene


class Scenes:
    """The samples of some scenes in their order, which the `workers` make ahead of their use."""

    def __init__(self, workers: Workers, make: Maker, numbers: range) -> None:
        self.n_taken = numbers.start
        self._coming = (workers.apply_async(make, [number]) for number in numbers)
        self._pending = deque(islice(self._coming, LEAD))

    def fill(self, pool: Pool, count: float) -> None:
        while self._pending and self.n_taken < count:
            self._pending.extend(islice(self._coming, 1))
            try:
                pool.add(self._pending.popleft().get())
            except (ValueError, cv2.error) as error:  # a random scene may be impossible
                print(f"scene {self.n_taken} is left out: {error}", flush=True)
            self.n_taken += 1


@torch.no_grad()
def _report(descent: Descent, development: Pool) -> str:
    descent.network.eval()
    means = {
        kind: torch.stack([descent.losses(*each) for each in development.plain(kind)]).mean(0)
        for kind in BATCHES
    }
    return ", ".join(f"{kind} {iou:.3f} and {boxes:.3f}" for kind, (_, iou, boxes) in means.items())


def _mean_weights(checkpoints: list[Path]) -> dict[str, torch.Tensor]:
    """Each checkpoint errs in its own way on real clips, and their mean errs less."""
    states = [torch.load(each) for each in checkpoints[int((1 - AVERAGED) * len(checkpoints)) :]]
    return {name: sum(each[name] for each in states) / len(states) for name in states[0]}


def fit(
    options: argparse.Namespace, workers: Workers, make: Maker, pool: Pool, development: Pool
) -> ForegroundNetwork:
    torch.manual_seed(0)
    network = ForegroundNetwork(pool.n_planes)
    network.to(options.device, memory_format=torch.channels_last)
    descent = Descent(network)
    parts = [network, *descent.optimisers]
    checkpoint = options.work / "checkpoint.pt"
    step, seconds, *states = (
        torch.load(checkpoint, options.device) if checkpoint.exists() else [0, 0]
    )
    for part, state in zip(parts, states, strict=False):
        part.load_state_dict(state)
    first = max(options.scenes * step // options.steps - N_REMADE, 0)
    scenes = Scenes(workers, make, range(first, options.scenes))
    shares = [share for share, *_ in BATCHES.values()]
    recent: deque[torch.Tensor] = deque(maxlen=200)
    started = time.perf_counter() - seconds
    while step < options.steps:
        rng = np.random.default_rng(step)
        progress = step / options.steps
        scenes.fill(pool, FIRST_SCENES + options.scenes * progress)
        batch = pool.batch(rng, rng.choice(list(BATCHES), p=shares))
        recent.append(descent.step(progress, *batch))
        step += 1
        if step % CHECKPOINT_EVERY == 0 or step == options.steps:
            seconds = time.perf_counter() - started
            torch.save(network.state_dict(), options.work / f"weights-{step:07}.pt")
            draft = checkpoint.with_suffix(".draft")
            torch.save([step, seconds, *(part.state_dict() for part in parts)], draft)
            draft.replace(checkpoint)
            _, iou, boxes = torch.stack(list(recent)).mean(0)
            print(
                f"{step} steps, {scenes.n_taken} scenes, {seconds:.0f} s: IoU {iou:.3f} and box"
                f" loss {boxes:.3f}; in development {_report(descent, development)}",
                flush=True,
            )
    network.load_state_dict(_mean_weights(sorted(options.work.glob("weights-*.pt"))))
    print(f"The mean of the last checkpoints has {_report(descent, development)}", flush=True)
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("--steps", type=int, default=N_STEPS)
    parser.add_argument("--scenes", type=int, default=N_SCENES)
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    data = Path(os.environ["TSC_VISION_DATA"])

    # The workers inherit the clips and the compiled kernels, and must not inherit any thread.
    cv2.setNumThreads(0)
    with threadpool_limits(1):
        real_clips(data, options.work), backdrops(data), cutouts(data)
        planes = cue_planes()
        workers = get_context("fork").Pool(None, os.nice, [15])
    with workers:
        options.device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        torch.backends.cudnn.benchmark = True
        torch.set_flush_denormal(True)
        development = Pool(planes, 1e9, options.device)
        make = partial(samples_of, data, options.work)
        Scenes(workers, partial(make, True), range(N_DEVELOPMENT)).fill(development, N_DEVELOPMENT)
        pool = Pool(planes, POOL_BYTES, options.device)
        network = fit(options, workers, partial(make, False), pool, development)
    content = exported(network)
    MODEL.write_bytes(content)
    MODEL.with_suffix(".crc32").write_text(f"{checksum(content)}\n", encoding="ascii")


if __name__ == "__main__":
    main()
