"""The operators: their forms, their progress, and how Python calls them."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import fiftyone as fo
import fiftyone.operators as foo
from fiftyone.operators import types

from tsc_vision.progress import listening

from . import jobs

REPORT_SECONDS = 0.5


def _field_choice(inputs: Any, ctx: Any, name: str, label: str, **kind: Any) -> None:
    choices = types.DropdownView()
    for field in ctx.view.get_field_schema(**kind):
        choices.add_choice(field, label=field)
    inputs.str(name, label=label, view=choices)


def _count(inputs: Any, groups: str) -> None:
    inputs.int(
        "n_clusters", label=f"Number of {groups}", description="Leave empty to find it", min=1
    )


class WorkflowOperator(foo.Operator):
    """A subclass names its `job`, the `defaults` of its arguments, and its `media`."""

    key: str
    title: str
    media: str
    defaults: dict[str, Any]
    job: Callable[..., list[Any]]

    @property
    def config(self) -> Any:
        return foo.OperatorConfig(
            name=self.key,
            label=self.title,
            dynamic=True,
            execute_as_generator=True,
            allow_immediate_execution=True,
            allow_delegated_execution=True,
        )

    def __call__(self, view: Any, *, delegate: bool = False, **arguments: Any) -> Any:
        """Run on a dataset or a view. With `delegate`, the run is only scheduled."""
        if unknown := arguments.keys() - self.defaults.keys():
            raise TypeError(f"{self.key} takes {', '.join(self.defaults)}, not {min(unknown)}")
        context = {"view": view.view(), "group_slice": view.group_slice}
        # Where an event loop runs, as in a notebook, FiftyOne would only hand back a task.
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(
                foo.execute_operator,
                self.uri,
                context,
                params=arguments,
                request_delegation=delegate,
            ).result()

    def _target(self, ctx: Any) -> Any:
        """The samples that are selected in the App, or else the view. Of groups, one slice."""
        view = ctx.view
        if view.media_type == "group":
            fitting = [name for name, kind in view.group_media_types.items() if kind == self.media]
            active = ctx.group_slice or view.group_slice
            view = view.select_group_slices(
                fitting[0] if fitting and active not in fitting else active
            )
        if view.media_type != self.media:
            raise ValueError(
                f"{self.key} needs {self.media}s, and this view has {view.media_type}s"
            )
        return view.select(ctx.selected) if ctx.selected else view

    def add_inputs(self, inputs: Any, ctx: Any) -> None:
        raise NotImplementedError

    def resolve_input(self, ctx: Any) -> Any:
        inputs = types.Object()
        inputs.str("field", label="Field for the result", default=self.defaults["field"])
        self.add_inputs(inputs, ctx)
        return types.Property(inputs, view=types.View(label=self.title))

    def execute(self, ctx: Any) -> Iterator[Any]:
        view = self._target(ctx)
        given = {
            name: value
            for name, value in ctx.params.items()
            if name in self.defaults and value not in (None, "")
        }
        state: dict[str, Any] = {"label": self.title, "progress": None}

        def note(stage: str, done: int, total: int | None) -> None:
            state.update(label=stage, progress=done / total if total else None)

        def work() -> list[Any]:
            with listening(note):
                return type(self).job(view, **self.defaults | given)

        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(work)
            while True:
                if ctx.delegated:
                    ctx.set_progress(**state)
                else:
                    yield ctx.ops.set_progress(**state)
                if wait([running], REPORT_SECONDS).done:
                    break
        outcomes = running.result()
        result = "; ".join(map(repr, outcomes[:10]))
        warnings = [text for each in outcomes for text in each.summary["warnings"]]
        if not ctx.delegated:
            # The App leaves the progress bar in place of the output, so the bar tells the result.
            yield ctx.ops.set_progress(label=". Warning: ".join([result, *warnings]), progress=1)
            yield ctx.ops.reload_dataset()
        yield {"result": result, "warnings": "; ".join(warnings) or "none"}

    def resolve_output(self, ctx: Any) -> Any:
        outputs = types.Object()
        outputs.str("result", label="Result")
        outputs.str("warnings", label="Warnings")
        return types.Property(outputs, view=types.View(label=self.title))


class GroupImages(WorkflowOperator):
    key = "group_images"
    title = "tsc-vision: group by kind"
    media = "image"
    defaults = {
        "field": "kind",
        "n_clusters": None,
        "outliers": False,
        "patches_field": None,
        "embeddings_field": None,
    }
    job = jobs.group_images

    def add_inputs(self, inputs: Any, ctx: Any) -> None:
        _field_choice(
            inputs,
            ctx,
            "patches_field",
            "Group these detections instead of whole images",
            embedded_doc_type=fo.Detections,
        )
        _field_choice(
            inputs,
            ctx,
            "embeddings_field",
            "Use these embeddings instead of DINOv2",
            ftype=(fo.VectorField, fo.ArrayField),
        )
        _count(inputs, "kinds")
        inputs.bool("outliers", label="Set outliers apart", default=False)


class AuditImages(WorkflowOperator):
    key = "audit_images"
    title = "tsc-vision: audit labels and splits"
    media = "image"
    defaults = {"field": "audit", "label_field": "ground_truth"}
    job = jobs.audit_images

    def add_inputs(self, inputs: Any, ctx: Any) -> None:
        _field_choice(
            inputs, ctx, "label_field", "Your labels", embedded_doc_type=fo.Classification
        )


class GroupFaces(WorkflowOperator):
    key = "group_faces"
    title = "tsc-vision: group faces by person"
    media = "image"
    defaults = {"field": "people", "n_clusters": None, "detect": True}
    job = jobs.group_faces

    def add_inputs(self, inputs: Any, ctx: Any) -> None:
        inputs.bool("detect", label="Find the faces first; untick this for crops", default=True)
        _count(inputs, "people")


class SegmentMotion(WorkflowOperator):
    key = "segment_motion"
    title = "tsc-vision: segment motion"
    media = "video"
    defaults = {"field": "movers", "refine": False, "detections_field": None}
    job = jobs.segment_motion

    def add_inputs(self, inputs: Any, ctx: Any) -> None:
        choices = types.DropdownView()
        for field in ctx.view.get_frame_field_schema(embedded_doc_type=fo.Detections) or ():
            choices.add_choice(field, label=field)
        inputs.str("detections_field", label="Track these, and tell which move", view=choices)
        inputs.bool("refine", label="Refine the outlines with SAM 2.1", default=False)
