"""Vectors in, labels out. Knows no files and no images."""
