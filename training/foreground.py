"""Rebuild the foreground model: python -m training.foreground WORK_FOLDER

It needs TSC_VISION_DATA, the models extra, onnx, and 16 GB in the work folder. A run that was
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
N_SCENES = 2200
N_SURVEILLANCE_SCENES = 195  # 15 from each clip
FIRST_STEPS = 18_000
FIRST_RATE = 4e-3
LAST_STEPS = 1000
LAST_RATE = 6e-4
SURVEILLANCE_REPEATS = 4  # which makes them a quarter of the last stage's samples
# Each surveillance clip is judged by the model that was fitted without its fold.
FOLDS = {
    "a": ("birds", "cyclists", "freeway", "ocean", "surf", "CaVignal", "HighwayI"),
    "b": ("bottle", "jump", "rain", "traffic", "CAVIAR2", "IBMtest2"),
}


def samples_in(folder: Path, count: int, surveillance: bool) -> list[Path]:
    data = Path(os.environ["TSC_VISION_DATA"])
    folder.mkdir(parents=True, exist_ok=True)
    write = partial(write_samples, folder, data, SEED, surveillance=surveillance)
    with Pool(initializer=cv2.setNumThreads, initargs=(1,)) as pool:
        pool.map(write, range(count), chunksize=10)
    return sorted(folder.glob("0*.npy"))


def stage(result: Path, start: Path | None, files: list[Path], n_steps: int, rate: float) -> Path:
    """Fit from the weights at `start`, unless `result` is there. Its ONNX file goes beside it."""
    import torch

    from .descent import fit
    from .network import ForegroundNetwork, export

    if not result.exists():
        torch.manual_seed(SEED)
        torch.set_num_threads(1)  # so that the sums, and with them the weights, repeat
        network = ForegroundNetwork()
        if start:
            network.load_state_dict(torch.load(start))
        fit(network, files, n_steps, rate, SEED)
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
    scenes = samples_in(work / "scenes", N_SCENES, surveillance=False)
    surveillance = samples_in(work / "surveillance", N_SURVEILLANCE_SCENES, surveillance=True)
    first = stage(work / "first.pt", None, scenes, FIRST_STEPS, FIRST_RATE)
    left_out = {"shipped": ()} | {f"without-{fold}": clips for fold, clips in FOLDS.items()}
    for name, clips in left_out.items():
        own = [path for path in surveillance if path.name.split(".")[1] not in clips]
        stage(
            work / f"{name}.pt", first, scenes + SURVEILLANCE_REPEATS * own, LAST_STEPS, LAST_RATE
        )
    install(work / "shipped.onnx")


if __name__ == "__main__":
    main()
