"""Rebuild the foreground model: python -m training.foreground WORK_FOLDER

It needs TSC_VISION_DATA, the models extra, onnx, and 36 GB in the work folder. A run that was
stopped goes on after its last finished stage.
"""

import argparse
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import cv2

from tsc_vision.video.foreground.network import FOLDER, NETWORKS, checksum

from .samples import write_samples

SEED = 0
N_SCENES = {
    "scenes": 2200,
    "hard": 800,
    "confusing": 800,
    "fresh": 750,
    "real": 476,
    "drawn": 100,
    "surveillance": 195,
}
# Each surveillance clip is judged by a network that was fitted without its fold.
FOLDS = {
    "a": ("birds", "cyclists", "freeway", "ocean", "surf", "CaVignal", "HighwayI"),
    "b": ("bottle", "jump", "rain", "traffic", "CAVIAR2", "IBMtest2"),
}


@dataclass(frozen=True)
class Stage:
    """`schedule` is the steps, the learning rate, and the step at which that would reach 0.

    `repeats` says how often each set's files stand in the list that the stage draws from.
    """

    schedule: tuple[int, float, int]
    repeats: dict[str, int]


STAGES = {
    1: Stage((14_000, 4e-3, 18_000), {"scenes": 1}),
    2: Stage((7000, 2.2e-3, 7400), {"scenes": 1, "hard": 2}),
    3: Stage((1000, 5e-4, 1000), {"scenes": 1, "hard": 2, "drawn": 3, "surveillance": 5}),
    4: Stage(
        (17_000, 1.8e-3, 18_500), {"confusing": 2, "fresh": 2, "hard": 1, "real": 3, "drawn": 2}
    ),
}
STAGES[5] = Stage((800, 3.5e-4, 800), STAGES[4].repeats | {"surveillance": 12})


def samples_in(work: Path, name: str) -> list[Path]:
    (work / name).mkdir(parents=True, exist_ok=True)
    write = partial(write_samples, work, Path(os.environ["TSC_VISION_DATA"]), SEED, name)
    with Pool(initializer=cv2.setNumThreads, initargs=(1,)) as pool:
        pool.map(write, range(N_SCENES[name]), chunksize=10)
    return sorted((work / name).glob("0*.npy"))


def fitted(result: Path, start: Path | None, stage: Stage, without: Sequence[str] = ()) -> Path:
    """Fit on from the network `start`, unless `result` is there. Both are ONNX files.

    The samples lie beside `result`, and the surveillance clips named in `without` are left out.
    """
    if result.exists():
        return result
    files = [
        path
        for name, count in stage.repeats.items()
        for path in count * samples_in(result.parent, name)
        if name != "surveillance" or path.name.split(".")[1] not in without
    ]

    import torch

    from .descent import Schedule, fit, resumed
    from .network import ForegroundNetwork, export

    torch.manual_seed(SEED)
    torch.set_num_threads(1)  # so that the sums, and with them the weights, repeat
    network = resumed(start, files, SEED) if start else ForegroundNetwork()
    fit(network, files, Schedule(*stage.schedule), SEED)
    export(network, result.with_suffix(".draft"))
    return result.with_suffix(".draft").rename(result)


def first_network(work: Path) -> Path:
    start = fitted(work / "stage1.onnx", None, STAGES[1])
    start = fitted(work / "stage2.onnx", start, STAGES[2])
    for fold, clips in FOLDS.items():
        fitted(work / f"without-{fold}.onnx", start, STAGES[3], clips)
    return fitted(work / NETWORKS[0], start, STAGES[3])


def second_network(work: Path, first: Path) -> Path:
    """A long fit on other scenes sets it apart from the `first`, so that their errors differ."""
    from .network import average

    start = fitted(work / "stage4.onnx", first, STAGES[4])
    halves = [
        fitted(work / f"stage5-{fold}.onnx", start, STAGES[5], clips)
        for fold, clips in FOLDS.items()
    ]
    average(halves, work / NETWORKS[1])
    return work / NETWORKS[1]


def install(network: Path) -> None:
    from .network import in_half_precision

    content = in_half_precision(network)
    target = FOLDER / network.name
    target.write_bytes(content)
    target.with_suffix(".crc32").write_text(f"{checksum(content)}\n", encoding="ascii")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    work = parser.parse_args().work
    first = first_network(work)
    second = second_network(work, first)
    install(first)
    install(second)


if __name__ == "__main__":
    main()
