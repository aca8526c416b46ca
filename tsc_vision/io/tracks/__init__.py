"""Track files, in the formats of common trackers."""
