"""tsc-vision's workflows as FiftyOne operators. FiftyOne finds them through fiftyone.yml."""

from typing import Any

from .operators import GroupFaces, GroupImages, SegmentMotion


def register(plugin: Any) -> None:
    for operator in (GroupImages, GroupFaces, SegmentMotion):
        plugin.register(operator)
