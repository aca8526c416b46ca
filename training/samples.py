"""From scenes to a file of samples: the cues of single frames, each with its targets."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from tsc_vision.video.cues.picture import Picture, picture_of
from tsc_vision.video.cues.planes import Cues
from tsc_vision.video.cues.sequence import BLOCK, Linked, LiveCues, block_measurers
from tsc_vision.video.cues.steps import step_back, step_on
from tsc_vision.video.foreground.network import as_cells, network_input

from .scenes.chance import Chance
from .scenes.drawn import drawn
from .scenes.families import (
    CONFUSING_FAMILIES,
    FAMILIES,
    HARD_FAMILIES,
    Scene,
    altered,
    generated,
    in_a_street,
)
from .scenes.footage import UNSCORED, clips_without_movers, davis_clips, surveillance_clips

QUANTUM = 1 / 42  # cues lie within 3 of zero, and are stored as bytes
N_TARGETS = 5
CONTACT = np.ones((5, 5), np.uint8)  # two movers touch where both are within such a patch


def _linked(pictures: list[Picture]) -> list[Linked]:
    """Each picture with its steps."""
    backs = [None] + [step_back(*pair) for pair in zip(pictures[1:], pictures, strict=False)]
    ons = [
        back and step_on(picture, after)
        for picture, after, back in zip(pictures, pictures[1:], backs[1:], strict=False)
    ]
    return list(map(Linked, pictures, backs, [*ons, None]))


def _sample(cues: Cues, labels: np.ndarray) -> np.ndarray:
    """The network's input and then its targets, as (h, w, n) bytes. -1 is an unscored target."""
    labels = cv2.resize(labels, cues.fine.shape[:0:-1], interpolation=cv2.INTER_NEAREST_EXACT)
    scored = labels != UNSCORED
    moving = np.where(scored, labels > 0, -1)
    highest = cv2.dilate(labels * scored, CONTACT)
    lowest = cv2.erode(np.where(labels > 0, labels, np.uint8(UNSCORED)), CONTACT)
    contact = as_cells((highest > lowest)[None]).max(axis=0, keepdims=True)
    planes = [np.rint(network_input(cues) / QUANTUM), as_cells(moving[None]), contact]
    return np.ascontiguousarray(
        np.vstack([each.astype(np.int8) for each in planes]).transpose(1, 2, 0)
    )


def samples_of(chance: Chance, scene: Scene) -> Iterator[np.ndarray]:
    """Yield every fifth frame of the scene's middle, and one frame as a stream would see it."""
    frames = _linked([picture_of(each) for each in scene.frames])
    cuts = [index for index, frame in enumerate(frames) if frame.back is None] + [len(frames)]
    start, end = max(zip(cuts, cuts[1:], strict=False), key=lambda run: run[1] - run[0])
    if end - start < 2:
        return
    frames = frames[start:end]
    labels = scene.labels[start:end]
    other_times = [picture_of(each) for each in scene.other_times]
    first = max((len(frames) - BLOCK) // 2 + chance.count(-2, 2), 0)
    block = range(first, min(first + BLOCK, len(frames)), 5)
    for index, measure in zip(block, block_measurers(frames, block, other_times), strict=True):
        yield _sample(measure()[0], labels[index])
    live = LiveCues(frames[0].picture)
    last = max(chance.count(1, len(frames) - 1), chance.count(1, len(frames) - 1))
    for index, frame in enumerate(frames[1 : last + 1], 1):
        assert frame.back
        live.add(frame.picture, frame.back)
        if index == max(last - chance.count(0, 6), 1):
            live.cues()
    yield _sample(live.cues(), labels[last])


def _first_scene(chance: Chance, data: Path, n_frames: int, number: int) -> tuple[str, Scene]:
    if not chance.happens(0.3):
        return "generated", generated(chance, data, n_frames, chance.weighted(FAMILIES))
    clips = davis_clips(data) + clips_without_movers(data)
    clip = clips[number % len(clips)]
    return clip.name, altered(chance, data, n_frames, clip)


def _hard_scene(chance: Chance, data: Path, n_frames: int, number: int) -> tuple[str, Scene]:
    n_frames = min(n_frames, 16)
    kind = chance.weighted({"street": 36, "generated": 42, "still": 10, "davis": 12})
    if kind == "street":
        return kind, in_a_street(chance, data, n_frames)
    if kind == "generated":
        return kind, generated(chance, data, n_frames, chance.weighted(HARD_FAMILIES))
    clip = chance.pick(davis_clips(data) if kind == "davis" else clips_without_movers(data))
    strides = (1, 2, 3) if kind == "davis" else (1, 3, 6, 12)
    return clip.name, altered(chance, data, n_frames, clip, strides)


def _surveillance_scene(
    chance: Chance, data: Path, n_frames: int, number: int
) -> tuple[str, Scene]:
    clips = surveillance_clips(data)
    clip = clips[number % len(clips)]
    return clip.name, altered(chance, data, n_frames, clip)


def _real_scene(chance: Chance, data: Path, n_frames: int, number: int) -> tuple[str, Scene]:
    clips = davis_clips(data) + 2 * clips_without_movers(data)
    clip = clips[number % len(clips)]
    strides = (1, 1, 1, 2, 3) if clip.truth.any() else (1, 3, 6, 12)
    return clip.name, altered(chance, data, n_frames, clip, strides)


def _confusing_scene(chance: Chance, data: Path, n_frames: int, _: int) -> tuple[str, Scene]:
    family = chance.weighted(CONFUSING_FAMILIES)
    return family.cast.__name__, generated(chance, data, min(n_frames, 20), family)


def _fresh_scene(chance: Chance, data: Path, n_frames: int, _: int) -> tuple[str, Scene]:
    if chance.happens(0.2):
        return "street", in_a_street(chance, data, min(n_frames, 16))
    return "generated", generated(chance, data, n_frames, chance.weighted(FAMILIES))


# Each gives a scene, and the name of its real clip if it has one.
SETS = {
    "scenes": _first_scene,
    "surveillance": _surveillance_scene,
    "hard": _hard_scene,
    "drawn": lambda chance, data, n_frames, _: ("drawn", drawn(chance, data, n_frames)),
    "real": _real_scene,
    "confusing": _confusing_scene,
    "fresh": _fresh_scene,
}


def write_samples(work: Path, data: Path, seed: int, name: str, number: int) -> None:
    """Write one scene of the set `name` as NAME/NUMBER.SOURCE.npy, unless an earlier run has."""
    folder = work / name
    if any(folder.glob(f"{number:05}.*.npy")):
        return
    chance = Chance(seed, number, list(SETS).index(name))
    source, scene = SETS[name](chance, data, chance.pick([12, 16, 16, 16, 20, 32]), number)
    if samples := list(samples_of(chance, scene)):
        draft = folder / f"draft{number}.npy"
        np.save(draft, np.stack(samples))
        draft.rename(folder / f"{number:05}.{source}.npy")
