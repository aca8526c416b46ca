from .plots import plot_affinity as plot_affinity
from .plots import plot_count_evidence as plot_count_evidence
from .plots import plot_faces as plot_faces
from .plots import plot_tracks as plot_tracks
