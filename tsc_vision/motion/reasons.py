"""Why a track belongs to no group."""

TOO_SHORT = "seen in fewer than 2 frames: too short to judge"
STRAYING = "drifts or jumps: it moves like no other track"
BURNT_IN = "lies on a caption, a logo or a bar"
WRONG_MATCH = "a wrong match: it fits no motion better than chance"
