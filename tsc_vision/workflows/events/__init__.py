"""`tsc-vision events`: when something moves in long recordings."""
