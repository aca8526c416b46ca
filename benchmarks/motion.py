"""Accuracy on tracks and videos: python -m benchmarks motion"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from joblib import Parallel, delayed

from training.sets import MOTIONS, sequences_of, single_motions
from tsc_vision import MotionSegmenter, track_frames
from tsc_vision.cli.benchmark.cases import (
    Case,
    Measured,
    count_found,
    count_given,
    match_truth,
    measure,
    motion_case,
    video_case,
)
from tsc_vision.datasets import load_clips
from tsc_vision.datasets.public import Clip, Sequence
from tsc_vision.io import read_frames
from tsc_vision.metrics import clustering_error
from tsc_vision.workflows import segment_motion


def cases(sequences: list[Sequence], seed: int = 0) -> list[Case]:
    return [motion_case(each.name, each.tracks, each.labels, seed) for each in sequences]


def with_gaps(sequence: Sequence) -> Sequence:
    """Every track loses one stretch, anywhere, of 30% of the frames on average."""
    rng = np.random.default_rng(len(sequence.tracks))
    n_tracks, n_frames, _ = sequence.tracks.shape
    lengths = np.rint(rng.uniform(0.1, 0.5, (n_tracks, 1)) * n_frames).astype(int)
    since = np.arange(n_frames) - rng.integers(0, n_frames - lengths + 1)
    hidden = (since >= 0) & (since < lengths)
    return replace(sequence, tracks=np.where(hidden[..., None], np.nan, sequence.tracks))


def rejected(sequence: Sequence) -> tuple[float, float]:
    """The shares of good tracks and of 15% added random walks that get -1."""
    good = sequence.tracks
    all_tracks = with_false_tracks(sequence, 0.13).tracks
    model = MotionSegmenter(sequence.labels.max() + 1, outliers=True)
    out = model.fit_predict(all_tracks) < 0
    return out[: len(good)].mean(), out[len(good) :].mean()


def rejected_shares() -> np.ndarray:
    return np.mean(Parallel(-1)(map(delayed(rejected), sequences_of(MOTIONS[0]))), axis=0)


@cache
def tracked_clips() -> list:
    return [(clip, track_frames(read_frames(clip.path))) for clip in load_clips()]


def video_cases(seed: int = 0) -> list[Case]:
    return [video_case(clip, tracks, seed) for clip, tracks in tracked_clips()]


def matched_share() -> float:
    return float(np.mean([match_truth(*pair)[0].mean() for pair in tracked_clips()]))


def error_by_masks(clip: Clip) -> float:
    """The error of `tsc-vision motion` without a count, where a track has its mask's label."""
    outcome = segment_motion(clip.path)
    matched, track = match_truth(clip, outcome.tracks)
    return clustering_error(clip.labels[matched], outcome.labels[track[matched]])


def on_all_cores(problems: list[Case], label: Callable[[Case], np.ndarray]) -> Measured:
    parts = Parallel(-1)(delayed(measure)([case], label) for case in problems)
    scores = {name: score for part in parts for name, score in part.scores.items()}
    return Measured(scores, sum(p.seconds for p in parts), np.mean([p.count_right for p in parts]))


def with_false_tracks(sequence: Sequence, share: float) -> Sequence:
    """Random walks as fast as the good tracks are added, until they are `share` of all."""
    good = sequence.tracks
    rng = np.random.default_rng(len(sequence.tracks))
    count = round(share / (1 - share) * len(good))
    speed = np.abs(np.diff(good, axis=1)).mean()
    starts = rng.uniform(good.min(axis=(0, 1)), good.max(axis=(0, 1)), (count, 1, 2))
    walks = starts + rng.normal(0, speed, (count, *good.shape[1:])).cumsum(axis=1)
    return Sequence(
        sequence.name,
        np.vstack([good, walks]),
        np.append(sequence.labels, [-1] * count).astype(int),
    )


def _worst(found: Measured) -> str:
    worst = sorted(found.scores.items(), key=lambda entry: -entry[1])[:4]
    return ", ".join(f"{name} {error:.1%}" for name, error in worst)


def main() -> None:
    for name in (*MOTIONS, "videos"):
        problems = (
            video_cases(seed) if name == "videos" else cases(sequences_of(name), seed)
            for seed in range(5)
        )
        runs = [on_all_cores(each, count_given) for each in problems]
        print(name, "by seed:", *(f"{run.mean:.2%}" for run in runs), "worst:", _worst(runs[0]))
    found = on_all_cores(video_cases(), count_found)
    print(
        f"videos, count not given: {found.mean:.2%}; matched {matched_share():.0%}; {_worst(found)}"
    )
    errors = {clip.name: error_by_masks(clip) for clip in load_clips()}
    worst = max(errors, key=errors.get)
    print(f"videos, by masks: {np.mean(list(errors.values())):.2%}; {worst} {errors[worst]:.1%}")
    for name in MOTIONS:
        found = on_all_cores(cases(sequences_of(name)), count_found)
        print(
            f"{name}: count right {found.count_right:.1%}, error {found.mean:.2%}; {_worst(found)}"
        )
    found = on_all_cores(cases(single_motions(sequences_of(MOTIONS[0]))), count_found)
    print(f"single motions ({len(found.scores)}): one group in {found.count_right:.1%}")
    found = on_all_cores(cases(list(map(with_gaps, sequences_of(MOTIONS[0])))), count_given)
    print(f"30% gaps: {found.mean:.2%}; {_worst(found)}")
    print("random walks: good tracks rejected {:.2%}, walks {:.2%}".format(*rejected_shares()))
