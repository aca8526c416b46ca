"""From cues to the pixels that move. Start at observation.py."""
