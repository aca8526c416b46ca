"""`tsc-vision cluster`: the rows of a matrix."""
