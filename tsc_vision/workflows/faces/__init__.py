"""`tsc-vision faces` and `people`: crops and photos by person."""
