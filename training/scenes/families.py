"""The families of scenes. A situation in which the model fails is mended by adding to them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from tsc_vision.video.blocks import N_OTHER_TIMES

from . import casts, confusions, extremes
from .cameras import Camera
from .chance import Chance
from .effects import Effect, Size, any_effects, caption, ignored_box, lamp, recorded, shimmer
from .footage import UNSCORED, RealClip
from .scenery import Billows, Leaves, Scenery, Water
from .sprites import recolouring
from .streets import Street, street_life
from .things import Thing, any_shadow, draw

SIZES = ((448, 256), (384, 288))
STREET_SIZES = (*SIZES, (512, 256))
STILL = {"stands": 3, "shakes": 1}
TRAVELLING = {"passes": 4, "drives": 5, "circles": 2}
ANY = {"stands": 30, "shakes": 10, "pans": 14, "zooms": 8, "passes": 12, "drives": 12, "circles": 5}
PASSING = {"passes": 5, "circles": 1}
FOLLOWING = {"stands": 2, "shakes": 1, "pans": 4, "passes": 3}
Render = Callable[[int], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Family:
    """Who is in a scene, and the odds of each kind of camera and of what else may be in it.

    Water and leaves stir `tempo` times as fast, as they do where frames are skipped.
    Every scene of the family has its `effect`.
    """

    cast: Callable[[casts.Stage], list[Thing]]
    cameras: Mapping[str, float]
    water: float = 0.12
    bare: float = 0.25
    leaves: float = 0.18
    billows: float = 0.02
    distant: float = 0.15
    shadows: float = 0.55
    tempo: int = 1
    effect: Callable[[Chance, Size], Effect] | None = None


FAMILIES = {  # with each one's share of the generated scenes
    Family(casts.few, ANY): 50,
    Family(casts.huge, ANY): 7,
    Family(casts.huge, STILL): 4,
    Family(casts.crowd, ANY, water=0, bare=0.45): 15,
    Family(casts.crowd, STILL, water=0, bare=0.5): 8,
    Family(casts.traffic, STILL, water=0, bare=0.6): 11,
    Family(casts.afloat, STILL | {"pans": 2}, water=1, bare=0): 9,
    Family(casts.on_a_bank, PASSING, water=0, bare=0.1, distant=0.65): 13,
    Family(casts.exhibit, {"circles": 2, "jumps": 4}, water=0, bare=0.1, leaves=0): 9,
    Family(casts.nobody, TRAVELLING, water=0): 11,
    Family(casts.nobody, ANY, water=0.4, billows=0.3): 5,
    Family(casts.few, FOLLOWING, water=0, leaves=0, billows=1, shadows=0): 4,
    Family(extremes.close_up, FOLLOWING, water=0, leaves=0, billows=0.85, shadows=0): 11,
    Family(casts.few, FOLLOWING, water=1, bare=0, shadows=0.2, tempo=4): 4,
    # Scenery passes for a mover in these, or a mover for scenery.
    Family(confusions.mirrored_in_water, FOLLOWING, water=1, bare=0, shadows=0): 9,
    Family(confusions.with_a_plume, FOLLOWING, water=0.3, bare=0.4, shadows=0.2): 9,
    Family(confusions.with_onlookers, STILL | {"shakes": 3}, water=0, shadows=0.2): 4,
    Family(confusions.seated, STILL, water=0, bare=0, leaves=0, shadows=0): 2,
    Family(confusions.at_the_border, STILL | {"pans": 1}, water=0, bare=0.7): 5,
    Family(confusions.behind_a_fence, {"passes": 5, "pans": 1}, water=0, distant=0.4): 5,
    Family(confusions.among_rocks, PASSING, water=0, bare=0, shadows=0, distant=0.7): 16,
    Family(confusions.in_relief, {"circles": 1, "jumps": 3}, water=0, leaves=0, shadows=0): 9,
    Family(confusions.distant, STILL, leaves=1, tempo=3): 4,
    Family(confusions.distant, STILL, leaves=0.8, tempo=6): 2,
    Family(confusions.distant, STILL, effect=lamp): 3,
    Family(confusions.distant, {"zooms": 2, "pans": 1}): 3,
    Family(casts.few, ANY, effect=caption): 8,
    Family(casts.nobody, {"pans": 3, "passes": 1}, effect=caption): 12,
    Family(casts.nobody, {"pans": 3, "passes": 1}, effect=ignored_box): 2,
    Family(confusions.distant, {"stands": 1}, water=0, leaves=0, effect=caption): 5,
    # Movers are very small, very slow, very fast, or close together in these.
    Family(extremes.specks, {"stands": 6, "shakes": 2, "pans": 1}, bare=0.5, shadows=0.2): 17,
    Family(extremes.specks, STILL, water=0, bare=0.5, shadows=0, effect=shimmer): 9,
    Family(extremes.creeping, {"stands": 2, "shakes": 3, "pans": 2, "passes": 2}, shadows=0.3): 14,
    Family(extremes.creeping, {"stands": 1}, water=0, leaves=0, shadows=0.2): 6,
    Family(extremes.waiting, {"stands": 5, "shakes": 1}, water=0): 14,
    Family(extremes.ships, STILL, water=1, bare=0, leaves=0, shadows=0.3): 4,
    Family(extremes.time_lapse, STILL, bare=0.5, tempo=20): 7,
    Family(extremes.closely_followed, {"pans": 1}, water=0, bare=0.7, leaves=0, shadows=0): 8,
    Family(extremes.pack, FOLLOWING, water=0.05): 11,
}


@dataclass(frozen=True)
class Scene:
    """Consecutive `frames` with their `labels`, and frames from `other_times` of the same video.

    The first `n_earlier` of those come before the `frames`.
    """

    frames: list[np.ndarray]
    labels: list[np.ndarray]
    other_times: list[np.ndarray]
    n_earlier: int


def filmed(
    chance: Chance, render: Render, times: Sequence[int], other_times: Sequence[int], rate: float
) -> Scene:
    """`rate` scales how likely each effect is, since real clips come with their own."""
    frames, labels = map(list, zip(*map(render, [*times, *other_times]), strict=True))
    for effect in any_effects(chance, frames[0].shape[1::-1], rate):
        frames = [
            effect(frame, time) for frame, time in zip(frames, [*times, *other_times], strict=True)
        ]
    frames = recorded(chance, frames, rate)
    n_earlier = sum(time <= times[0] for time in other_times)
    return Scene(frames[: len(times)], labels[: len(times)], frames[len(times) :], n_earlier)


def centred(n_frames: int) -> range:
    return range(-(n_frames // 2), n_frames - n_frames // 2)


def other_times_within(chance: Chance, reach: int) -> list[int]:
    """Evenly spaced, as a video that is read ahead gives them."""
    count = chance.count(N_OTHER_TIMES // 2 + 2, N_OTHER_TIMES + 1)
    return np.linspace(-reach, reach, count).astype(int).tolist()


def in_a_street(chance: Chance, data: Path, n_frames: int) -> Scene:
    camera = Camera(chance, chance.pick(STREET_SIZES), chance.pick(["walks", "speeds"]))
    street = Street(chance, data, camera)
    things = street_life(chance, data, camera, street)
    shadow = any_shadow(chance, is_wet=False) if chance.happens(0.5) else None

    def render(time: int) -> tuple[np.ndarray, np.ndarray]:
        pose = camera.at(time)
        frame = street.view(pose)
        return frame, draw(frame, things, pose, time, shadow)

    return filmed(chance, render, centred(n_frames), [], rate=0.6)


def generated(chance: Chance, data: Path, n_frames: int, family: Family) -> Scene:
    camera = Camera(chance, chance.pick(SIZES), chance.weighted(family.cameras))
    odds = {Water: family.water, Leaves: family.leaves, Billows: family.billows}
    stirring = [kind for kind, share in odds.items() if chance.happens(share)]
    scenery = Scenery(chance, data, camera, stirring, family.bare, family.distant)
    stage = casts.Stage(chance, data, camera, scenery.depth_at, n_frames)
    things = family.cast(stage) + casts.props(stage)
    has_shadows = chance.happens(family.shadows)
    shadow = any_shadow(chance, is_wet=family.water == 1) if has_shadows else None
    effect = family.effect(chance, camera.size) if family.effect else None

    def render(time: int) -> tuple[np.ndarray, np.ndarray]:
        pose = camera.at(time)
        frame = scenery.view(pose, family.tempo * time)
        labels = draw(frame, things, pose, time, shadow)
        return effect(frame, time) if effect else frame, labels

    is_long = camera.kind in STILL and family.cast not in (casts.huge, casts.crowd, casts.traffic)
    other_times = other_times_within(chance, 150 if is_long else chance.count(n_frames // 2, 60))
    if family.tempo in (3, 6):  # `events` knows only some quiet frames before a change
        other_times = other_times[: chance.pick([0, 4])]
    elif camera.kind not in STILL and chance.happens(0.6):  # they would show other views
        other_times = []
    return filmed(chance, render, centred(n_frames), other_times, rate=1)


def _crop(chance: Chance, clip: RealClip, size: tuple[int, int]) -> Callable[[int], np.ndarray]:
    """The affine map of a view into the clip at each time. It may be mirrored, and may wander."""
    height, width = clip.truth.shape[1:]
    fitting = max(size[0] / width, size[1] / height)
    scale = fitting * chance.pick([1, 1, chance.scale(1, 2)])
    room = np.array([width, height]) - np.divide(size, scale)
    corner = room * chance.rng.uniform(0, 1, 2)
    wander = chance.wobble(2, (20, 120))
    reach = np.minimum(corner, room - corner) / 3 * chance.happens(0.3)
    mirror = np.array([[-1, 0, size[0] - 1], [0, 1, 0]]) if chance.happens(0.5) else np.eye(2, 3)

    def at(time: int) -> np.ndarray:
        left, top = scale * (corner + reach * wander(time))
        return mirror @ np.array(
            [[scale, 0, (scale - 1) / 2 - left], [0, scale, (scale - 1) / 2 - top], [0, 0, 1]]
        )

    return at


def altered(
    chance: Chance,
    data: Path,
    n_frames: int,
    clip: RealClip,
    strides: Sequence[int] = (1, 1, 1, 2, 3),
) -> Scene:
    """A real clip: cropped, recoloured, faster or backwards, and at times with more movers."""
    height, width = clip.truth.shape[1:]
    size = SIZES[0] if width > 1.55 * height else SIZES[1]
    stride = chance.sign() * min(
        chance.pick(strides), max(len(clip.frames) * max(strides) // 60, 1)
    )
    order = np.arange(len(clip.frames))[::stride]
    times = centred(min(n_frames, len(order)))
    middle = chance.count(-times[0], len(order) - 1 - times[-1])
    view = _crop(chance, clip, size)
    colours = recolouring(chance, chance.pick([0.2, 1]))
    camera = Camera(chance, size, "stands")
    stage = casts.Stage(chance, data, camera, lambda pixel: 2, n_frames)
    extras = []
    if chance.happens(0.3):
        for label in range(2, chance.count(3, 4)):
            sprite = casts.any_sprite(chance, data)
            extras.append(casts.mover(stage, label, sprite, chance.scale(14, 130)))

    def render(time: int) -> tuple[np.ndarray, np.ndarray]:
        index = order[middle + time]
        frame = cv2.warpAffine(
            clip.frames[index],
            view(time),
            size,
            flags=cv2.INTER_CUBIC,
            borderMode=cv2.BORDER_REFLECT,
        )
        frame = cv2.transform(frame, colours)
        truth = clip.truth[index]
        moving, unscored = (
            cv2.warpAffine(each * np.uint8(255), view(time), size, borderMode=cv2.BORDER_REFLECT)
            > 127
            for each in (truth == 1, truth == UNSCORED)
        )
        labels = draw(frame, extras, camera.at(time), time, None)
        real = np.select([moving, unscored], [clip.label, UNSCORED]).astype(np.uint8)
        return frame, np.where((labels > 0) & ~unscored, labels, real)

    other_times = np.linspace(-middle, len(order) - 1 - middle, N_OTHER_TIMES).astype(int).tolist()
    return filmed(chance, render, times, other_times, rate=0.4)
