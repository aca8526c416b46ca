"""What happens between the scene and the file: weather, light, captions, the lens and the codec."""

from collections.abc import Callable
from fractions import Fraction

import av
import cv2
import numpy as np

from tsc_vision.pixels import resized
from tsc_vision.video.cues.flow import pixel_grid, warped

from .chance import Chance
from .scenery import blended, shifted

Size = tuple[int, int]
Effect = Callable[[np.ndarray, float], np.ndarray]  # from a frame and its time to a new frame


def smoke(chance: Chance, size: Size) -> Effect:
    small = (size[0] // 4, size[1] // 4)
    layers = [chance.fractal(small, chance.scale(5, 25)) for _ in range(2)]
    speeds = chance.scale(0.1, 1) * (chance.rng.normal(size=2) + chance.rng.normal(0, 0.5, (2, 2)))
    plume = np.clip(chance.noise(small, 40) + chance.between(0, 1.5), 0, 1)
    thickness = chance.between(0.25, 0.7)
    veil = np.full((*size[::-1], 3), chance.count(130, 245), np.uint8)

    def apply(frame: np.ndarray, time: float) -> np.ndarray:
        density = shifted(layers[0], speeds[0] * time) + shifted(layers[1], speeds[1] * time)
        alpha = thickness * plume * (0.5 + 0.5 * np.tanh(0.7 * density))
        return blended(frame, veil, cv2.resize(alpha, size))

    return apply


def precipitation(chance: Chance, size: Size) -> Effect:
    """Streaks of rain, which are seen once, or flakes of snow, which drift."""
    is_rain = chance.happens(0.5)
    count = int(chance.scale(20, 400))
    starts = chance.rng.uniform(0, size, (count, 2))
    nearness = chance.rng.uniform(0.4, 1, (count, 1))
    fall = chance.between(40, 90) if is_rain else chance.scale(2, 14)
    speeds = (
        fall
        * nearness
        * (
            np.array([chance.between(-0.4, 0.4), 1])
            + chance.rng.normal(0, 0.03 if is_rain else 0.2, (count, 2))
        )
    )
    thickness = 1 if is_rain else chance.count(1, 3)
    opacity = chance.count(70, 230)

    def apply(frame: np.ndarray, time: float) -> np.ndarray:
        places = (starts + speeds * time) % size
        lines = np.stack([places, places + 0.4 * speeds], axis=1).astype(np.int32)
        alpha = cv2.polylines(
            np.zeros(size[::-1], np.uint8), list(lines), False, opacity, thickness
        )
        return blended(
            frame, np.full_like(frame, 245), cv2.GaussianBlur(alpha, (3, 3), 0) / np.float32(255)
        )

    return apply


def _gained(frame: np.ndarray, gain: np.ndarray) -> np.ndarray:
    return cv2.multiply(frame, cv2.merge([gain.astype(np.float32)] * 3), dtype=cv2.CV_8U)


def exposure(chance: Chance, size: Size) -> Effect:
    drift = chance.wobble(4, (chance.pick([3, 30]), 100))
    depth = chance.scale(0.02, 0.2)

    def apply(frame: np.ndarray, time: float) -> np.ndarray:
        common, *channels = depth * drift(time)
        return cv2.transform(frame, np.diag(np.exp(common + 0.15 * np.array(channels))))

    return apply


def lamp(chance: Chance, size: Size) -> Effect:
    """A pool of light that is switched, or the shadow of a cloud that passes."""
    small = (size[0] // 4, size[1] // 4)
    pools = 0.5 + 0.5 * np.tanh(chance.scale(0.7, 3) * chance.noise(small, chance.scale(20, 70)))
    darkest = chance.between(0.35, 0.8)
    switch = chance.between(-14, 14)
    way = chance.sign()
    wind = chance.rng.normal(0, 0.8, 2) * chance.happens(0.4)

    def apply(frame: np.ndarray, time: float) -> np.ndarray:
        lit = wind.any() or way * (time - switch) > 0
        return _gained(
            frame, cv2.resize(darkest + (1.1 - darkest) * lit * shifted(pools, wind * time), size)
        )

    return apply


def night_vision(chance: Chance, size: Size) -> Effect:
    """The camera switches between colour and infrared, in which materials look different."""
    mixing = np.tile(
        chance.rng.dirichlet([1, 1, 1]) + chance.rng.normal(0, 0.4) * np.array([-1, 2, -1]), (3, 1)
    )
    distance = np.hypot(*cv2.split(pixel_grid(*size[::-1]) / np.float32(size) - 0.5))
    beam = chance.between(0.4, 0.8) + 0.6 * np.exp(-((distance / 0.45) ** 2))
    switch = chance.between(-16, 16)
    way = chance.sign()

    def apply(frame: np.ndarray, time: float) -> np.ndarray:
        since = way * (time - switch)
        return (
            _gained(cv2.transform(frame, mixing), beam * (1 + 0.5**since / 2))
            if since > 0
            else frame
        )

    return apply


def caption(chance: Chance, size: Size) -> Effect:
    """A clock or a logo, which may be see-through, and may have an outline or a plate."""
    row = chance.pick([chance.count(14, 50), size[1] - chance.count(6, 40)])
    row = chance.count(20, size[1]) if chance.happens(0.1) else row
    left = chance.count(0, size[0] - 120)
    scale = chance.scale(0.35, 1.3)
    opacity = chance.pick([1, 1, chance.between(0.25, 0.7)])
    ink = chance.pick([(255, 255, 255), tuple(chance.colour())])
    thickness = chance.count(1, 3)
    font = chance.pick([cv2.FONT_HERSHEY_SIMPLEX, cv2.FONT_HERSHEY_DUPLEX])
    words = "".join(chance.pick("ACEHMNRSTV0127: ") for _ in range(chance.count(0, 7)))
    tick = chance.pick([0.3, 1, 2, 5, 8, 25, 1e9])
    backing = chance.pick(["none", "none", "outline", "plate"])
    has_logo = chance.happens(0.35)
    n_lines = chance.pick([1, 1, 2, 3])

    def apply(frame: np.ndarray, time: float) -> np.ndarray:
        count = 4321 + int(time // tick)
        text = f"{words}{count // 600 % 60:02}:{count // 10 % 60:02}.{count % 10}"
        inked = frame.copy()
        width, height = cv2.getTextSize(text, font, scale, thickness)[0]
        if backing == "plate":
            cv2.rectangle(
                inked, (left - 4, row - height - 4, width + 8, height + 10), 0, cv2.FILLED
            )
        elif backing == "outline":
            cv2.putText(inked, text, (left, row), font, scale, 0, thickness + 2, cv2.LINE_AA)
        if has_logo:
            cv2.circle(
                inked, (size[0] - left // 4 - 25, size[1] - row + 10), height, ink, cv2.FILLED
            )
        for line, written in enumerate([text, 2 * words, words[::-1]][:n_lines]):
            place = (left, row + line * (3 * height // 2))
            cv2.putText(inked, written, place, font, scale, ink, thickness, cv2.LINE_AA)
        return cv2.addWeighted(inked, opacity, frame, 1 - opacity, 0)

    return apply


def ignored_box(chance: Chance, size: Size) -> Effect:
    """Pixels that the user has asked to ignore are painted grey."""
    box = (np.tile(size, 2) * chance.rng.uniform([0, 0, 0.1, 0.1], 0.6)).astype(int).tolist()
    return lambda frame, _: cv2.rectangle(frame.copy(), box, (128, 128, 128), cv2.FILLED)


def shimmer(chance: Chance, size: Size) -> Effect:
    """Warm air bends the light of a long lens."""
    grain = chance.scale(5, 40)
    reach = chance.scale(0.15, 0.9)
    modes = [np.dstack([chance.noise(size, grain) for _ in "xy"]) for _ in range(3)]
    period = chance.scale(2.5, 12)
    amounts = chance.wobble(3, (period, 3 * period))
    return lambda frame, time: warped(
        frame, np.tensordot(np.float32(reach * amounts(time) / 2), modes, 1)
    )


def focus(chance: Chance, size: Size) -> Effect:
    hunting = chance.wobble(1, (15, 60))
    blur = chance.between(0.5, 1.3)
    return lambda frame, time: cv2.GaussianBlur(
        frame, (7, 7), blur * float(np.exp(0.4 * hunting(time)[0]))
    )


def fog(chance: Chance, size: Size) -> Effect:
    contrast = chance.between(0.25, 0.7)
    veil = chance.between(0, 200) * (1 - contrast)
    return lambda frame, _: cv2.convertScaleAbs(frame, alpha=contrast, beta=veil)


def grey(chance: Chance, size: Size) -> Effect:
    return lambda frame, _: cv2.transform(frame, np.full((3, 3), 1 / 3))


EFFECTS = {
    smoke: 0.08,
    precipitation: 0.1,
    exposure: 0.3,
    lamp: 0.12,
    night_vision: 0.04,
    focus: 0.1,
    fog: 0.12,
    grey: 0.2,
    caption: 0.08,
    shimmer: 0.03,
}


def any_effects(chance: Chance, size: Size, rate: float = 1) -> list[Effect]:
    return [make(chance, size) for make, share in EFFECTS.items() if chance.happens(rate * share)]


def recorded(chance: Chance, frames: list[np.ndarray], rate: float = 1) -> list[np.ndarray]:
    """The frames after a sensor with fewer pixels and with noise, and after H.264."""
    shrink = chance.between(0.45, 0.85) if chance.happens(0.4 * rate) else 1
    width, height = (2 * round(side * shrink / 2) for side in frames[0].shape[1::-1])
    deviation = chance.scale(0.3, 6) * rate if chance.happens(0.85) else 0
    grain = (
        (deviation * chance.rng.standard_normal((2 * height, 2 * width, 1)))
        .repeat(3, 2)
        .round()
        .astype(np.int16)
    )
    corners = chance.rng.integers(0, (height, width), (len(frames), 2))
    noisy = [
        cv2.add(
            resized(frame, (width, height)), grain[y : y + height, x : x + width], dtype=cv2.CV_8U
        )
        for frame, (y, x) in zip(frames, corners, strict=True)
    ]
    if not chance.happens(0.7 * rate):
        return noisy
    encoder = av.CodecContext.create("libx264", "w")
    encoder.width, encoder.height = width, height
    encoder.pix_fmt = "yuv420p"
    encoder.time_base = Fraction(1, 25)
    encoder.options = {"preset": "veryfast", "crf": str(chance.count(16, 30)), "threads": "1"}
    decoder = av.CodecContext.create("h264", "r")
    decoder.thread_count = 1
    pictures = [av.VideoFrame.from_ndarray(each, format="rgb24") for each in noisy]
    for number, picture in enumerate(pictures):
        picture.pts = number
    packets = [packet for picture in [*pictures, None] for packet in encoder.encode(picture)]
    return [
        each.to_ndarray(format="rgb24")
        for packet in [*packets, None]
        for each in decoder.decode(packet)
    ]
