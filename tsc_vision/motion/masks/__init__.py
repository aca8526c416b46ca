"""Motions to pixels."""
