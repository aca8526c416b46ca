"""What each step around the foreground network is worth: python -m benchmarks steps

Each is taken out in turn, on the suites that it is meant for. It needs TSC_VISION_DATA.
"""

import argparse
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed

from benchmarks.cues import WORTH
from benchmarks.video import Run, clips_of, measure
from tsc_vision.video.objects.regions import REGIONS, blobs_of

STEPS = {  # with its function, what stands in for that, and the suites
    "tiles": ("observation.tiles_for", lambda *_: None, ["small"]),
    "uncovering": ("cues.background._uncovered", lambda median, *_: median, ["resting", "sbi"]),
    "vote": ("observation.voted", lambda predictions, *_: predictions, ["davis", "crowds"]),
    "boxes": (
        "observation.objects_in",
        lambda prediction: blobs_of(prediction.logits > 0, REGIONS.min_area),
        ["crowds", "objects"],
    ),
}


def figure_without(step: str | None, run: Run) -> float:
    with patch(f"tsc_vision.video.{STEPS[step][0]}", STEPS[step][1]) if step else nullcontext():
        return measure(run)[0]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with Parallel(-1, backend="multiprocessing", batch_size=1) as pool:
        for step, (*_, suites) in STEPS.items():
            for suite in suites:
                runs = [Run(suite, clip) for clip in clips_of(suite)]
                figures = pool(
                    delayed(figure_without)(it, run) for it in (None, step) for run in runs
                )
                losses = np.subtract(*np.reshape(figures, (2, -1)))
                hurt = f"{np.sum(losses >= WORTH)} of {len(runs)} clips"
                print(f"without {step}, {suite} loses {losses.mean():.3f}; {hurt}", flush=True)
