"""Corner tracking, and the cleaning of tracks from other trackers."""
