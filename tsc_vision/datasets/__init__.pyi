from .portraits import make_faces as make_faces
from .portraits import make_scratches as make_scratches
from .public import load_clips as load_clips
from .public import load_faces as load_faces
from .public import load_sequences as load_sequences
from .scenes import make_rigid_scene as make_rigid_scene
from .scenes import make_video as make_video
from .subspaces import make_subspaces as make_subspaces
