"""From scenes to samples: the cues of single frames as the product measures them, with labels."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from tsc_vision.video.blocks import BLOCK, Block, Blocks, Linked
from tsc_vision.video.cues.planes import Cues, as_cells, stacked
from tsc_vision.video.frames import Frame
from tsc_vision.video.measuring import Measurer
from tsc_vision.video.views import prepared, shows_scene, tiles_for

from .boxed import boxed_clips
from .scenes.arenas import arena
from .scenes.chance import Chance
from .scenes.drawn import drawn
from .scenes.families import FAMILIES, Scene, altered, generated, in_a_street
from .scenes.footage import DEVELOPMENT, SOME_MOVER, UNSCORED, RealClip, garden, masked_clips

QUANTUM = 1 / 42  # cues lie within 3 of zero, and are stored as bytes
# The rows and columns that are stored of a whole frame, a tile and a stream's frame.
SHAPES = {"whole": (128, 192), "tile": (48, 48), "live": (96, 144)}
SOURCES = {  # with each one's share of the scenes
    "generated": 55,
    "street": 9,
    "arena": 11,
    "drawn": 2.5,
    "davis": 16,
    "boxed": 4.5,
    "restless": 3.5,
    "garden": 1.5,
}
Sample = tuple[str, np.ndarray]  # its kind among the SHAPES, and its bytes


def real_clips(data: Path, work: Path) -> dict[str, list[RealClip]]:
    return {
        "davis": masked_clips(data / "clips/training"),
        "boxed": boxed_clips(data, work),
        "restless": masked_clips(data / "clips/restless", SOME_MOVER),
        "garden": [garden(data)],
    }


def scene_of(chance: Chance, data: Path, work: Path, is_development: bool) -> Scene:
    n_frames = chance.pick([10, 16, 20, 24, 32, 40])
    source = chance.weighted(SOURCES)
    clips = real_clips(data, work).get(source, [])
    clips = [each for each in clips if (each.name in DEVELOPMENT) == is_development]
    if clips:
        strides = (1, 3, 6, 12) if source == "garden" else (1, 1, 1, 2, 3)
        return altered(chance, data, n_frames, chance.pick(clips), strides)
    if source == "street":
        return in_a_street(chance, data, min(n_frames, 20))
    if source in ("arena", "drawn"):
        return (arena if source == "arena" else drawn)(chance, data, n_frames)
    return generated(chance, data, n_frames, chance.weighted(FAMILIES))


def _sample(chance: Chance, kind: str, cues: Cues, labels: np.ndarray) -> Sample:
    """The planes and then the labels of each cell's four pixels, as (height, width, n) bytes."""
    planes = np.rint(stacked(cues) / QUANTUM).astype(np.int8)
    whole = np.vstack([planes, np.stack(as_cells(labels)).view(np.int8)]).transpose(1, 2, 0)
    height, width = SHAPES[kind]
    lacking = np.maximum(np.subtract((height, width, 0), whole.shape), 0)
    whole = np.pad(whole, np.c_[0 * lacking, lacking], "edge")
    top, left = chance.rng.integers(np.subtract(whole.shape[:2], (height, width)) + 1)
    return kind, whole[top : top + height, left : left + width].copy()


def _at_size(labels: np.ndarray, like: np.ndarray, zoom: int = 1) -> np.ndarray:
    size = zoom * like.shape[1], zoom * like.shape[0]
    return cv2.resize(labels, size, interpolation=cv2.INTER_NEAREST_EXACT)


def _linked(pixels: list[np.ndarray], live: bool = False) -> list[Linked]:
    return [prepared(Frame(each, number), live=live) for number, each in enumerate(pixels)]


def _scored(chance: Chance, scene: Scene, times: list[int], count: int) -> list[int]:
    """Some of the `times` that have truth, spread evenly."""
    known = [time for time in times if (scene.labels[time] != UNSCORED).any()]
    step = max(len(known) // count, 1)
    return known[chance.count(0, step - 1) :: step][:count]


def _of_a_file(chance: Chance, scene: Scene) -> Iterator[Sample]:
    blocks = Blocks(live=False)
    found = [block for each in _linked(scene.frames) for block in blocks.push(each)]
    frames = max((each.frames for each in found + blocks.finish()), key=len)
    if len(frames) < 2:
        return
    first = chance.pick([0, *[max(len(frames) - BLOCK, 0) // 2] * 4, max(len(frames) - BLOCK, 0)])
    block = Block(frames, range(first, min(first + BLOCK, len(frames))))
    times = [int(frames[index].frame.time) for index in block.span]
    gray = frames[0].picture.gray
    other_times = _linked(scene.other_times)
    alike = [each for each in other_times if shows_scene(each, frames[block.middle])]
    tiles = tiles_for(block, alike) or []
    for place in chance.rng.permutation(len(tiles))[:4]:
        tile = tiles[place]
        measured = Measurer(still=True)(*tile.cut(block, alike))
        for time in _scored(chance, scene, times, 8):
            labels = _at_size(scene.labels[time], gray, tile.zoom)[tile.area(tile.zoom)]
            yield _sample(chance, "tile", measured[times.index(time)].cues()[0], labels)
    if not tiles or chance.happens(0.5):
        measured = Measurer()(block, [each.picture for each in other_times])
        for time in _scored(chance, scene, times, 4):
            labels = _at_size(scene.labels[time], gray)
            yield _sample(chance, "whole", measured[times.index(time)].cues()[0], labels)


def _of_a_stream(chance: Chance, scene: Scene) -> Iterator[Sample]:
    earlier = scene.other_times[: scene.n_earlier * chance.happens(0.7)]
    other_times = [each.picture for each in _linked(earlier, live=True)]
    times = _scored(chance, scene, list(range(1, min(len(scene.frames), 24))), 4)
    blocks = Blocks(live=True)
    measurer = Measurer()
    for time, frame in enumerate(_linked(scene.frames[: max(times, default=0) + 1], live=True)):
        [block] = blocks.push(frame)
        if len(block.frames) == 1:
            measurer = Measurer()
            continue
        [measured] = measurer(block, other_times)
        if time in times:
            labels = _at_size(scene.labels[time], frame.picture.gray)
            yield _sample(chance, "live", measured.cues()[0], labels)


def samples_of(data: Path, work: Path, is_development: bool, number: int) -> list[Sample]:
    """The samples of one scene, which its `number` fixes."""
    chance = Chance(number, is_development)
    scene = scene_of(chance, data, work, is_development)
    samples = list(_of_a_file(chance, scene))
    return samples + list(_of_a_stream(chance, scene)) if chance.happens(0.3) else samples


def cue_planes() -> dict[str, slice]:
    """Where each cue lies among a sample's planes."""
    blocks = Blocks(live=False)
    for each in _linked([np.indices((64, 64, 3), np.uint8).sum(axis=0, dtype=np.uint8)] * 2):
        blocks.push(each)
    cues = Measurer()(blocks.finish()[0], [])[0].cues()[0]
    stops = np.cumsum([len(planes) for planes in cues.values()]).tolist()
    return dict(zip(cues, map(slice, [0, *stops], stops), strict=False))
