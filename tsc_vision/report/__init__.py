"""Pictures of a result. The plots take a matplotlib Axes, or make one, and return it."""

from typing import TYPE_CHECKING

from ..lazy import loader

if TYPE_CHECKING:
    from .plots import plot_affinity, plot_count_evidence, plot_faces, plot_tracks

__all__ = ["plot_affinity", "plot_count_evidence", "plot_faces", "plot_tracks"]
__getattr__ = loader(
    __name__,
    {
        "plot_affinity": ".plots",
        "plot_count_evidence": ".plots",
        "plot_faces": ".plots",
        "plot_tracks": ".plots",
    },
)


def __dir__() -> list[str]:
    return __all__
