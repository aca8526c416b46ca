"""From a FiftyOne view to a workflow's input, and from its outcome to the view's fields."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from types import SimpleNamespace
from typing import Any

import fiftyone as fo
import numpy as np
from fiftyone.core.utils import deserialize_numpy_array

from tsc_vision import workflows
from tsc_vision.images.audit import audit
from tsc_vision.io import read_image
from tsc_vision.io.exports.faces import size_of
from tsc_vision.io.images.folders import Source
from tsc_vision.video.objects.measures import FrameObjects, mask_in_box
from tsc_vision.workflows import Outcome

NO_GROUP = "none"
SPLITS = ("train", "val", "validation", "test")


def _classification(outcome: Outcome, row: int) -> dict[str, Any]:
    label = int(outcome.labels[row])
    name = outcome.names[row] if outcome.names else ""
    text = name or (NO_GROUP if label < 0 else str(label))
    return {"label": text, "confidence": float(outcome.confidence[row]), "outlier": label < 0}


def _relative(box: np.ndarray, shape: Sequence[int]) -> list[float]:
    return (box / np.tile(shape[1::-1], 2)).tolist()


def _rows_by_sample(view: Any, sources: Sequence[Source]) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, source in enumerate(sources):
        rows.setdefault(str(source.path), []).append(row)
    return {
        id_: rows.get(os.path.abspath(path), [])
        for id_, path in zip(*view.values(["id", "filepath"]), strict=True)
    }


def _write_samples(view: Any, field: str, outcome: Outcome, rows: dict[str, list[int]]) -> None:
    """A sample that could not be read gets no value."""
    values = {
        id_: fo.Classification(**_classification(outcome, own[0])) if own else None
        for id_, own in rows.items()
    }
    view.set_values(field, values, key_field="id", dynamic=True)


@dataclass(frozen=True)
class _Patches:
    """The detections at `path`: a list in each sample, or the one of each sample of to_patches."""

    view: Any
    path: str

    @classmethod
    def of(cls, view: Any, field: str | None) -> "_Patches | None":
        if own := getattr(view, "patches_field", None):
            return cls(view, own)
        return cls(view, f"{field}.detections") if field else None

    def values(self, attribute: str) -> list[Any]:
        values = self.view.values(f"{self.path}.{attribute}")
        if hasattr(self.view, "patches_field"):
            return values
        return [each for own in values for each in own or ()]

    def crops(self) -> Iterator[np.ndarray]:
        read = lru_cache(maxsize=1)(read_image)
        paths, boxes = self.view.values(["filepath", f"{self.path}.bounding_box"])
        for path, own in zip(paths, boxes, strict=True):
            for box in np.reshape(own or [], (-1, 4)):
                image = read(path)
                size = np.array(image.shape[1::-1])
                start = np.clip(box[:2] * size, 0, size - 1).astype(int)
                end = np.maximum(np.ceil((box[:2] + box[2:]) * size), start + 1).astype(int)
                yield image[start[1] : end[1], start[0] : end[0]].copy()

    def write(self, field: str, outcome: Outcome, ids: list[str]) -> None:
        """Give each detection the attributes FIELD, FIELD_confidence and FIELD_outlier."""
        found = {id_: _classification(outcome, row) for row, id_ in enumerate(ids)}
        names = {"label": field, "confidence": f"{field}_confidence", "outlier": f"{field}_outlier"}
        for key, name in names.items():
            values = {id_: each[key] for id_, each in found.items()}
            self.view.set_label_values(f"{self.path}.{name}", values, dynamic=True)


def _embeddings(view: Any, patches: _Patches | None, field: str) -> dict[str, Any]:
    """Each sample's or detection's vector by its id, if it has one."""
    is_attribute = patches and not (view.has_field(field) and hasattr(view, "patches_field"))
    if patches and is_attribute:
        ids = patches.values("id")
        # An array that the schema does not declare comes back as the database stores it.
        vectors = [
            deserialize_numpy_array(each) if isinstance(each, bytes) else each
            for each in patches.values(field)
        ]
    else:
        ids, vectors = view.values(["id", field])
    rows = {id_: row for id_, row in zip(ids, vectors, strict=True) if row is not None}
    if not rows:
        raise ValueError(f"nothing in this view has a value in {field}")
    return rows


def group_images(
    view: Any,
    field: str,
    n_clusters: int | None,
    outliers: bool,
    patches_field: str | None,
    embeddings_field: str | None,
) -> list[Outcome]:
    """With both fields, the embeddings are an attribute of the detections."""
    outcome: Any
    patches = _Patches.of(view, patches_field)
    if embeddings_field:
        rows = _embeddings(view, patches, embeddings_field)
        matrix = np.array(list(rows.values()))
        outcome = workflows.cluster_rows(matrix, n_clusters, outliers=outliers)
        if patches:
            patches.write(field, outcome, list(rows))
        else:
            _write_samples(view, field, outcome, {id_: [row] for row, id_ in enumerate(rows)})
    elif patches:
        outcome = workflows.group_images(list(patches.crops()), n_clusters, outliers=outliers)
        patches.write(field, outcome, patches.values("id"))
    else:
        outcome = workflows.group_images(view.values("filepath"), n_clusters, outliers=outliers)
        _write_samples(view, field, outcome, _rows_by_sample(view, outcome.pictures))
    return [outcome]


def audit_images(view: Any, field: str, label_field: str) -> list[Outcome]:
    """Give each sample its findings. The first of `SPLITS` among its tags is its split."""
    view = view.exists(f"{label_field}.label") if view.has_field(label_field) else view.limit(0)
    ids, labels, tags = (
        view.values(["id", f"{label_field}.label", "tags"]) if len(view) else [[]] * 3
    )
    if len(set(labels)) < 2:
        raise ValueError(f"{label_field} must be a field of Classification with two labels or more")
    outcome: Any = workflows.group_images(view.values("filepath"))
    rows = _rows_by_sample(view, outcome.pictures)
    samples = {row: place for place, id_ in enumerate(ids) for row in rows[id_]}
    places = [samples[row] for row in range(len(outcome.items))]
    splits = [next((n for n, split in enumerate(SPLITS) if split in tags[p]), 0) for p in places]
    own_labels = [labels[place] for place in places]
    found: dict[str, list[Any]] = {id_: [] for id_ in ids}
    for each in audit(outcome.embeddings, outcome.duplicate_pairs, own_labels, np.array(splits)):
        other = each.likely if each.kind == "label" else ids[places[each.other]]
        finding = fo.Classification(label=each.kind, confidence=each.score, other=other)
        found[ids[places[each.picture]]].append(finding)
    values = {id_: fo.Classifications(classifications=own) for id_, own in found.items()}
    view.set_values(field, values, key_field="id", dynamic=True)
    return [outcome]


def _group_patches_by_person(
    patches: _Patches, field: str, n_clusters: int | None, detect: bool
) -> Outcome:
    """A patch in which several faces are found takes the label of the last."""
    outcome = workflows.group_faces(list(patches.crops()), n_clusters, detect=detect)
    ids = patches.values("id")
    patches.write(field, outcome, [ids[int(item)] for item in outcome.items])
    return outcome


def group_faces(view: Any, field: str, n_clusters: int | None, detect: bool) -> list[Outcome]:
    if patches := _Patches.of(view, None):
        return [_group_patches_by_person(patches, field, n_clusters, detect)]
    outcome = workflows.group_faces(view.values("filepath"), n_clusters, detect=detect)
    rows = _rows_by_sample(view, outcome.faces.sources)
    if outcome.boxes is None or outcome.quality is None:
        _write_samples(view, field, outcome, rows)
        return [outcome]
    values = {}
    for id_, own in rows.items():
        shape = size_of(outcome.faces.sources[own[0]], outcome.limits)[::-1] if own else ()
        faces = [
            fo.Detection(
                bounding_box=_relative(outcome.boxes[row], shape),
                quality=float(outcome.quality[row]),
                **_classification(outcome, row),
            )
            for row in own
        ]
        values[id_] = fo.Detections(detections=faces)
    view.set_values(field, values, key_field="id", dynamic=True)
    return [outcome]


def _own_detections(sample: Any, field: str, first: int) -> Callable[[np.ndarray], Any]:
    """A function that gives each frame's detections in turn, as supervision would hold them."""
    numbers = count(first)

    def of_next_frame(pixels: np.ndarray) -> Any:
        number = next(numbers)
        stored = sample.frames[number][field] if number in sample.frames else None
        own = stored.detections if stored else []
        boxes = np.reshape([each.bounding_box for each in own], (-1, 4)) * np.tile(
            pixels.shape[1::-1], 2
        )
        return SimpleNamespace(
            xyxy=np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]]),
            confidence=np.array([each.confidence for each in own], float),
            data={"class_name": [each.label or "" for each in own]},
        )

    return of_next_frame


def _detection(objects: FrameObjects, place: int) -> Any:
    found = fo.Detection(
        label="moving object",
        index=int(objects.labels[place]),
        bounding_box=_relative(objects.boxes[place], objects.label_image.shape),
        mask=mask_in_box(objects, place) if objects.has_masks else None,
        confidence=float(objects.confidence[place]),
    )
    if objects.classes is not None and objects.moving is not None and objects.filled is not None:
        found.label = str(objects.classes[place])
        found["moving"] = bool(objects.moving[place])
        found["filled"] = bool(objects.filled[place])
    return found


def segment_motion(
    view: Any, field: str, refine: bool, detections_field: str | None
) -> list[Outcome]:
    """Write frame-level detections. An object's `index` lasts through its video."""
    given = detections_field and detections_field.removeprefix("frames.")
    if given and (given == field or not view.has_frame_field(given)):
        raise ValueError(f"{given} must be a field of the frames, and not the one for the result")
    outcomes = []
    for sample in view:
        first, last = getattr(sample, "support", None) or (1, None)  # a clip is part of a video
        outcome: Any = workflows.segment_motion(
            sample.filepath,
            start=first - 1,
            end=last,
            refine=refine,
            detections=_own_detections(sample, given, first) if given else None,
        )
        for objects in outcome.frame_objects():
            detections = [_detection(objects, place) for place in range(len(objects.labels))]
            sample.frames[objects.frame + 1][field] = fo.Detections(detections=detections)
        sample.save()
        outcomes.append(outcome)
    return outcomes
