"""Text tables, array containers and matrices."""
