"""Loading ONNX models. They are passed as bytes, so that any path works on any system."""

import os
from pathlib import Path
from typing import Any


def load_onnx(path: Path) -> Any:
    import onnx

    try:
        return onnx.load_model_from_string(path.read_bytes())
    except Exception as error:
        raise ValueError(f"{path}: it is damaged, or no ONNX model") from error


def session_for(model: Any, path: Path) -> Any:
    """A session with one thread, because callers work on several pictures side by side."""
    # Some builds write a device's id as they are imported, before any call could stop them.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 4
    data = model if isinstance(model, bytes) else model.SerializeToString()
    try:
        return onnxruntime.InferenceSession(data, options, ["CPUExecutionProvider"])
    except Exception as error:
        raise ValueError(f"{path}: ONNX Runtime cannot run it: {error}") from error
