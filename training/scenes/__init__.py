"""Clips with known masks, generated or altered from real ones. Start at families.py."""
