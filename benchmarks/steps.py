"""What each step around the foreground network is worth: python -m benchmarks steps

Each is taken out in turn, on the suites that it is meant for. It needs TSC_VISION_DATA.
"""

import argparse
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed

from benchmarks.cues import WORTH
from benchmarks.video import Run, clips_of, measure
from tsc_vision.video.model import predict
from tsc_vision.video.objects.continuation import APPEARANCE
from tsc_vision.video.objects.regions import REGIONS, blobs_of

# Each of these can be spared, since the others make up for it.
WEAK = ("direction", "mean direction", "parallax", "enclosed flow", "epipolar distance")
STEPS = {  # with its name in `video`, what stands in for that, and the suites
    "tiles": ("observation.tiles_for", lambda *_: None, ["small"]),
    "uncovering": ("cues.background._uncovered", lambda median, *_: median, ["resting", "sbi"]),
    "vote": ("observation.voted", lambda predictions, *_: predictions, ["davis", "crowds"]),
    "boxes": (
        "observation.objects_in",
        lambda prediction: blobs_of(prediction.logits > 0, REGIONS.min_area),
        ["crowds", "objects"],
    ),
    "weak cues": (
        "observation.predict",
        lambda cues: predict(cues | {name: np.zeros_like(cues[name]) for name in WEAK}),
        ["crowds"],
    ),
    "colours": ("objects.continuation.APPEARANCE", replace(APPEARANCE, weight=0), ["crowds"]),
}


def figure_without(step: str | None, run: Run) -> float:
    with patch(f"tsc_vision.video.{STEPS[step][0]}", STEPS[step][1]) if step else nullcontext():
        return measure(run)[0]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with Parallel(-1, backend="multiprocessing", batch_size=1) as pool:

        @cache
        def figures(step: str | None, suite: str) -> np.ndarray:
            runs = [Run(suite, clip) for clip in clips_of(suite)]
            return np.array(pool(delayed(figure_without)(step, run) for run in runs))

        for step, (*_, suites) in STEPS.items():
            for suite in suites:
                losses = figures(None, suite) - figures(step, suite)
                hurt = f"{np.sum(losses >= WORTH)} of {len(losses)} clips"
                print(f"without {step}, {suite} loses {losses.mean():.3f}; {hurt}", flush=True)
