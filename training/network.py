"""The foreground network: a small U-Net, and its export to ONNX."""

from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

N_COARSE = 38  # planes of cues at half the working size
WIDTHS = (16, 32, 48, 64, 96)  # channels at a half of the working size, a quarter, and so on


def _layer(inputs: int, outputs: int, size: int = 3, stride: int = 1, dilation: int = 1):  # type: ignore[no-untyped-def]
    padding = dilation * ((size - 1) // 2)
    convolution = nn.Conv2d(inputs, outputs, size, stride, padding, dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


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
