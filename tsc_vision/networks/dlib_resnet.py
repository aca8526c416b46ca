"""dlib's face network as an ONNX graph, since dlib's own wheel runs it ten times slower.

Only the layers' weights are taken from dlib's file. Its 29 convolutions are wired here.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

CHIP = 150
CHANNEL_MEANS = (122.782, 117.001, 104.298)
# Residual blocks; the first of each level but the first halves the picture.
LEVELS = (3, 4, 3, 3, 1)
LAYER_MARK = re.compile(rb"\x01\x05(con_)\d|\x01\x07(affine_)|\x01\x04(fc_)\d")


def _integers(data: bytes, at: int, count: int) -> tuple[list[int], int]:
    """dlib writes an integer as its number of bytes, then those bytes, lowest first."""
    values = []
    for _ in range(count):
        size = data[at] & 0x0F
        values.append(int.from_bytes(data[at + 1 : at + 1 + size], "little"))
        at += 1 + size
    return values, at


def _layers(data: bytes) -> Iterator[tuple[np.ndarray, list[int]]]:
    """Each layer's parameters; and a convolution's filters, rows, columns, strides and padding."""
    at = 0
    while mark := LAYER_MARK.search(data, at):
        at = _integers(data, mark.end(), 2 if mark[3] else 0)[1]
        (_, *shape), at = _integers(data, at, 5)
        parameters = np.frombuffer(data, "<f4", int(np.prod(shape)), at)
        layout, at = _integers(data, at + parameters.nbytes, 7 if mark[1] else 0)
        yield parameters, layout


class _Graph:
    def __init__(self, data: bytes) -> None:
        self.layers = _layers(data)
        self.nodes: list[Any] = []
        self.weights: list[Any] = []

    def add(self, operation: str, *inputs: str | np.ndarray, **settings: Any) -> str:
        from onnx import helper, numpy_helper

        names = []
        for given in inputs:
            names.append(given if isinstance(given, str) else f"weight{len(self.weights)}")
            if not isinstance(given, str):
                self.weights.append(numpy_helper.from_array(given, names[-1]))
        output = f"layer{len(self.nodes)}"
        self.nodes.append(helper.make_node(operation, names, [output], **settings))
        return output

    def convolution(self, source: str, channels: int) -> str:
        """With the affine layer that follows it folded in."""
        parameters, (filters, rows, columns, *steps) = next(self.layers)
        gain, shift = next(self.layers)[0].reshape(2, filters)
        kernels = parameters[:-filters].reshape(filters, channels, rows, columns)
        kernels = kernels * gain[:, None, None, None]
        bias = parameters[-filters:] * gain + shift
        return self.add("Conv", source, kernels, bias, strides=steps[:2], pads=steps[2:] * 2)

    def padded(self, source: str, channels: int, side: int) -> str:
        """dlib adds tensors of unlike shapes as if the smaller went on with zeros."""
        pads = np.array([0, 0, 0, 0, 0, channels, side, side], np.int64)
        return self.add("Pad", source, pads) if pads.any() else source


def as_onnx(data: bytes) -> bytes:
    """From the bytes of dlib's file, a model from RGB chips (n, 3, 150, 150) to (n, 128)."""
    from onnx import TensorProto, helper

    graph = _Graph(data)
    top = graph.add("Sub", "chips", np.array(CHANNEL_MEANS, np.float32).reshape(1, 3, 1, 1))
    top = graph.add("Relu", graph.convolution(graph.add("Div", top, np.array(256, np.float32)), 3))
    top = graph.add("MaxPool", top, kernel_shape=[3, 3], strides=[2, 2])
    channels = 32
    side = 35
    for level, n_blocks in enumerate(LEVELS):
        for block in range(n_blocks):
            wide = min(32 << level, 256)
            branch = graph.convolution(graph.add("Relu", graph.convolution(top, channels)), wide)
            if level and not block:
                top = graph.add("AveragePool", top, kernel_shape=[2, 2], strides=[2, 2])
                top = graph.padded(top, wide - channels, 0)
                branch = graph.padded(branch, 0, side // 2 - (side - 1) // 2)
                channels = wide
                side = side // 2
            top = graph.add("Relu", graph.add("Add", top, branch))
    top = graph.add("Flatten", graph.add("GlobalAveragePool", top))
    top = graph.add("MatMul", top, next(graph.layers)[0].reshape(channels, -1))
    chips = helper.make_tensor_value_info("chips", TensorProto.FLOAT, ["n", 3, CHIP, CHIP])
    vectors = helper.make_tensor_value_info(top, TensorProto.FLOAT, ["n", 128])
    whole = helper.make_graph(graph.nodes, "faces", [chips], [vectors], graph.weights)
    versions = [helper.make_opsetid("", 13)]
    return helper.make_model(whole, opset_imports=versions, ir_version=7).SerializeToString()
