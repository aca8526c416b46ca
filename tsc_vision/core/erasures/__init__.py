"""Missing entries: where they are, and the values that stand in for them."""
