"""Frames to flow and tracks."""
