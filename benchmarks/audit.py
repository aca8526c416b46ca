"""The audit beside cleanlab: python -m benchmarks audit [--seed N]

Each set of pictures is parted into train/ and val/. One picture in twenty is moved to a wrong
folder, and of as many others an altered copy is put across the split. cleanlab gets our vectors.
It needs TSC_VISION_DATA, and the models and peers extras.
"""

import argparse
import os
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image, ImageEnhance, ImageOps

from tsc_vision.cli.tables import print_table
from tsc_vision.workflows import group_images

SHARE = 0.05
ALTERATIONS = (
    ImageOps.mirror,
    ImageOps.grayscale,
    lambda picture: ImageOps.scale(picture, 0.6),
    lambda picture: picture.crop(tuple(np.tile(picture.size, 2) * [0.12, 0.06, 0.94, 0.9])),
    lambda picture: ImageEnhance.Brightness(picture).enhance(1.25),
)
Faults = set[tuple[str, str]]  # the kind of each, and the number in its file's name


def spoiled(files: list[Path], folder: Path, seed: int) -> Faults:
    """Lay the `files` out in `folder`, and return what was done to them."""
    rng = np.random.default_rng(seed)
    kinds = sorted({file.parent.name for file in files})
    count = round(SHARE * len(files))
    faults = set()
    for number, place in enumerate(rng.permutation(len(files))):
        file = files[place]
        kind = file.parent.name
        if number < count:
            kind = rng.choice([each for each in kinds if each != kind])
            faults.add(("label", str(number)))
        own, other = ("val", "train") if number % 4 == 0 else ("train", "val")
        for split in (own, other):
            (folder / split / kind).mkdir(parents=True, exist_ok=True)
        shutil.copy(file, folder / own / kind / f"{number}.jpg")
        if count <= number < 2 * count:
            copy = ALTERATIONS[number % len(ALTERATIONS)](Image.open(file).convert("RGB"))
            copy.save(folder / other / kind / f"{number}.jpg", quality=85)
            faults.add(("leak", str(number)))
    return faults


def our_findings(outcome) -> Faults:
    return {(row["finding"], Path(row["item"]).stem) for row in outcome.findings}


def cleanlabs_findings(outcome) -> Faults:
    from cleanlab import Datalab

    lab = Datalab(
        {"label": [Path(item).parent.name for item in outcome.items]},
        label_name="label",
        verbosity=0,
    )
    kinds = {"label": "label", "near_duplicate": "leak", "outlier": "outlier"}
    lab.find_issues(features=outcome.embeddings, issue_types={kind: {} for kind in kinds})
    issues = lab.get_issues()
    return {
        (ours, Path(outcome.items[row]).stem)
        for theirs, ours in kinds.items()
        for row in np.flatnonzero(issues[f"is_{theirs}_issue"])
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    rows = []
    for root in sorted(Path(os.environ["TSC_VISION_DATA"], "pictures").iterdir()):
        with tempfile.TemporaryDirectory() as folder:
            faults = spoiled(sorted(root.glob("*/*.jpg")), Path(folder), seed)
            started = time.perf_counter()
            outcome = group_images([Path(folder, "train"), Path(folder, "val")], audit=True)
        print(f"{root.name}: {time.perf_counter() - started:.1f} s, {outcome.summary['findings']}")
        for name, method in {"tsc-vision": our_findings, "cleanlab": cleanlabs_findings}.items():
            found = method(outcome)
            hits = [sum(kind == own for kind, _ in found & faults) for own in ("label", "leak")]
            cells = [f"{each} of {len(faults) // 2}" for each in hits]
            rows.append([root.name, name, *cells, f"{len(found - faults)} of {len(found)}"])
    print_table(["Set", "Method", "Wrong labels found", "Leaks found", "Other findings"], rows)
