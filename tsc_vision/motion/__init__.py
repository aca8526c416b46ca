"""Video to tracks, tracks to vectors, and groups of vectors back to motions."""
