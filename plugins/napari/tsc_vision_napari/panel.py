"""A dock panel that runs one job at a time off the GUI thread, with progress and cancel."""

import threading
from collections.abc import Callable
from typing import Any

from napari.layers import Layer
from napari.qt.threading import create_worker
from napari.utils.notifications import show_error
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QSpinBox,
    QWidget,
)

from tsc_vision.progress import listening

from .jobs import Outcome


class Cancelled(Exception):
    pass


class Panel(QWidget):
    """Subclasses add their inputs, call `add_controls`, and implement `job`."""

    progressed = Signal(str, int, int)

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.viewer, self.form, self._cancelled = viewer, QFormLayout(self), threading.Event()
        self._choosers: dict[QComboBox, Callable[[Any], bool]] = {}
        for event in ("inserted", "removed", "renamed"):
            if emitter := getattr(viewer.layers.events, event, None):
                emitter.connect(self._list_layers)

    def job(self, count: int | None, outliers: bool) -> Callable[[], Outcome]:
        """Read the inputs, on the GUI thread, and return the work to do."""
        raise NotImplementedError

    def show_layers(self, layers: list[Any]) -> None:
        for layer in layers:
            self.viewer.add_layer(layer)

    def add_chooser(self, title: str, fits: Callable[[Any], bool]) -> QComboBox:
        box = QComboBox()
        self._choosers[box] = fits
        self.form.addRow(title, box)
        self._list_layers()
        return box

    def add_controls(self, groups: str, verb: str) -> None:
        self.count = QSpinBox(maximum=1_000_000, specialValueText="find it")
        self.outliers = QCheckBox("Set outliers apart")
        self.start = QPushButton(verb)
        self.cancel = QPushButton("Cancel", enabled=False)
        self.bar = QProgressBar(visible=False)
        self.status = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.form.addRow(f"Number of {groups}", self.count)
        for control in (self.outliers, self.start, self.cancel, self.bar, self.status):
            self.form.addRow(control)
        self.start.clicked.connect(self._start)
        self.cancel.clicked.connect(self._cancelled.set)
        self.progressed.connect(self._show_progress)

    def _list_layers(self, *_: Any) -> None:
        for box, fits in self._choosers.items():
            chosen = box.currentData()
            layers = list(filter(fits, self.viewer.layers))
            box.clear()
            for layer in layers:
                box.addItem(layer.name, layer)
            box.addItem("none")
            declined = chosen is None and box.property("offered")
            box.setCurrentIndex(
                layers.index(chosen) if chosen in layers else len(layers) * bool(declined)
            )
            box.setProperty("offered", bool(layers))

    def _start(self) -> None:
        try:
            work = self.job(self.count.value() or None, self.outliers.isChecked())
        except ValueError as error:
            self._failed(error)
            return
        self._cancelled.clear()
        self._set_busy(True)
        self._show_progress("Starting", 0, 0)
        outcomes = {"returned": self._succeeded, "errored": self._failed}
        self._worker = create_worker(self._watched, work, _connect=outcomes)

    def _watched(self, work: Callable[[], Outcome]) -> Outcome:
        def listen(stage: str, done: int, total: int | None) -> None:
            if self._cancelled.is_set():
                raise Cancelled
            self.progressed.emit(stage, done, total or 0)

        with listening(listen):
            outcome = work()
        listen("Done", 1, 1)
        return outcome

    def _show_progress(self, stage: str, done: int, total: int) -> None:
        self.status.setText(stage)
        self.bar.setRange(0, total)
        self.bar.setValue(done)

    def _set_busy(self, busy: bool) -> None:
        self.start.setEnabled(not busy)
        self.cancel.setEnabled(busy)
        self.bar.setVisible(busy)

    def _succeeded(self, outcome: Outcome) -> None:
        self._set_busy(False)
        self.status.setText(outcome[0])
        self.show_layers([Layer.create(*layer) for layer in outcome[1]])

    def _failed(self, error: Exception) -> None:
        self._set_busy(False)
        self.status.setText("Cancelled" if isinstance(error, Cancelled) else str(error))
        if not isinstance(error, Cancelled):
            show_error(str(error))
