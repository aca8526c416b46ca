"""Pictures of a result. The plots take a matplotlib Axes, or make one, and return it."""

from .plots import plot_affinity, plot_count_evidence, plot_faces, plot_tracks

__all__ = ["plot_affinity", "plot_count_evidence", "plot_faces", "plot_tracks"]
