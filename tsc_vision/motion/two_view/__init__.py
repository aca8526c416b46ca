"""Segmentation of the matches between two photos, most of which may be wrong."""
