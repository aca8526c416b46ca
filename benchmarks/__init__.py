"""All measuring: `python -m benchmarks NAME` for accuracy, and `pytest benchmarks` for speed."""
