"""From moving pixels or given detections to objects with lasting labels. Start at tracker.py."""
