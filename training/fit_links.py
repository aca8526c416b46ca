"""Fit the link model on generated albums: python -m training.fit_links FOLDER

FOLDER keeps the embeddings of the real faces, and each layer once it is fitted.
This needs the `photos` and `models` extras. `python -m benchmarks albums FOLDER` judges the result.
"""

import argparse
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from training.albums import album
from training.face_sets import HARMS, PHOTOS, described
from tsc_vision.core.links import model
from tsc_vision.core.points import distinct_points

N_ALBUMS = (1500, 1500, 2000, 7000, 5000)  # for each layer; no two layers see the same album
PLAIN = range(403_500, 405_000)  # seeds of the last layer that give one person, or strangers alone
N_PAIRS = 600  # of an album
N_HIDDEN = (96, 48)
STEPS_PER_ALBUM = 5
BATCH = 1024
DECAY = 0.05

Examples = tuple[np.ndarray, np.ndarray, np.ndarray]  # features, truth and weights


def examples_of(folder: Path, seed: int, layers: list[model.Layer]) -> Examples:
    """Some pairs of one album, as the layer after `layers` sees them. Close calls are preferred."""
    made, kind = album(folder, seed, seed in PLAIN)
    points = distinct_points(made.vectors, signed=True)
    made = made.pick(np.unique(points.owner, return_index=True)[1])
    neighbors = model.link_candidates(points.unit)
    description = model.described(points.unit, neighbors, kind, made.quality)
    earlier = model.run_layers(layers, description)
    interest = 1 / (2 + description.pairs.ranks.min(axis=0)) / (1 + np.abs(earlier)) ** 1.5
    count = min(round(N_PAIRS * max(1, len(points.unit) / 500) ** 0.5), len(earlier))
    chosen = np.random.default_rng(seed).choice(
        len(earlier), count, False, interest / interest.sum()
    )
    first, second = made.people[description.pairs.ends[:, chosen]]
    weights = np.full(count, min(count, N_PAIRS) ** -0.7)  # a small album counts nearly in full
    return description.table(chosen, description.context(earlier)), first == second, weights


def fit(features: np.ndarray, truth: np.ndarray, weights: np.ndarray, n_steps: int) -> model.Layer:
    import torch

    torch.manual_seed(0)
    mean, spread = features.mean(axis=0), features.std(axis=0) + 0.01
    inputs, targets = torch.tensor((features - mean) / spread), torch.tensor(truth).float()
    widths = [features.shape[1], *N_HIDDEN, 1]
    steps = [torch.nn.Linear(*each) for each in zip(widths, widths[1:], strict=False)]
    network = torch.nn.Sequential(
        *[part for each in steps for part in (each, torch.nn.ReLU())][:-1]
    )
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.01, total_steps=n_steps)
    batches = np.random.default_rng(0).choice(
        len(truth), (n_steps, BATCH), p=weights / weights.sum()
    )
    for batch in torch.tensor(batches):
        optimizer.zero_grad()
        log_odds = network(inputs[batch])[:, 0]
        torch.nn.functional.binary_cross_entropy_with_logits(log_odds, targets[batch]).backward()
        optimizer.step()
        schedule.step()
    matrices = [torch.vstack([each.weight.T, each.bias]).detach().numpy() for each in steps]
    matrices[0][:-1] /= spread[:, None]
    matrices[0][-1] -= mean @ matrices[0][:-1]
    return model.Layer(matrices)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for name in PHOTOS:
        for harm in (None, *HARMS):
            described(name, folder, harm)
    layers: list[model.Layer] = []
    for number, count in enumerate(N_ALBUMS):
        path = folder / f"layer-{number}.npz"
        if not path.exists():
            seeds = range(100_000 * number, 100_000 * number + count)
            found = Parallel(-1)(delayed(examples_of)(folder, seed, layers) for seed in seeds)
            np.savez(
                path,
                *fit(
                    *map(np.concatenate, zip(*found, strict=True)), STEPS_PER_ALBUM * count
                ).matrices,
            )
            print(f"layer {number} is fitted", flush=True)
        layers.append(model.Layer(list(np.load(path).values())))
    stacks = map(np.array, zip(*(each.matrices for each in layers), strict=True))
    np.savez_compressed(Path(model.__file__).with_name(model.WEIGHTS), *stacks)


if __name__ == "__main__":
    main()
