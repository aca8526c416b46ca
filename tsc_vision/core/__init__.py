"""Vectors or a graph in, labels out. This package knows no files and no images."""
