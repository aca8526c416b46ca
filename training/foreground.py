"""Rebuild the foreground model: python -m training.foreground WORK_FOLDER

It needs TSC_VISION_DATA, the models extra, onnx, and 36 GB in the work folder. A run that was
stopped goes on after its last finished stage.
"""

import argparse
import os
import zlib
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import cv2
import numpy as np

from tsc_vision.video.foreground.network import CHECKSUM, MODEL

from .samples import write_samples

SEED = 0
N_SCENES = {
    "scenes": 2200,
    "hard": 800,
    "confusing": 800,
    "fresh": 750,
    "real": 476,
    "drawn": 100,
    "surveillance": 156,
}
# The steps, the learning rate, and the step at which that would reach 0.
FIRST = (14_000, 4e-3, 18_000)
SECOND = (7000, 2.2e-3, 7400)
THIRD = (17_000, 1.8e-3, 18_500)
LAST = (800, 3.5e-4, 800)
# How often each set's files stand in the list that a stage draws from.
SECOND_SETS = {"scenes": 1, "hard": 2}
THIRD_SETS = {"confusing": 2, "fresh": 2, "hard": 1, "real": 3, "drawn": 2}
SURVEILLANCE_REPEATS = 12  # which makes them a seventh of the last stage's samples
# Each surveillance clip is judged by the model that was fitted without its fold.
FOLDS = {
    "a": ("birds", "cyclists", "freeway", "ocean", "surf", "CaVignal", "HighwayI"),
    "b": ("bottle", "jump", "rain", "traffic", "CAVIAR2", "IBMtest2"),
}


def samples_in(work: Path, name: str) -> list[Path]:
    (work / name).mkdir(parents=True, exist_ok=True)
    write = partial(write_samples, work, Path(os.environ["TSC_VISION_DATA"]), SEED, name)
    with Pool(initializer=cv2.setNumThreads, initargs=(1,)) as pool:
        pool.map(write, range(N_SCENES[name]), chunksize=10)
    return sorted((work / name).glob("0*.npy"))


def mixture(work: Path, repeats: dict[str, int]) -> list[Path]:
    return [path for name, count in repeats.items() for path in count * samples_in(work, name)]


def stage(
    result: Path, start: Path | None, files: list[Path], schedule: tuple[int, float, int]
) -> Path:
    """Fit on from the model `start`, unless `result` is there. Both are ONNX files."""
    import torch

    from .descent import Schedule, fit, resumed
    from .network import ForegroundNetwork, export

    if not result.exists():
        torch.manual_seed(SEED)
        network = resumed(start, files, SEED) if start else ForegroundNetwork()
        fit(network, files, Schedule(*schedule), SEED)
        export(network, result.with_suffix(".draft"))
        result.with_suffix(".draft").rename(result)
    return result


def averaged(models: list[Path]) -> bytes:
    """The model with the mean of their weights. They must have parted only a short fit ago."""
    import onnx

    loaded = [onnx.load(path) for path in models]
    for own in zip(*(each.graph.initializer for each in loaded), strict=True):
        mean = np.mean([onnx.numpy_helper.to_array(each) for each in own], axis=0)
        own[0].CopyFrom(onnx.numpy_helper.from_array(mean, own[0].name))
    return loaded[0].SerializeToString()


def install(content: bytes) -> None:
    MODEL.write_bytes(content)
    CHECKSUM.write_text(f"{zlib.crc32(content):08x}\n", encoding="ascii")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument(
        "--start", type=Path, help="a model that stands in for the first two stages"
    )
    options = parser.parse_args()
    work = options.work
    second = options.start
    if not second:
        first = stage(work / "first.onnx", None, samples_in(work, "scenes"), FIRST)
        second = stage(work / "second.onnx", first, mixture(work, SECOND_SETS), SECOND)
    files = mixture(work, THIRD_SETS)
    third = stage(work / "third.onnx", second, files, THIRD)
    surveillance = samples_in(work, "surveillance")
    halves = []
    for fold, clips in FOLDS.items():
        own = [path for path in surveillance if path.name.split(".")[1] not in clips]
        result = work / f"without-{fold}.onnx"
        halves.append(stage(result, third, files + SURVEILLANCE_REPEATS * own, LAST))
    install(averaged(halves))


if __name__ == "__main__":
    main()
