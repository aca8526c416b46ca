"""Segmentation of tracks by rigid motion. Start at segmentation.py."""
