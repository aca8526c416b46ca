"""The formats that tsc-vision stores. Each has a version."""
