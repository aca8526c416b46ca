"""Frames in, a label image for each frame out. Start at pipeline.py."""
