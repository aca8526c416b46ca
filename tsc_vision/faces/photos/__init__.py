"""Ordinary photos: finding faces, and the networks that embed them."""
