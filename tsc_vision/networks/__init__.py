"""Where pretrained networks come from, and how they are run."""
