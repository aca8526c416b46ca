"""Speed suites (`pytest benchmarks`), accuracy scripts and peers. See docs/benchmarks.md."""
