"""`tsc-vision demo`: the real commands, on data that needs no download."""

import tempfile
from argparse import Namespace
from collections.abc import Callable
from contextlib import chdir, redirect_stderr
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from sklearn.datasets import load_digits

from ..datasets import make_rigid_scene
from ..datasets.portraits import scratched_faces
from ..datasets.street import make_street
from ..io import Result, read_image, read_result
from ..io.images.decoding import write_png
from ..io.store.results import OutputFolder
from ..io.video.encoding import write_video
from ..metrics import clustering_error
from ..pixels import as_rgb, to_gray
from ..progress import announce
from ..report import plot_faces
from ..workflows.motion.overlay import overlay
from . import cluster, faces, motion
from .arguments import build_parser
from .tables import publish

Scored = tuple[np.ndarray, np.ndarray]  # the truth, and the labels found
DEMOS = {
    "digits": "real: scikit-learn's handwritten digits, count given",
    "bodies": "generated: tracks of moving rigid bodies",
    "video": "generated: a street, scored by pixel",
    "faces": "generated: drawn faces, half of them scratched",
}


def _command(run: Callable[..., None], words: str, out: Path, *extra: Any) -> Result:
    announce(f"Running: tsc-vision {words}")
    with redirect_stderr(StringIO()):
        run(build_parser().parse_args([*words.split(), "--out", str(out)]), *extra)
    return read_result(out)


def _digits(out: Path) -> Scored:
    digits = load_digits()
    np.save("digits.npy", digits.data)
    tiles = (255 - 15 * digits.images).astype(np.uint8)
    result = _command(cluster.run, "cluster digits.npy -k 10", out / "digits", tiles)
    return digits.target, result.labels


def _bodies(out: Path) -> Scored:
    tracks, truth = make_rigid_scene(n_bodies=3)
    np.save("bodies.npy", tracks)
    return truth, _command(motion.run, "motion bodies.npy", out / "bodies").labels


def _video(out: Path, figure: Figure) -> Scored:
    frames, truth = make_street()
    write_video(Path("street.mp4"), frames, 12)
    _command(motion.run, "motion street.mp4 --label-images", out / "video")
    images = np.array([read_image(path) for path in sorted((out / "video/masks").iterdir())], int)
    images[images == 255] = 0  # a label image marks captions so
    pale = as_rgb(to_gray(frames[14]) // 2 + 110)
    figure.axes[1].imshow(overlay(pale, images[14], {}))
    figure.axes[1].set(title="What moves in a drawn street", xticks=[], yticks=[])
    return truth.ravel(), images.ravel()


def _scratched(out: Path, figure: Figure) -> Scored:
    images, truth = scratched_faces()
    for index, image in enumerate(images):
        write_png(Path("scratched") / f"{index}.png", image)
    labels = _command(faces.run, "faces scratched --restore", out / "faces").labels
    plot_faces(list(images), labels, figure.axes[0], per_person=7)
    figure.axes[0].set_title("Drawn faces, grouped by person; scratches found")
    return truth, labels


def run(flags: Namespace) -> None:
    root = flags.out.absolute()
    out = OutputFolder(root)
    figure = Figure(figsize=(11, 4), layout="constrained")
    figure.subplots(1, 2)
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        scored = [_digits(root), _bodies(root), _video(root, figure), _scratched(root, figure)]
    table = [["Demo", "Data", "Items", "Groups", "True groups", "Error"]]
    for about, (truth, labels) in zip(DEMOS.items(), scored, strict=True):
        counts = [f"{len(truth):,}", str(labels.max() + 1), str(truth.max() + 1)]
        table.append([*about, *counts, f"{clustering_error(truth, labels):.1%}"])
    publish(out, {"command": "demo"}, table, {"demo": figure}, list(DEMOS))
