"""Step 1 of the paper: each point's strongest correlations."""
