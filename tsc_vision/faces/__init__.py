"""Face images to vectors, and groups of vectors back to people."""
