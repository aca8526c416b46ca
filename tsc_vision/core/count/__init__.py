"""Step 2 of the paper: how many groups there are, and how sure that is."""
