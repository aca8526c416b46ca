"""The foreground network: a small U-Net, and its way to ONNX and back."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

N_COARSE = 38  # planes of cues at half the working size
WIDTHS = (16, 32, 48, 64, 96)  # channels at a half of the working size, a quarter, and so on
KERNEL_SCALE = 0.1  # the root mean square of a convolution's weights after a long fit


def _layer(inputs: int, outputs: int, size: int = 3, stride: int = 1, dilation: int = 1):  # type: ignore[no-untyped-def]
    padding = dilation * ((size - 1) // 2)
    convolution = nn.Conv2d(inputs, outputs, size, stride, padding, dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs, momentum=0.01), nn.ReLU(inplace=True))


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
    """Takes the cues, with each 2 by 2 cell of a fine plane as four more coarse planes.

    It gives five logits for each coarse pixel. Four say that its fine pixels move, and the fifth
    that two different movers touch there.
    """

    def __init__(self) -> None:
        super().__init__()
        a, b, c, d, e = WIDTHS
        self.stem = _layer(N_COARSE + 8, 2 * a, size=1)
        self.down = nn.ModuleList(
            [
                nn.Sequential(_layer(2 * a, b, size=2, stride=2), _layer(b, b)),
                nn.Sequential(_layer(b, c, stride=2), _Residual(_layer(c, c))),
                nn.Sequential(_layer(c, d, stride=2), _Residual(_layer(d, d)), _Context(d)),
                nn.Sequential(
                    _layer(d, e, stride=2),
                    _Residual(_layer(e, e)),
                    _Context(e),
                    _Residual(_layer(e, e, dilation=2)),
                ),
            ]
        )
        self.narrow = nn.ModuleList(
            nn.Conv2d(wide, narrow, 1) for wide, narrow in ((e, d), (d, c), (c, b), (b, a))
        )
        self.skip = nn.Conv2d(2 * a, a, 1)
        self.up = nn.ModuleList(
            [
                nn.Sequential(_layer(d, d), _Residual(_layer(d, d))),
                nn.Sequential(_layer(c, c), _Residual(_layer(c, c))),
                _layer(b, b),
                _layer(a, a),
            ]
        )
        self.head = nn.Conv2d(a, 5, 1)
        nn.init.constant_(self.head.bias, -2.5)  # type: ignore[arg-type]

    def forward(self, cues: Tensor) -> Tensor:
        planes = self.stem(cues)
        skips = [self.skip(planes)]
        for stage in self.down:
            planes = stage(planes)
            skips.append(planes)
        for narrow, stage, skip in zip(self.narrow, self.up, skips[-2::-1], strict=True):
            planes = stage(_doubled(narrow(planes)) + skip)
        return self.head(planes)


def export(network: ForegroundNetwork, path: Path) -> None:
    """Write ONNX with only such operators as OpenCV 4 and 5 both run.

    The file states one size, as OpenCV 4.9 cannot load an open one. Both run it at any size.
    """
    torch.onnx.export(
        network.eval().to(memory_format=torch.contiguous_format),
        (torch.zeros(1, N_COARSE + 8, 128, 224),),
        path,
        input_names=["cues"],
        output_names=["logits"],
        opset_version=13,
        dynamo=False,
    )


def average(paths: list[Path], result: Path) -> None:
    """Write the mean of the networks' weights. They must be short fine-tunings of one network."""
    models = [onnx.load(path) for path in paths]
    for own in zip(*(each.graph.initializer for each in models), strict=True):
        mean = np.mean([onnx.numpy_helper.to_array(each) for each in own], axis=0)
        own[0].CopyFrom(onnx.numpy_helper.from_array(mean, own[0].name))
    onnx.save(models[0], result)


def in_half_precision(path: Path) -> bytes:
    """The ONNX file at half its size. The kernels are cast back as it is loaded."""
    model = onnx.load(path)
    for each in model.graph.initializer:
        if len(each.dims) == 4:
            stored = f"{each.name}.half"
            cast = onnx.helper.make_node("Cast", [stored], [each.name], to=onnx.TensorProto.FLOAT)
            model.graph.node.insert(0, cast)
            kernel = onnx.numpy_helper.to_array(each).astype("float16")
            each.CopyFrom(onnx.numpy_helper.from_array(kernel, stored))
    return model.SerializeToString()


@torch.no_grad()
def imported(path: Path, cues: Tensor) -> ForegroundNetwork:
    """Undo `export`, which folds each batch normalisation into its convolution.

    The normalisations get the statistics of the `cues`, and the output stays what it was.
    """
    graph = onnx.load(path).graph
    arrays = {
        each.name.removesuffix(".half"): torch.tensor(onnx.numpy_helper.to_array(each)).float()
        for each in graph.initializer
    }
    in_order = (
        [arrays[name] for name in node.input[1:]] for node in graph.node if node.op_type == "Conv"
    )
    folded: list[Tensor] = []

    def fill(convolution: nn.Conv2d, _: object) -> None:
        kernel, bias = next(in_order)
        scales = torch.ones_like(bias)
        if convolution.bias is None:
            scales = kernel.square().mean((1, 2, 3)).sqrt() / KERNEL_SCALE + 1e-12
            folded[:] = scales, bias
        else:
            convolution.bias.copy_(bias)
        convolution.weight.copy_(kernel / scales[:, None, None, None])

    def unfold(normalisation: nn.BatchNorm2d, inputs: tuple[Tensor]) -> None:
        scales, bias = folded
        variance, mean = torch.var_mean(inputs[0], (0, 2, 3))
        normalisation.running_mean = mean
        normalisation.running_var = variance
        normalisation.weight.copy_(scales * (variance + normalisation.eps).sqrt())
        normalisation.bias.copy_(bias + scales * mean)

    network = ForegroundNetwork().eval()
    steps: dict[type, Callable] = {nn.Conv2d: fill, nn.BatchNorm2d: unfold}
    hooks = [
        each.register_forward_pre_hook(steps[type(each)])
        for each in network.modules()
        if type(each) in steps
    ]
    network(cues)
    for hook in hooks:
        hook.remove()
    return network
