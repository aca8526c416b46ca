"""Which neighbours belong to one group, and so which points belong to none."""
