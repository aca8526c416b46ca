"""Tracks to rigid motions: models, candidates, the count, windows."""
