"""`tsc-vision images`: pictures by kind, and the audit of a labelled set."""
