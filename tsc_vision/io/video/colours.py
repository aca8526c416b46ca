"""From a decoded frame to the RGB that a player shows."""

from typing import Any

BT709, UNSAID, BT601 = 1, 2, 6  # FFmpeg's tags for the matrix between RGB and YUV
MATRICES = {BT709: "ITU709", BT601: "ITU601", 5: "ITU601"}
HD = 720  # rows from which players take an untagged video for BT.709


def colour_options(frame: Any) -> dict[str, Any]:
    """What a converter needs to turn a YUV frame into the RGB that a player shows."""
    usual = BT709 if frame.height >= HD else BT601
    tag = usual if frame.colorspace == UNSAID else frame.colorspace
    if frame.format.is_rgb or len(frame.format.components) < 3 or tag not in MATRICES:
        return {}
    # RGB has no matrix, but older releases of PyAV apply the source's only if the two differ.
    matrices = {"src_colorspace": MATRICES[tag], "dst_colorspace": MATRICES[BT601]}
    return matrices | {"src_color_range": frame.color_range}


def format_converter() -> Any:
    """A converter of pixel formats for one file.

    PyAV's own lives on with its threads, and a forked process would wait for those for ever.
    """
    from av.video.reformatter import VideoReformatter

    return VideoReformatter()
