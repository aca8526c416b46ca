"""Step 3 of the paper: the graph, its spectrum, and labels from it."""
