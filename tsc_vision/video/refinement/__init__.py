"""Whole objects with exact outlines, by SAM 2. Start at refiner.py."""
