"""Rebuild the foreground model: python -m training.foreground WORK_FOLDER

It needs TSC_VISION_DATA, the models extra, onnx, and 22 GB in the work folder. A run that was
stopped goes on after its last finished stage.
"""

import argparse
import os
import zlib
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import cv2

from tsc_vision.video.foreground.network import CHECKSUM, MODEL

from .samples import write_samples

SEED = 0
N_SCENES = {"scenes": 2200, "hard": 800, "surveillance": 195, "drawn": 100}
# The steps, the learning rate, and the step at which that would reach 0.
FIRST = (14_000, 4e-3, 18_000)
SECOND = (7000, 2.2e-3, 7400)
LAST = (1000, 5e-4, 1000)
HARD_REPEATS = 2
DRAWN_REPEATS = 3
SURVEILLANCE_REPEATS = 5  # which makes them a fifth of the last stage's samples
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


def stage(
    result: Path, start: Path | None, files: list[Path], schedule: tuple[int, float, int]
) -> Path:
    """Fit from the weights at `start`, unless `result` is there. Its ONNX file goes beside it."""
    import torch

    from .descent import Schedule, fit
    from .network import ForegroundNetwork, export

    if not result.exists():
        torch.manual_seed(SEED)
        torch.set_num_threads(1)  # so that the sums, and with them the weights, repeat
        network = ForegroundNetwork()
        if start:
            network.load_state_dict(torch.load(start))
        fit(network, files, Schedule(*schedule), SEED)
        export(network, result.with_suffix(".onnx"))
        torch.save(network.state_dict(), result)
    return result


def install(model: Path) -> None:
    content = model.read_bytes()
    MODEL.write_bytes(content)
    CHECKSUM.write_text(f"{zlib.crc32(content):08x}\n", encoding="ascii")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    work = parser.parse_args().work
    scenes, hard, surveillance, drawn = (samples_in(work, name) for name in N_SCENES)
    first = stage(work / "first.pt", None, scenes, FIRST)
    both = scenes + HARD_REPEATS * hard
    second = stage(work / "second.pt", first, both, SECOND)
    left_out = {"shipped": ()} | {f"without-{fold}": clips for fold, clips in FOLDS.items()}
    for name, clips in left_out.items():
        own = [path for path in surveillance if path.name.split(".")[1] not in clips]
        files = both + SURVEILLANCE_REPEATS * own + DRAWN_REPEATS * drawn
        stage(work / f"{name}.pt", second, files, LAST)
    install(work / "shipped.onnx")


if __name__ == "__main__":
    main()
