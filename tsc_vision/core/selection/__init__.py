"""Step 2 of the paper: candidate partitions, and the choice among them."""
