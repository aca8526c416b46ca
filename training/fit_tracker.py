"""Fit the measure of whether a tracklet continues another: python -m training.fit_tracker WORK

The tracker runs on variants of the public boxes, and each pair that it judges is a sample.
WORK gets a fit without each kind of sequence, for `python -m benchmarks boxes --left-out WORK`.
"""

import argparse
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import torch
from joblib import Parallel, delayed

from training.box_sets import NOBODY, Boxes, sequences_of_boxes, variant
from tsc_vision.video.objects import continuation
from tsc_vision.video.objects.continuation import Pairs, features, odds_of_boxes
from tsc_vision.video.objects.tracker import Tracker

N_VARIANTS = 110  # of each kind, in each pass
N_FRAMES = 120  # of a variant
MOST_SAMPLES = 2000  # of a variant, so that crowds do not outweigh the rest
WIDTH = 48
N_STEPS = 10_000
Layers = list[np.ndarray]
Samples = tuple[np.ndarray, np.ndarray]


@dataclass
class Recorder:
    """A measure that keeps its pairs. Without `layers` it errs only by a little noise."""

    layers: Layers | None
    rng: np.random.Generator
    samples: list[Samples] = field(default_factory=list)

    def __call__(self, pairs: Pairs) -> np.ndarray:
        one, other = pairs.one.kind.astype(int), pairs.other.kind.astype(int)
        is_known = (one != NOBODY) | (other != NOBODY)
        self.samples.append((features(pairs)[is_known], (one == other)[is_known]))
        if self.layers:
            return odds_of_boxes(pairs, self.layers)
        is_same = (one == other) & (is_known | (pairs.misses[:, 0] < 0.2))
        return np.where(is_same, 5, -6) - pairs.misses[:, 0] + self.rng.normal(0, 1.5, len(one))


def _joined(parts: list[Samples]) -> Samples:
    rows, answers = zip(*parts, strict=True)
    return np.vstack(rows), np.concatenate(answers)


def samples_of(whole: Boxes, layers: Layers | None, seed: int) -> list[Samples]:
    rng = np.random.default_rng(seed)
    recorder = Recorder(layers, rng)
    is_live = rng.random() < 0.1
    tracker: Tracker[None] = Tracker(is_live, recorder)
    for time, found in variant(whole, N_FRAMES // (1 + is_live), rng).by_frame(True):
        tracker.push(found, None, time, np.zeros(2), None)
    tracker.finish()
    if not recorder.samples:
        return []
    rows, answers = _joined(recorder.samples)
    kept = rng.permutation(len(rows))[:MOST_SAMPLES]
    return [(rows[kept], answers[kept])]


def samples_by_kind(layers: Layers | None, seed: int) -> dict[str, list[Samples]]:
    by_kind: dict[str, list[Boxes]] = {}
    for each in sequences_of_boxes():
        by_kind.setdefault(each.kind, []).append(each)
    samples = {}
    with Parallel(-1) as pool:
        for number, (kind, own) in enumerate(by_kind.items()):
            seeds = 10_000 * seed + 1000 * number + np.arange(N_VARIANTS)
            jobs = (delayed(samples_of)(own[each % len(own)], layers, each) for each in seeds)
            samples[kind] = sum(pool(jobs), [])
    return samples


def fitted(samples: list[Samples]) -> Layers:
    rows, answers = _joined(samples)
    mean, deviation = rows.mean(axis=0), rows.std(axis=0)
    inputs = torch.from_numpy((rows - mean) / deviation)
    targets = torch.from_numpy(answers).float()
    torch.manual_seed(0)
    shapes = (rows.shape[1], WIDTH), (WIDTH, WIDTH), (WIDTH, 1)
    first, second, last = (torch.nn.Linear(*shape) for shape in shapes)
    network = torch.nn.Sequential(first, torch.nn.ReLU(), second, torch.nn.ReLU(), last)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.01, N_STEPS)
    for batch in torch.randint(len(rows), (N_STEPS, 512)):
        odds = network(inputs[batch])[:, 0]
        optimiser.zero_grad()
        torch.nn.functional.binary_cross_entropy_with_logits(odds, targets[batch]).backward()
        optimiser.step()
        schedule.step()
    linear = (first, second, last)
    layers = [torch.vstack([each.weight.T, each.bias]).detach().numpy() for each in linear]
    layers[0][:-1] /= deviation[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    return layers


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, metavar="WORK")
    work = parser.parse_args().work
    work.mkdir(parents=True, exist_ok=True)
    samples = samples_by_kind(None, 0)
    for seed in (1, 2):  # these passes show it the tracklets that its own errors make
        more = samples_by_kind(fitted(sum(samples.values(), [])), seed)
        samples = {kind: more[kind] + samples[kind] * (seed > 1) for kind in samples}
    for kind in samples:
        others = [each for other in samples if other != kind for each in samples[other]]
        np.savez(work / f"without-{kind}.npz", *fitted(others))
    shipped = Path(continuation.__file__).with_name(continuation.WEIGHTS)
    np.savez(shipped, *fitted(sum(samples.values(), [])))


if __name__ == "__main__":
    main()
