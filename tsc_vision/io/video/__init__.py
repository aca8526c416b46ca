"""Video files, and other sequences of frames."""
