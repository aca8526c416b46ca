"""tsc-vision's workflows as FiftyOne operators. FiftyOne finds them through fiftyone.yml."""

from typing import Any

from .operators import AuditImages, GroupFaces, GroupImages, SegmentMotion


def register(plugin: Any) -> None:
    for operator in (AuditImages, GroupImages, GroupFaces, SegmentMotion):
        plugin.register(operator)
