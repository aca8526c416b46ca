"""The foreground network: a small U-Net, and its way to ONNX."""

import io

import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

WIDTHS = (16, 32, 48, 80, 128)  # channels at a half of the working size, a quarter, and so on


class _Layer(nn.Module):
    """A convolution, a normalisation and a rectifier. Frozen, the first two are one step."""

    def __init__(
        self, inputs: int, outputs: int, size: int = 3, stride: int = 1, dilation: int = 1
    ) -> None:
        super().__init__()
        self.geometry = stride, dilation * ((size - 1) // 2), dilation
        self.convolution = nn.Conv2d(inputs, outputs, size, *self.geometry, bias=False)
        self.normalisation = nn.BatchNorm2d(outputs, momentum=0.01)

    def forward(self, planes: Tensor) -> Tensor:
        norm = self.normalisation
        if self.training or torch.onnx.is_in_onnx_export():
            return norm(self.convolution(planes)).relu_()
        scale = norm.weight * (norm.running_var + norm.eps).rsqrt()
        kernel = self.convolution.weight * scale[:, None, None, None]
        bias = norm.bias - norm.running_mean * scale
        return functional.conv2d(planes, kernel, bias, *self.geometry).relu_()


def _doubled(planes: Tensor) -> Tensor:
    return functional.interpolate(planes, scale_factor=2.0, mode="nearest")


class _Residual(nn.Sequential):
    def forward(self, planes: Tensor) -> Tensor:
        return planes + super().forward(planes)


class _Context(nn.Module):
    """Scales each channel by what the whole picture shows: squeeze and excitation."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.gate = nn.Sequential(
            nn.AdaptiveAvgPool2d(1),
            nn.Conv2d(width, width // 2, 1),
            nn.ReLU(),
            nn.Conv2d(width // 2, width, 1),
            nn.Sigmoid(),
        )

    def forward(self, planes: Tensor) -> Tensor:
        return planes * self.gate(planes)


class ForegroundNetwork(nn.Module):
    """Takes the planes of the cues, and gives eight numbers for each of their pixels.

    Four are the logits that its cells move. The others are the logarithms of its distances from
    the left, top, right and bottom of its object's box.
    """

    def __init__(self, n_planes: int) -> None:
        super().__init__()
        a, b, c, d, e = WIDTHS
        self.stem = _Layer(n_planes, 2 * a, size=1)
        self.down = nn.ModuleList(
            [
                nn.Sequential(_Layer(2 * a, b, size=2, stride=2), _Layer(b, b)),
                nn.Sequential(_Layer(b, c, stride=2), _Residual(_Layer(c, c))),
                nn.Sequential(_Layer(c, d, stride=2), _Residual(_Layer(d, d)), _Context(d)),
                nn.Sequential(
                    _Layer(d, e, stride=2),
                    _Residual(_Layer(e, e)),
                    _Context(e),
                    _Residual(_Layer(e, e, dilation=2)),
                ),
            ]
        )
        self.narrow = nn.ModuleList(
            nn.Conv2d(wide, narrow, 1) for wide, narrow in ((e, d), (d, c), (c, b), (b, a))
        )
        self.skip = nn.Conv2d(2 * a, a, 1)
        self.up = nn.ModuleList(
            [
                nn.Sequential(_Layer(d, d), _Residual(_Layer(d, d))),
                nn.Sequential(_Layer(c, c), _Residual(_Layer(c, c))),
                _Layer(b, b),
                _Layer(a, a),
            ]
        )
        self.head = nn.Conv2d(a, 8, 1)
        self.boxes = nn.Conv2d(b, 8, 1, bias=False)  # the top level is too narrow to carry them
        self.head.bias.data = torch.tensor([-2.5] * 4 + [2.0] * 4)

    def forward(self, cues: Tensor) -> Tensor:
        planes = self.stem(cues)
        skips = [self.skip(planes)]
        for stage in self.down:
            planes = stage(planes)
            skips.append(planes)
        for narrow, stage, skip in zip(self.narrow, self.up, skips[-2::-1], strict=True):
            below = planes
            planes = stage(_doubled(narrow(planes)) + skip)
        return self.head(planes) + _doubled(self.boxes(below))


def exported(network: ForegroundNetwork) -> bytes:
    """ONNX with only such operators as OpenCV 4 and 5 both run, and kernels in half precision.

    The file states one size, as OpenCV 4.9 cannot load an open one. Both run it at any size.
    """
    content = io.BytesIO()
    torch.onnx.export(
        network.eval().to("cpu", memory_format=torch.contiguous_format),
        (torch.zeros(1, network.stem.convolution.in_channels, 128, 224),),
        content,
        input_names=["cues"],
        output_names=["outputs"],
        opset_version=13,
        dynamo=False,
    )
    model = onnx.load_from_string(content.getvalue())
    for each in model.graph.initializer:
        if len(each.dims) == 4:
            stored = f"{each.name}.half"
            cast = onnx.helper.make_node("Cast", [stored], [each.name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
            kernel = onnx.numpy_helper.to_array(each).astype("float16")
            each.CopyFrom(onnx.numpy_helper.from_array(kernel, stored))
    return model.SerializeToString()
